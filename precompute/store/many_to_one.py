"""The two datasets of the many-to-one tests."""

from precompute.model import limits
from precompute.model.errors import InputError
from precompute.model.records import CriticalRow, Key, TailRow
from precompute.store.dataset import Column, Dataset, Ordered

METHOD_COLUMNS = (
    Column("alternative", "VARCHAR", "two-sided, greater or central; less is the mirror image of greater."),
    Column("method", "VARCHAR", "sup, conditional, estimated, berger-boos or e+m; for a trend also asymptotic."),
    Column("beta", "DOUBLE", "The Berger-Boos penalty; 0 for the other methods."),
    Column("bound", "VARCHAR", "The proof of the supremum: convex or suissa-shuster."),
)
ALPHA_COLUMN = Column("alpha", "DOUBLE", "The level.")
CRITICAL_COLUMNS = (
    Column("value", "DOUBLE", "Least extreme attainable statistic that rejects; NULL if none does, or with by_total."),
    Column("below", "DOUBLE", "Most extreme attainable statistic that does not; NULL with by_total."),
    Column("threshold", "DOUBLE", "Shortest decimal strictly between below and value; NULL with value."),
    Column("size", "DOUBLE", "Lower end of the enclosure of the true size."),
    Column("size_upper", "DOUBLE", "Upper end; at most alpha unless the method is estimated or asymptotic."),
    Column("pi", "DOUBLE", "The common success rate at which the size peaks; NULL if nothing rejects."),
    Column(
        "by_total",
        "DOUBLE[]",
        "Unless sup or asymptotic: the threshold for 0 … N successes in all, NULL where none rejects.",
    ),
)
_TEST_COLUMNS = (
    Column("statistic", "VARCHAR", "pooled, unpooled, difference, total-pooled or fisher."),
    *METHOD_COLUMNS,
    Column("n0", "INTEGER", "Size of the control group."),
    Column("n", "INTEGER", "Size of every arm; 0 when the arms differ."),
    Column("k", "INTEGER", "Number of arms."),
    Column("arms", "VARCHAR", "Unequal arm sizes, ascending, like 6;9;13. Empty when the arms are equal."),
)

_SIGN = "(CASE statistic WHEN 'fisher' THEN -1 ELSE 1 END)"
_TREATED = "(CASE arms WHEN '' THEN n * k ELSE list_sum(string_split(arms, ';')::INTEGER[]) END)::DOUBLE"
_SUBJECTS = f"(n0 + {_TREATED})"
_DISTINCT = f"(CASE arms WHEN '' THEN n ELSE {_TREATED} END)"
_PAIRS = f"((n0 + 1.0) * ({_DISTINCT} + 1))"
_ENTRIES = f"({_PAIRS} * ({_TREATED} * (1 - 1 / k) + 1))"
_FACTORED = "(method = 'sup' AND bound = 'convex' AND statistic IN ('pooled', 'unpooled', 'difference'))"
_LEVELS = f"(CASE WHEN method = 'sup' AND statistic <> 'total-pooled' THEN 0.3 * {_PAIRS} ELSE 0.1 * {_ENTRIES} END)"
_SLOW_BOUND = "(CASE bound WHEN 'convex' THEN 1 ELSE 30 END)"


def critical_invariants(sign: str, subjects: str) -> dict[str, str]:
    return {
        "size <= size_upper <= alpha": "0 <= size AND size <= size_upper AND size_upper <= "
        "CASE WHEN method IN ('estimated', 'asymptotic') THEN 1 ELSE alpha END",
        "a tight enclosure": "size_upper - size <= 1e-8 * size_upper + 1e-322",
        "below < threshold <= value": f"CASE WHEN value IS NULL THEN threshold IS NULL "
        f"ELSE {sign} * below < {sign} * threshold AND {sign} * threshold <= {sign} * value END",
        "one rule or a rule for each total": "CASE WHEN method IN ('sup', 'asymptotic') "
        "THEN below IS NOT NULL AND by_total IS NULL "
        f"AND (value IS NULL) = (size_upper = 0) ELSE len(by_total) = {subjects} + 1 END",
    }


def _other_bound(key: Key) -> Key:
    """Beyond the limit of the second bound, the same one again."""
    options = key.options.other_bound()
    try:
        limits.check_computable(options, key.design)
    except InputError:
        return key
    return key._replace(options=options)


CRITICAL_VALUES = Dataset(
    name="critical_values",
    description="Critical values of the exact many-to-one tests, with their certified sizes.",
    keys=(*_TEST_COLUMNS, ALPHA_COLUMN),
    results=CRITICAL_COLUMNS,
    partition=("statistic", "alternative", "method"),
    key_from_columns=Key.from_columns,
    row_from_columns=CriticalRow._make,
    function="precompute.exact.many_to_one:critical_rows",
    seconds=f"""CASE WHEN {_FACTORED} THEN 1e-5 + 1e-7 * (n0 + {_DISTINCT}) * (2 + sqrt(k))
        ELSE 2e-3 + 2e-7 * {_PAIRS} + 2e-8 * {_ENTRIES} + CASE method WHEN 'sup' THEN 2e-6 WHEN 'e+m' THEN
        1e-10 * {_ENTRIES} ELSE 3e-4 END * {_SUBJECTS} * {_SLOW_BOUND}
        + CASE WHEN alternative = 'central' THEN 1e-9 * {_ENTRIES} * {_SUBJECTS} ELSE 0 END END""",
    size=f"CASE method WHEN 'sup' THEN 36 ELSE 36 + 1.5 * {_SUBJECTS} END",
    invariants=critical_invariants(_SIGN, _SUBJECTS),
    second_opinion=_other_bound,
    orders=(
        Ordered("k", f"{_SIGN} * below", "method = 'sup' AND statistic <> 'total-pooled' AND arms = ''"),
        Ordered("alpha", f"-{_SIGN} * below", "method = 'sup'"),
    ),
    dense=("n0", "n"),
    unstable=frozenset({"pi"}),
)

P_VALUES = Dataset(
    name="p_values",
    description="Tails of the exact many-to-one tests: each attainable statistic with its certified p-value.",
    keys=(
        *_TEST_COLUMNS,
        Column("cutoff", "DOUBLE", "The tail holds every p-value up to this, and the first one above it."),
    ),
    results=(
        Column("total", "INTEGER[]", "Not sup: each entry's total number of successes, ascending."),
        Column("t", "DOUBLE[]", "Attainable statistics; within a total, the least extreme first."),
        Column("pvalue", "DOUBLE[]", "Upper end of each enclosure."),
        Column("lower", "DOUBLE[]", "Lower end of each enclosure."),
        Column("pi", "DOUBLE[]", "The common success rate at which each is reached; NULL for conditional."),
    ),
    partition=("statistic", "alternative", "method"),
    key_from_columns=Key.from_columns,
    row_from_columns=TailRow._make,
    function="precompute.exact.many_to_one:tail_rows",
    seconds=f"""1e-4 + {_LEVELS} * CASE WHEN {_FACTORED} THEN 4e-6 + 1e-7 * (n0 + {_DISTINCT})
        ELSE (2e-5 + 1e-7 * {_SUBJECTS}) * {_SLOW_BOUND} END""",
    size=f"100 + 28 * {_LEVELS}",
    invariants={
        "lists of one length": "len(t) > 0 AND len(pvalue) = len(t) AND len(lower) = len(t) AND len(pi) = len(t) "
        "AND CASE method WHEN 'sup' THEN total IS NULL ELSE len(total) = len(t) END",
        "tight enclosures in (0, 1]": "list_bool_and(list_transform(list_zip(lower, pvalue), lambda p: "
        "p[1] <= p[2] AND p[2] > 0 AND p[2] <= 1 AND p[2] - p[1] <= 1e-8 * p[2] + 1e-322))",
        "p-values fall as t grows": f"""list_bool_and(list_transform(
            list_zip(total, t, pvalue, total[2:], t[2:], lower[2:]), lambda p: p[5] IS NULL
            OR p[1] IS DISTINCT FROM p[4] OR ({_SIGN} * p[2] <= {_SIGN} * p[5] AND p[3] >= p[6])))""",
    },
    second_opinion=_other_bound,
    reach="cutoff",
    unstable=frozenset({"pi"}),
)
