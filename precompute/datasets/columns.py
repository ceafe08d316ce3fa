"""Columns and invariants that several datasets share."""

from collections.abc import Mapping

from precompute.store.dataset import Column

METHOD_COLUMNS = (
    Column("alternative", "VARCHAR", "two-sided, greater or central; less is the mirror image of greater."),
    Column("method", "VARCHAR", "sup, conditional, estimated, berger-boos or e+m; for a trend also asymptotic."),
    Column("beta", "DOUBLE", "The Berger-Boos penalty; 0 for the other methods."),
    Column("bound", "VARCHAR", "The proof of the supremum: convex or suissa-shuster."),
)
DESIGN_COLUMNS = (
    Column("n0", "INTEGER", "Size of the control group."),
    Column("n", "INTEGER", "Size of every arm; 0 when the arms differ."),
    Column("k", "INTEGER", "Number of arms."),
    Column("arms", "VARCHAR", "Unequal arm sizes, ascending, like 6;9;13. Empty when the arms are equal."),
)
MEASURE_COLUMN = Column("measure", "VARCHAR", "difference (treatment − control) or ratio (treatment / control).")
ALPHA_COLUMN = Column("alpha", "DOUBLE", "The level.")
SIZE_COLUMN = Column("size", "DOUBLE", "Lower end of the enclosure of the true size.")
CRITICAL_COLUMNS = (
    Column("value", "DOUBLE", "Least extreme attainable statistic that rejects; NULL if none does, or with by_total."),
    Column("below", "DOUBLE", "Most extreme attainable statistic that does not; NULL with by_total."),
    Column("threshold", "DOUBLE", "Shortest decimal strictly between below and value; NULL with value."),
    SIZE_COLUMN,
    Column("size_upper", "DOUBLE", "Upper end; at most alpha unless the method is estimated or asymptotic."),
    Column("pi", "DOUBLE", "The common success rate at which the size peaks; NULL if nothing rejects."),
    Column(
        "by_total",
        "DOUBLE[]",
        "Unless sup or asymptotic: the threshold for 0 … N successes in all, NULL where none rejects.",
    ),
)


def rule_invariants(sign: str) -> dict[str, str]:
    """Return what holds of any threshold, in SQL. `sign` is -1 where the smaller statistic is the more extreme."""
    return {
        "a tight enclosure": "size_upper - size <= 1e-8 * size_upper + 1e-322",
        "below < threshold <= value": f"CASE WHEN value IS NULL THEN threshold IS NULL "
        f"ELSE {sign} * below < {sign} * threshold AND {sign} * threshold <= {sign} * value END",
    }


def critical_invariants(sign: str, subjects: str) -> dict[str, str]:
    """Return what holds of a row of `CRITICAL_COLUMNS`, in SQL. `subjects` is their number in all groups."""
    return {
        "size <= size_upper <= alpha": "0 <= size AND size <= size_upper AND size_upper <= "
        "CASE WHEN method IN ('estimated', 'asymptotic') THEN 1 ELSE alpha END",
        **rule_invariants(sign),
        "one rule or a rule for each total": "CASE WHEN method IN ('sup', 'asymptotic') "
        "THEN below IS NOT NULL AND by_total IS NULL "
        f"AND (value IS NULL) = (size_upper = 0) ELSE len(by_total) = {subjects} + 1 END",
    }


def null_critical_results(partition: Mapping[str, object]) -> tuple[str, ...]:
    """Return those of `CRITICAL_COLUMNS` that the partition's method leaves NULL, by the invariants above."""
    return ("by_total",) if partition["method"] in ("sup", "asymptotic") else ()


def same_key(key: object) -> object:
    """Return the key itself. Where there is no second proof, computing again still finds a damaged row."""
    return key
