"""The listing of intervals: the control's count down, the arm's across."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

from precompute.datasets.thresholds import VERSION_NOTE
from precompute.model.intervals import confidence, interval_name, stored_level, whole_range
from precompute.model.listing import Entry, Fetch, Listing, Record
from precompute.model.records import IntervalKey
from precompute.model.rounding import rounded_limit

_USUAL_DIGITS = 3


class Asked(NamedTuple):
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
        arms = f", simultaneous for {self.k} arms" if self.k > 1 else ""
        name = interval_name(self.statistic, self.alternative)
        return f"n0 = {self.n0}, n = {self.n}: {confidence(self.alpha)} {name} {kind} of the {self.measure}{arms}"


def listing(wanted: Sequence[Asked], fetch: Fetch, digits: int | None) -> Listing:
    """Without `digits`, records keep every digit and the print has three."""
    records: list[Record] = []
    entries: list[Entry] = []
    for asked, row in zip(wanted, fetch([each.key for each in wanted]), strict=True):
        heading, described = asked.heading, asked._asdict()
        for (x0, x), *limits in zip(product(range(asked.n0 + 1), range(asked.n + 1)), *row, strict=True):
            ends, cells = dict(zip(("lower", "upper"), whole_range(asked.measure), strict=True)), {}
            for end, limit, skipped in zip(("lower", "upper"), limits, ("less", "greater"), strict=True):
                if asked.alternative != skipped:
                    cells[end] = rounded_limit(limit, _USUAL_DIGITS if digits is None else digits, up=end == "upper")
                    ends[end] = limit if digits is None else float(cells[end])
            records.append({**described, "control": x0, "successes": x, **ends})
            entries.append(Entry(heading, (("x0", str(x0)),), (f"x = {x}",), cells))
    notes = [
        "x0: successes of the n0 controls; x: successes of the n treated.",
        "Limits are rounded outward, so that each interval keeps its coverage; do not round them inward.",
        VERSION_NOTE,
    ]
    example = entries[len(entries) // 2]
    preface = [
        "The difference is the treated rate minus the control's, and the ratio the treated rate over the control's. "
        "Find the control's count down the side, and the treated group's across the top.",
        f"Example: for {example.section}, x0 = {example.row[0][1]} and {example.groups[0]} give "
        f"{' and '.join(f'the {end} limit {limit}' for end, limit in example.cells.items())}.",
    ]
    return Listing("Exact confidence intervals: a treatment against a control", records, entries, notes, preface)
