"""One critical value, from the user's arguments to the result."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import cast

from lookup.catalog.rows import Rows
from lookup.plottable import Plottable
from lookup.printing.summary import Result, Summary
from lookup.with_margin import WithMargin, margin_fields
from precompute.datasets.critical_values import CRITICAL_VALUES
from precompute.datasets.margin_critical_values import MARGIN_CRITICAL_VALUES
from precompute.model import checks, workload
from precompute.model.design import Design
from precompute.model.margins import MEASURES, Margin
from precompute.model.options import NOT_GUARANTEED, Options, method_name, rejection_rule
from precompute.model.records import CriticalRow, Key, MarginKey, as_asked
from precompute.model.wording import decimal, figure

Echo = tuple[int, int | tuple[int, ...], int, str, str, str, float | None, str, bool]


def size_note(size: float, size_upper: float, pi: float | None) -> str:
    return f"The size is {size:.8g} (proven at most {size_upper!r}), reached at pi = {figure(pi, 4)}."


def by_total_table(by_total: Sequence[float | None], alternative: str, statistic: str) -> list[list[str]]:
    """For `central`, the lower thresholds are the mirror image of the upper ones."""
    if alternative != "central":
        return [["total", "threshold"], *([str(s), decimal(t)] for s, t in enumerate(by_total))]
    sign = 1 if statistic == "fisher" else -1
    lower = [None if t is None else sign * t for t in reversed(by_total)]
    rows = enumerate(zip(by_total, lower, strict=True))
    return [["total", "greater", "less"], *([str(s), decimal(up), decimal(down)] for s, (up, down) in rows)]


def closing_notes(level_guaranteed: bool, source: str) -> list[str]:
    return [*([] if level_guaranteed else [NOT_GUARANTEED]), f"Source: {source}."]


@dataclass(frozen=True)
class NamedTest(WithMargin, Result):
    n0: int
    n: int | tuple[int, ...]
    k: int
    statistic: str
    alternative: str
    method: str
    beta: float | None
    bound: str
    level_guaranteed: bool

    def _described(self) -> str:
        test = f"{self.statistic}, {self.alternative}, {method_name(self.method, self.beta)}"
        return f"n0 = {self.n0}, n = {self.n}, k = {self.k} ({test}{f', {self._margin}' if self._margin else ''})"


@dataclass(frozen=True)
class CertifiedRule(Result, Plottable):
    alpha: float
    value: float | None
    below: float | None
    threshold: float | None
    size: float
    size_upper: float
    pi: float | None
    by_total: Sequence[float | None] | None
    source: str

    def _stated(self, statistic: str, alternative: str, lead: str) -> tuple[list[list[str]], list[str]]:
        """The table and the notes that state the rule."""
        if self.size_upper == 0:
            return [], ["No outcome of this design can reject at this level."]
        size = size_note(self.size, self.size_upper, self.pi)
        if self.by_total is None:
            row = [decimal(self.threshold), figure(self.value, 12), figure(self.below, 12)]
            return [["threshold", "value", "below"], row], [
                f"{lead} {rejection_rule(statistic, alternative, row[0])}.",
                size,
            ]
        sides = "greater" if alternative == "central" else alternative
        rule = rejection_rule(statistic, sides, "the threshold for the total number of successes")
        if alternative == "central":
            rule += f" (greater), or {rejection_rule(statistic, 'less', 'that for less')}"
        notes = [f"{lead} {rule}. A dash: no outcome with that total rejects.", size]
        return by_total_table(self.by_total, alternative, statistic), notes


@dataclass(frozen=True)
class CriticalValue(CertifiedRule, NamedTest):
    """A rejection rule and its certified size.

    For `sup`, `value` is the least extreme attainable statistic that rejects (None if none does),
    `below` the most extreme that does not, and `threshold` the shortest decimal between them.
    The other methods leave these None and give `by_total`: a threshold for each total number of
    successes, None where no outcome rejects. The true size lies in [size, size_upper] and peaks at `pi`.
    """

    margin: float | None = field(default=None, kw_only=True)
    measure: str = field(default=MEASURES[0], kw_only=True)

    def _summary(self) -> Summary:
        title = f"Critical value at alpha = {self.alpha} for {self._described()}"
        table, notes = self._stated(self.statistic, self.alternative, "Reject when, for any arm,")
        notes += self._hypothesis(self.alternative)
        return Summary(title, table, notes + closing_notes(self.level_guaranteed, self.source))


def look_up(
    rows: Rows, options: Options, design: Design, n: object, alpha: object, margin: Margin | None
) -> CriticalValue:
    alpha = checks.probability("alpha", alpha)
    if not margin:
        workload.check_computable(options, design)
    row, source = _as_asked(rows, options, margin, design, alpha)
    return CriticalValue(*echo(options, design, n), alpha, *row, source, **margin_fields(margin))


def _as_asked(
    rows: Rows, options: Options, margin: Margin | None, design: Design, alpha: float
) -> tuple[CriticalRow, str]:
    """The row, for `less` with its own signs, and its source."""
    if margin:
        row, source = rows.get(MARGIN_CRITICAL_VALUES, MarginKey(options, margin, design, alpha))
        return row.as_critical, source
    row, source = rows.get(CRITICAL_VALUES, Key(options.unmirrored(), design, alpha))
    return as_asked(row, options), source


def echo(options: Options, design: Design, n: object) -> Echo:
    """The fields that every result repeats; unequal arms stay in the order given."""
    sizes = tuple(map(int, cast(Sequence[int], n))) if design.arms else design.n
    statistic, alternative, method, beta, bound = options
    return design.n0, sizes, design.k, statistic, alternative, method, beta or None, bound, options.level_guaranteed


def rows_by_design(
    rows: Rows, options: Options, margin: Margin | None, alpha: float
) -> Callable[[Design], CriticalRow]:
    return lru_cache(maxsize=1)(lambda design: _as_asked(rows, options, margin, design, alpha)[0])
