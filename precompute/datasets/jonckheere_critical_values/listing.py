"""The listing of Jonckheere's critical values. They are whole counts with exact sizes, so nothing is rounded."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

from precompute.datasets.jonckheere_critical_values import JonckheereKey, JonckheereRow
from precompute.model import headings
from precompute.model.errors import InputWarning
from precompute.model.listing import (
    DASH,
    VERSION_NOTE,
    Entry,
    Fetch,
    Listing,
    Record,
    SizeColumns,
    plain_decimal,
    printed_size,
)

_TITLE = "Exact critical values without ties: Jonckheere's and Wilcoxon's tests"
_LEAD = (
    "Without ties, the result is significant if the count of pairs in rising order reaches the limit for your sizes."
)
_FORMULA = (
    "Put the groups in order of dose. Among the pairs of subjects from different groups, count those in which the "
    "higher dose has the larger value. For two groups (k = 1) that is the Mann-Whitney count of Wilcoxon's test."
)
_NOTES = (
    "n0: the first group's size; n: that of each of the k others. The order of the sizes does not matter.",
    "Reject if the count is at least, or at most, the one shown. A dash: no count rejects.",
    "Size: the exact chance of that without any effect. The table holds only without ties; exactcrit's rank "
    "tests of your data are exact with them.",
    VERSION_NOTE,
)


class JonckheereTest(NamedTuple):
    """One test that a table is to show, as it was asked for."""

    alternative: str
    trials: tuple[int, ...]
    alpha: float

    @property
    def key(self) -> JonckheereKey:
        return JonckheereKey.from_sizes(self.alternative, self.trials, self.alpha)


def listing(asked: Sequence[JonckheereTest], fetch: Fetch, digits: int | None) -> Listing:
    if digits is not None:
        message = "digits has no effect on Jonckheere's critical values, which are whole counts"
        warnings.warn(message, InputWarning, stacklevel=2)
    records: list[Record] = []
    entries: list[Entry] = []
    for test, row in zip(asked, fetch([test.key for test in asked]), strict=True):
        records.append(_record(test, row))
        entries.append(_entry(test, row))

    preface = [_FORMULA]
    rejecting = [entry for entry in entries if entry.cells["size"] != DASH]
    if rejecting:
        preface.append(_example(rejecting[-1]))
    return Listing(_TITLE, records, entries, _NOTES, preface, lead=_LEAD)


def _lower_critical_value(row: JonckheereRow) -> int | None:
    """Return the greatest count of the lower tail that rejects, if any does. The law is symmetric."""
    if row.value is None:
        return None
    return row.pairs - row.value


def _record(test: JonckheereTest, row: JonckheereRow) -> Record:
    return {
        **SizeColumns.from_trials(test.trials)._asdict(),
        "alpha": test.alpha,
        "statistic": "count",
        "alternative": test.alternative,
        "threshold": _lower_critical_value(row) if test.alternative == "less" else row.value,
        "size": row.size,
        "pairs": row.pairs,
    }


def _entry(test: JonckheereTest, row: JonckheereRow) -> Entry:
    cells = {}
    if test.alternative != "greater":
        cells["at most"] = plain_decimal(_lower_critical_value(row))
    if test.alternative != "less":
        cells["at least"] = plain_decimal(row.value)
    cells["size"] = DASH if row.value is None else printed_size(row.size, test.alpha)
    sizes = SizeColumns.from_trials(test.trials)
    section = f"alpha = {test.alpha}, {headings.direction(test.alternative)}"
    return Entry(section, sizes.stubs, (f"k = {sizes.k}",), cells)


def _example(entry: Entry) -> str:
    counts = " or ".join(f"{end} {count}" for end, count in entry.cells.items() if end != "size")
    return f"Example: for {entry.place}, a count of {counts} is significant."
