"""The results of a many-to-one lookup."""

from collections.abc import Sequence
from dataclasses import dataclass

from precompute.model.summary import Plottable, Result, Summary, decimal, figure

NOT_GUARANTEED = "The level is not guaranteed: the true size of this method can exceed alpha."


def rejection_rule(statistic: str, alternative: str, threshold: str) -> str:
    if statistic == "fisher":
        return f"Fisher's p-value is at most {threshold}"
    if alternative in ("two-sided", "central"):
        return f"the absolute statistic is at least {threshold}"
    return f"the statistic is {'at least' if alternative == 'greater' else 'at most'} {threshold}"


def method_name(method: str, beta: float | None) -> str:
    return f"{method} (beta = {beta})" if beta else method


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
class _Test(Result):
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
        return f"n0 = {self.n0}, n = {self.n}, k = {self.k} ({test})"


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
class CriticalValue(CertifiedRule, _Test):
    """A rejection rule and its certified size.

    For `sup`, `value` is the least extreme attainable statistic that rejects (None if none does),
    `below` the most extreme that does not, and `threshold` the shortest decimal between them.
    The other methods leave these None and give `by_total`: a threshold for each total number of
    successes, None where no outcome rejects. The true size lies in [size, size_upper] and peaks at `pi`.
    """

    def _summary(self) -> Summary:
        title = f"Critical value at alpha = {self.alpha} for {self._described()}"
        table, notes = self._stated(self.statistic, self.alternative, "Reject when, for any arm,")
        return Summary(title, table, notes + closing_notes(self.level_guaranteed, self.source))


@dataclass(frozen=True)
class PValue(_Test):
    """The true p-value lies in [lower, pvalue] and is reached at the common rate `pi`."""

    t: float
    total: int | None
    pvalue: float
    lower: float
    pi: float | None
    source: str

    def _summary(self) -> Summary:
        given = "" if self.total is None else f" with {self.total} successes in all"
        title = f"P-value of t = {self.t}{given} for {self._described()}"
        notes = [] if self.pvalue else ["No outcome of this design is as extreme as t."]
        table = [
            ["pvalue", "lower", "pi"],
            [figure(self.pvalue, 10), figure(self.lower, 10), figure(self.pi, 4)],
        ]
        return Summary(title, table, notes + closing_notes(self.level_guaranteed, self.source))
