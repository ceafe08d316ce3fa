"""The listing of intervals: the control's count down, the arm's across."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

from precompute.model.intervals import confidence, interval_name, stored_level, whole_range
from precompute.model.listing import VERSION_NOTE, Entry, Fetch, Listing, Record
from precompute.model.records import IntervalKey
from precompute.model.rounding import rounded_limit

_DEFAULT_DIGITS = 3
_TITLE = "Exact confidence intervals: a treatment against a control"
_LEAD = (
    "Your confidence limits stand in the row of the number affected in the control (x0), under the number affected in "
    "the treated group (x)."
)
_HOW_TO_READ = (
    "The difference is the treated rate minus the control's, and the ratio the treated rate over the control's. "
    "Find the control's count down the side, and the treated group's across the top."
)
_NOTES = (
    "x0: successes of the n0 controls; x: successes of the n treated.",
    "Limits are rounded outward, so that each interval keeps its coverage; do not round them inward.",
    VERSION_NOTE,
)


class IntervalTable(NamedTuple):
    """The intervals of all outcomes of one design, as they were asked for. They hold for k arms at once."""

    statistic: str
    alternative: str
    measure: str
    n0: int
    n: int
    alpha: float
    k: int

    @property
    def key(self) -> IntervalKey:
        alternative, level = stored_level(self.alternative, self.alpha, self.k)
        return IntervalKey(self.statistic, alternative, self.measure, self.n0, self.n, level)

    @property
    def heading(self) -> str:
        kind = {"greater": "lower bounds", "less": "upper bounds"}.get(self.alternative, "intervals")
        name = interval_name(self.statistic, self.alternative)
        heading = f"n0 = {self.n0}, n = {self.n}: {confidence(self.alpha)} {name} {kind} of the {self.measure}"
        if self.k > 1:
            heading += f", simultaneous for {self.k} arms"
        return heading


def listing(asked: Sequence[IntervalTable], fetch: Fetch, digits: int | None) -> Listing:
    """Return the listing of these tables. Without `digits`, records keep every digit and the print has three."""
    printed_digits = _DEFAULT_DIGITS if digits is None else digits
    records: list[Record] = []
    entries: list[Entry] = []
    for table, row in zip(asked, fetch([table.key for table in asked]), strict=True):
        heading = table.heading
        design = table._asdict()
        least, most = whole_range(table.measure)
        outcomes = product(range(table.n0 + 1), range(table.n + 1))
        for (x0, x), lower, upper in zip(outcomes, row.lower, row.upper, strict=True):
            limits = _limits_asked_for(table.alternative, lower, upper)
            cells = {end: rounded_limit(limit, printed_digits, up=end == "upper") for end, limit in limits.items()}
            if digits is not None:
                limits = {end: float(text) for end, text in cells.items()}
            interval = {"lower": limits.get("lower", least), "upper": limits.get("upper", most)}
            records.append({**design, "control": x0, "successes": x, **interval})
            entries.append(Entry(heading, (("x0", str(x0)),), (f"x = {x}",), cells))
    preface = [_HOW_TO_READ, _example(entries[len(entries) // 2])]
    return Listing(_TITLE, records, entries, _NOTES, preface, lead=_LEAD)


def _limits_asked_for(alternative: str, lower: float, upper: float) -> dict[str, float]:
    """Return both limits by their names, or the one that is a one-sided bound."""
    if alternative == "greater":
        return {"lower": lower}
    if alternative == "less":
        return {"upper": upper}
    return {"lower": lower, "upper": upper}


def _example(entry: Entry) -> str:
    [(_, x0)] = entry.row
    limits = " and ".join(f"the {end} limit {limit}" for end, limit in entry.cells.items())
    return f"Example: for {entry.section}, x0 = {x0} and {entry.groups[0]} give {limits}."
