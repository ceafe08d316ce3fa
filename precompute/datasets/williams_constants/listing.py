"""The listing of Williams's constants."""

from collections.abc import Sequence
from typing import NamedTuple

from precompute.datasets import normal_theory
from precompute.datasets.williams_constants import WilliamsKey
from precompute.model.listing import VERSION_NOTE, Entry, Fetch, Listing, Record, Stubs

_TITLE = "Williams's constants: k ordered doses against a control"
_LEAD = (
    "From the top dose down, a dose is significant if its t exceeds the constant for its number k, until one is not."
)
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


class WilliamsTest(NamedTuple):
    """One set of constants that a table is to show."""

    key: WilliamsKey
    trials: str  # the group sizes, if they were given. The key has only their ratios


def listing(asked: Sequence[WilliamsTest], fetch: Fetch, digits: int | None) -> Listing:
    """Return the listing of these constants: the top dose of each k, or every dose of a list of sizes."""
    from precompute.normal.williams import top_pvalue  # loads scipy

    if digits is None:
        digits = normal_theory.DEFAULT_DIGITS
    records: list[Record] = []
    entries: list[Entry] = []
    rows = fetch([test.key for test in asked])
    for (key, trials), row in zip(asked, rows, strict=True):
        constants = normal_theory.rounded_up(row.constants, row.error, digits)
        section = f"alpha = {key.alpha}, one-sided"
        design = {"alternative": key.alternative, "df": key.df, "trials": trials}
        first_dose = 1 if trials else key.k
        for dose in range(first_dose, key.k + 1):
            threshold = constants[dose - 1]
            size, _ = top_pvalue(key.steps[dose - 1], key.df, threshold)
            columns = normal_theory.leading_columns(trials, dose, key.alpha)
            records.append({**columns, **design, "threshold": threshold, "size": size})
            cells = normal_theory.cells(threshold, size, key.alpha, digits)
            entries.append(Entry(section, _stubs(trials, key.df), (f"k = {dose}",), cells))
    return Listing(_TITLE, records, entries, _NOTES, preface=[_FORMULA, _example(entries[-1])], lead=_LEAD)


def _stubs(trials: str, df: float) -> Stubs:
    if trials:
        return ("groups", trials), ("df", f"{df:g}")
    return (("df", f"{df:g}"),)


def _example(last: Entry) -> str:
    constant = last.cells["constant"]
    statistic = float(constant) + normal_theory.EXAMPLE_EXCESS
    return (
        f"Example: for {last.place}, the constant is {constant}. If that dose is the highest and has "
        f"t = {statistic:.1f}, it shows an effect, and the next lower dose is tested."
    )
