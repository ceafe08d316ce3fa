"""What a handbook of thresholds says first: the statistic's formula, and an example worked from its own rows."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from precompute.model.fisher import fisher_pvalue
from precompute.model.listing import plain_decimal
from precompute.model.options import Options
from precompute.model.records import CriticalRow
from precompute.model.statistics import z_statistic
from precompute.model.wording import listed

_ARM = "For an arm with x successes of n, against x0 of n0 in the control, let d = x/n - x0/n0."
_FORMULAS = {
    "pooled": "z = d / sqrt(q (1 - q) (1/n + 1/n0)), where q = (x + x0) / (n + n0)",
    "unpooled": "z = d / sqrt(p (1 - p) / n + p0 (1 - p0) / n0), where p = x/n and p0 = x0/n0",
    "difference": "d itself",
    "total-pooled": "z = d / sqrt(q (1 - q) (1/n + 1/n0)), where q is the success rate of all groups together",
    "fisher": "the p-value of Fisher's exact test of the arm against the control; one-sided, if central",
}
TREND_FORMULA = (
    "With x successes of n at the score s in each group, the statistic is "
    "z = Σ x (s - m) / sqrt(q (1 - q) Σ n (s - m)^2), where m is the mean score of all subjects and q their success "
    "rate."
)
_CLEARANCE = 1e-3  # relative, so that the example's four digits show that the threshold is passed
_MOST_TRIED = 50


class Printed(NamedTuple):
    """A row as the table shows it. `place` says where it stands; the example moves the last group's count."""

    options: Options
    trials: Sequence[int]
    row: CriticalRow
    place: str
    statistic: Callable[[Sequence[int]], float]


def arm_formulas(statistics: Iterable[str]) -> list[str]:
    lines = [f"The statistic {name} is {_FORMULAS[name]}." for name in dict.fromkeys(statistics)]
    return [f"{_ARM} Without variance, z is 0 if d is, and else infinite.", *lines]


def last_arm_statistic(options: Options, trials: Sequence[int], counts: Sequence[int]) -> float:
    pair = counts[0], trials[0], counts[-1], trials[-1]
    if options.statistic == "fisher":
        return float(fisher_pvalue(*pair, options.directions[0]))
    return z_statistic(options.statistic, *pair, sum(counts), sum(trials))


def worked_example(rows: Sequence[Printed], subject: str, verdict: str, digits: int | None) -> list[str]:
    """From the middle of the table on, where groups are large enough to reject."""
    for printed in rows[len(rows) // 2 :][:_MOST_TRIED]:
        if found := _first_rejected(printed):
            counts, threshold = found
            total = f" at the total {sum(counts)}" if printed.row.by_total else ""
            return [
                f"Example: for {printed.place}, the threshold{total} is {plain_decimal(threshold, digits)}. "
                f"With {listed(counts)} successes in groups of {listed(printed.trials)}, {subject} is "
                f"{printed.statistic(counts):.4g}. That is beyond the threshold, so {verdict}."
            ]
    return []


def _first_rejected(printed: Printed) -> tuple[list[int], float] | None:
    """The other groups have a rate near a fifth, or four fifths for `less`."""
    options, (*others, n), row = printed.options, printed.trials, printed.row

    def outcome(events: int) -> tuple[list[int], float | None]:
        counts = [*(size // 5 for size in others), events]
        if options.alternative == "less":
            counts = [size - count for size, count in zip(printed.trials, counts, strict=True)]
        return counts, row.threshold if row.by_total is None else row.by_total[sum(counts)]

    def rejects(events: int) -> bool:
        counts, threshold = outcome(events)
        if threshold is None:
            return False
        return options.sign * (printed.statistic(counts) - threshold) > _CLEARANCE * abs(threshold)

    events = bisect_left(range(n + 1), True, n // 5, key=rejects)
    if events > n:
        return None
    counts, threshold = outcome(events)
    assert threshold is not None
    return counts, threshold
