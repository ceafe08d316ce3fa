"""The listing of Williams's constants."""

from collections.abc import Sequence

from precompute.datasets.thresholds import VERSION_NOTE, printed_size
from precompute.datasets.williams_constants import WilliamsKey
from precompute.model.listing import Entry, Fetch, Listing, Record, plain_decimal
from precompute.model.rounding import decimal_above

_ALL_DIGITS = 6
_FORMULA = (
    "Fit rising means to the doses, weighted by their sizes and without the control. Dose k has the statistic "
    "t = (its fitted mean - the control's mean) / (s sqrt(1/n + 1/n0)), where s is the standard deviation pooled over "
    "all groups, on df degrees of freedom."
)
_NOTES = (
    "Start at the top dose, and go down while each dose's t exceeds the constant for its own number k.",
    "For a fall, fit falling means and negate the constant. For either direction, use half the level.",
    "Size: the chance of exceeding the printed constant if doses 1 to k have no effect. Constants are rounded up.",
    VERSION_NOTE,
)


def listing(keys: Sequence[WilliamsKey], fetch: Fetch, digits: int | None) -> Listing:
    """Equal groups show the top dose of each k, and a list of sizes shows every dose."""
    from precompute.normal.williams import top_pvalue  # loads scipy

    digits = _ALL_DIGITS if digits is None else digits
    records: list[Record] = []
    entries: list[Entry] = []
    for key, row in zip(keys, fetch(keys), strict=True):
        stubs = (*([("groups", key.trials)] if key.trials else []), ("df", f"{key.df:g}"))
        for dose in range(1 if key.trials else key.k, key.k + 1):
            threshold = decimal_above(row.constants[dose - 1] + row.error, digits)
            size, _ = top_pvalue(key.steps[dose - 1], key.df, threshold)
            n0, _, n = key.trials.partition(";")
            columns = {"n0": n0 or None, "n": n or None, "k": dose, "alpha": key.alpha, "statistic": "t"}
            design = {"alternative": key.alternative, "df": key.df, "trials": key.trials}
            records.append({**columns, **design, "threshold": threshold, "size": size})
            cells = {"constant": plain_decimal(threshold, digits), "size": printed_size(size, key.alpha)}
            entries.append(Entry(f"alpha = {key.alpha}, one-sided", stubs, (f"k = {dose}",), cells))
    return Listing(
        "Williams's constants: k ordered doses against a control",
        records,
        entries,
        _NOTES,
        [_FORMULA, _example(entries[-1])],
    )


def _example(last: Entry) -> str:
    constant, place = last.cells["constant"], ", ".join(f"{name} = {value}" for name, value in last.row)
    return (
        f"Example: for {place} and {last.groups[0]} ({last.section}), the constant is {constant}. If that dose is "
        f"the highest and has t = {float(constant) + 0.2:.1f}, it shows an effect, and the next lower dose is tested."
    )
