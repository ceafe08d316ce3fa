"""The listing of the exact tests' thresholds: rounded only to the safe side, each with the size of the printed rule.

A dataset describes each threshold as a `Constant`, and its table's sentences as a `Wording`. `listing` does the rest.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from precompute.model import headings
from precompute.model.listing import (
    DASH,
    VERSION_NOTE,
    Entry,
    Fetch,
    Listing,
    Record,
    SizeColumns,
    Stubs,
    plain_decimal,
    printed_size,
)
from precompute.model.margins import Margin
from precompute.model.options import NOT_GUARANTEED, Options, rejection_rule
from precompute.model.records import CriticalRow, Enclosure, Rule, as_asked
from precompute.model.rounding import decimal_above, decimal_from
from precompute.model.wording import listed

_EXAMPLE_CLEARANCE = 1e-3  # relative, so that the example's four digits show that the threshold is passed
_MOST_EXAMPLES_TRIED = 50


class Constant(NamedTuple):
    """One critical value that a table is to show. A design without a control and arms overrides where it stands."""

    key: Any  # of its stored row
    options: Options  # as they were asked for
    alpha: float
    trials: Sequence[int]  # the size of each group, the control first
    scores: Sequence[float] | None = None  # of a trend test, as they were written
    margin: Margin | None = None

    @property
    def sizes(self) -> SizeColumns:
        return SizeColumns.from_trials(self.trials)

    @property
    def section(self) -> str:
        """The heading of the table in which it stands."""
        if self.margin is None:
            return f"alpha = {self.alpha}, {self.test_name}"
        return f"{self.margin}, alpha = {self.alpha}, {self.test_name}"

    @property
    def test_name(self) -> str:
        options = self.options
        name = f"{self.direction}, {headings.method(options.method, options.beta)}"
        return name if options.bound == "convex" else f"{name}, Suissa and Shuster's bound"

    @property
    def direction(self) -> str:
        return headings.direction(self.options.alternative, self.margin)

    @property
    def stubs(self) -> Stubs:
        """The leading cells of its row."""
        return self.sizes.stubs

    @property
    def headings(self) -> tuple[str, ...]:
        """The headings above its cells, outermost first."""
        return f"k = {self.sizes.k}", self.column

    @property
    def design_columns(self) -> Record:
        """The leading columns of its record."""
        return self.sizes._asdict()

    def as_asked(self, row: CriticalRow) -> CriticalRow:
        """Return its row from the stored one, which for `less` is that of `greater`."""
        return as_asked(row, self.options)

    @property
    def column(self) -> str:
        """The heading of its column, under that of k."""
        if self.scores is None:
            return headings.STATISTICS[self.options.statistic]
        return f"scores {listed(self.scores)}"

    @property
    def place(self) -> str:
        """How an example names it. Scores already say what k is."""
        n0, n, k = self.sizes
        design = f"n0 = {n0}, n = {n}"
        if self.scores is None:
            design += f", k = {k}"
        return f"{design} and {self.column} ({self.section})"


class Example(NamedTuple):
    """How a handbook works an example from its own rows."""

    statistic: Callable[[Constant, Sequence[int]], float]  # of each group's successes
    statistic_name: str
    conclusion: str


class Wording(NamedTuple):
    """The sentences of one dataset's table."""

    title: str
    lead: str
    preface: Sequence[str]  # the statistic and the rule
    legend: Sequence[str]  # the first notes
    rejected: str  # what the rule rejects, as in "an arm"
    null: str = "every common success rate"  # over which the size is the largest probability
    example: Example | None = None
    units: str = "subjects"  # that are taken for independent
    total: str = "the successes in all groups"  # what a threshold by total goes by
    totals_are_mirrored: bool = True  # whether the other direction counts failures instead


# From a stored key, its row and the digits to the row of the printed rule, with `less` mirrored to `greater`.
RoundRow = Callable[[Any, Any, int | None], CriticalRow]


def listing(
    constants: Sequence[Constant], fetch: Fetch, digits: int | None, *, round_row: RoundRow, wording: Wording
) -> Listing:
    """Return the listing of these constants, in their order."""
    stored_rows = fetch([constant.key for constant in constants])
    records: list[Record] = []
    entries: list[Entry] = []
    printed: list[tuple[Constant, CriticalRow]] = []
    for constant, stored_row in zip(constants, stored_rows, strict=True):
        row = constant.as_asked(round_row(constant.key, stored_row, digits))
        records += _records(constant, row)
        entries += _entries(constant, row, digits)
        printed.append((constant, row))

    preface = list(wording.preface)
    if wording.example is not None:
        preface += _worked_example(printed, wording.example, digits)
    notes = _notes(constants, wording)
    return Listing(wording.title, records, entries, notes, preface, lead=wording.lead)


def rounded(row: CriticalRow, sign: int, digits: int | None, size_of: Callable[[Rule], Enclosure]) -> CriticalRow:
    """Return the row with its thresholds rounded to the safe side, and with the size of the rounded rule.

    `sign` turns the row's statistics into scores, of which the larger is the more extreme. A threshold that steps
    over an attainable value rejects less often, and `size_of` then gives its size.
    """
    if digits is None or row.size_upper == 0:
        return row
    rule: Rule
    if row.by_total is None:
        assert row.below is not None and row.value is not None
        score = decimal_above(sign * row.below, digits)
        is_same_test = score <= sign * row.value
        rule = sign * score
        row = row._replace(threshold=rule + 0.0)  # adding 0.0 turns -0.0 into 0.0
    else:
        rule = [_rounded_threshold(threshold, sign, digits) for threshold in row.by_total]
        is_same_test = rule == list(row.by_total)
        row = row._replace(by_total=rule)
    if is_same_test:
        return row
    size = size_of(rule)
    return row._replace(size=size.lower, size_upper=min(size.upper, row.size_upper), pi=size.pi)


def _rounded_threshold(threshold: float | None, sign: int, digits: int) -> float | None:
    if threshold is None:
        return None
    return sign * decimal_from(sign * threshold, digits) + 0.0


def _records(constant: Constant, row: CriticalRow) -> Iterator[Record]:
    """Yield one record for a single threshold, or one for each total number of successes."""
    test = _test_columns(constant)
    size = {"size": row.size, "size_upper": row.size_upper}
    if row.by_total is None:
        yield {**test, "threshold": row.threshold, **size, "value": row.value, "below": row.below}
        return
    for total, threshold in enumerate(row.by_total):
        yield {**test, "total": total, "threshold": threshold, **size}


def _test_columns(constant: Constant) -> Record:
    """Return the columns of a record that say which test it is of."""
    columns: dict[str, Any] = dict(constant.design_columns)
    if constant.scores is not None:
        columns["scores"] = constant.scores
    columns["alpha"] = constant.alpha
    columns.update(constant.options._asdict())
    columns["beta"] = constant.options.beta or None
    if constant.margin is not None:
        columns["measure"] = constant.margin.measure
        columns["margin"] = constant.margin.value
    return columns


def _entries(constant: Constant, row: CriticalRow, digits: int | None) -> Iterator[Entry]:
    """Yield one entry for a single threshold, or one for each total number of successes."""
    section = constant.section
    above = constant.headings
    never_rejects = row.size_upper == 0 and row.threshold is None
    size = DASH if never_rejects else printed_size(row.size, constant.alpha)
    if row.by_total is None:
        yield Entry(section, constant.stubs, above, {"threshold": plain_decimal(row.threshold, digits), "size": size})
        return
    for total, threshold in enumerate(row.by_total):
        stubs = (*constant.stubs, ("total", str(total)))
        yield Entry(section, stubs, above, {"threshold": plain_decimal(threshold, digits), "size": size})
        size = ""  # it is that of all totals together, and so stands in the first row alone


def _notes(constants: Sequence[Constant], wording: Wording) -> list[str]:
    """Return the notes under a table of these constants."""
    tests = [constant.options for constant in constants]
    notes = list(wording.legend)
    notes += dict.fromkeys(_rule_note(constant, wording.rejected) for constant in constants)
    if any(test.by_total for test in tests):
        notes.append(f"Total: {wording.total}. The size is that of all totals' thresholds together.")
    if wording.totals_are_mirrored and any(test.by_total and test.alternative == "central" for test in tests):
        notes.append(
            "With equal tails, by total: for a negative statistic, read the row of the total number of failures."
        )
    if not all(test.level_guaranteed for test in tests):
        notes.append(f"Approximate methods: {NOT_GUARANTEED[0].lower()}{NOT_GUARANTEED[1:]}")
    return [
        *notes,
        f"Size: the largest probability, over {wording.null}, that the printed rule rejects.",
        f"The size holds if the {wording.units} are independent.",
        "A dash: no outcome rejects. Thresholds are rounded only to the safe side; do not round them further.",
        VERSION_NOTE,
    ]


def _rule_note(constant: Constant, rejected: str) -> str:
    test = constant.options
    label = constant.direction.capitalize()
    if test.statistic == "fisher":
        label += f", {headings.STATISTICS['fisher']}"
    return f"{label}: reject {rejected} when {rejection_rule(test.statistic, test.alternative, 'the threshold')}."


def _worked_example(printed: Sequence[tuple[Constant, CriticalRow]], example: Example, digits: int | None) -> list[str]:
    """Return one paragraph, or none if no row that is tried rejects.

    Rows are tried from the middle of the table on, where groups are large enough to reject.
    """
    middle = len(printed) // 2
    for constant, row in printed[middle : middle + _MOST_EXAMPLES_TRIED]:
        counts = _least_rejected_counts(constant, row, example)
        if counts is None:
            continue
        threshold = plain_decimal(_threshold_for(row, counts), digits)
        at_total = f" at the total {sum(counts)}" if row.by_total else ""
        return [
            f"Example: for {constant.place}, the threshold{at_total} is {threshold}. "
            f"With {listed(counts)} successes in groups of {listed(constant.trials)}, {example.statistic_name} is "
            f"{example.statistic(constant, counts):.4g}. That is beyond the threshold, so {example.conclusion}."
        ]
    return []


def _least_rejected_counts(constant: Constant, row: CriticalRow, example: Example) -> list[int] | None:
    """Return each group's successes in an outcome that just rejects, or None if none is found.

    The last group's count moves. The other groups have a rate near a fifth, or four fifths for `less`.
    """
    *other_sizes, last_size = constant.trials

    def counts_with(events: int) -> list[int]:
        counts = [size // 5 for size in other_sizes] + [events]
        if constant.options.alternative == "less":
            return [size - count for size, count in zip(constant.trials, counts, strict=True)]
        return counts

    def rejects(events: int) -> bool:
        counts = counts_with(events)
        threshold = _threshold_for(row, counts)
        if threshold is None:
            return False
        excess = constant.options.sign * (example.statistic(constant, counts) - threshold)
        return excess > _EXAMPLE_CLEARANCE * abs(threshold)

    least_events = bisect_left(range(last_size + 1), True, lo=last_size // 5, key=rejects)
    if least_events > last_size:
        return None
    return counts_with(least_events)


def _threshold_for(row: CriticalRow, counts: Sequence[int]) -> float | None:
    if row.by_total is None:
        return row.threshold
    return row.by_total[sum(counts)]
