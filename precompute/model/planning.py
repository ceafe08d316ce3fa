"""The results of planning a study."""

from dataclasses import dataclass

from precompute.model.results import NOT_GUARANTEED, method_name, size_note
from precompute.model.summary import Plottable, Result, Summary, figure, listed


@dataclass(frozen=True)
class _Planned(Result, Plottable):
    """`scores` is None for a many-to-one test; `threshold` is None unless the user named one."""

    statistic: str
    alternative: str
    method: str
    beta: float | None
    alpha: float
    scores: tuple[float, ...] | None
    threshold: float | None
    level_guaranteed: bool

    def _test(self) -> str:
        name = (
            f"many-to-one test ({self.statistic}"
            if self.scores is None
            else f"trend test (scores {listed(self.scores)}"
        )
        rule = (
            f"{method_name(self.method, self.beta)}, alpha = {self.alpha}"
            if self.threshold is None
            else f"threshold {self.threshold}"
        )
        return f"{name}, {self.alternative}, {rule})"

    def _caveat(self) -> list[str]:
        return [] if self.level_guaranteed or self.threshold is not None else [NOT_GUARANTEED]


@dataclass(frozen=True)
class Power(_Planned):
    """`power` is that of the global test. `each` and `all` are the single-step test's; None for a trend."""

    trials: tuple[int, ...]
    rates: tuple[float, ...]
    power: float
    each: tuple[float, ...] | None
    all: float | None
    size: float
    size_upper: float

    def _summary(self) -> Summary:
        rows = [
            [str(group), str(n), figure(rate)]
            for group, (n, rate) in enumerate(zip(self.trials, self.rates, strict=True))
        ]
        table = [["group", "trials", "rate"], *rows]
        notes = [f"Power: {self.power:.7g}. The test's size is {self.size:.6g}."]
        if self.each is not None:
            table = [[*row, cell] for row, cell in zip(table, ["rejected", "", *map(figure, self.each)], strict=True)]
            notes.append(f"All arms are rejected with probability {figure(self.all)} (arms: single-step).")
        return Summary(f"Exact power of the {self._test()}", table, notes + self._caveat())


@dataclass(frozen=True)
class SizeCurve(_Planned):
    """The rejection probability at each common rate. Its supremum lies in [size, size_upper], at `pi`."""

    trials: tuple[int, ...]
    rates: tuple[float, ...]
    sizes: tuple[float, ...]
    size: float
    size_upper: float
    pi: float | None

    def _summary(self) -> Summary:
        points = list(zip(self.rates, self.sizes, strict=True))[:: max(len(self.rates) // 20, 1)]
        table = [["rate", "size"], *([figure(rate, 4), figure(size)] for rate, size in points)]
        notes = [size_note(self.size, self.size_upper, self.pi)]
        if self.size > self.alpha:
            notes.append(f"This exceeds alpha = {self.alpha}.")
        return Summary(f"Size of the {self._test()} for groups of {listed(self.trials)}", table, notes)


@dataclass(frozen=True)
class SampleSize(_Planned):
    """`n` is the least size a treated group that reaches `target`; `powers` are for n = 1 … `searched_to`.

    The target held at every n from `stable_n` to `searched_to`; None if it did not hold at the last.
    """

    rates: tuple[float, ...]
    target: float
    goal: str
    n: int
    n0: int
    trials: tuple[int, ...]
    power: float
    stable_n: int | None
    searched_to: int
    powers: tuple[float, ...]

    def _summary(self) -> Summary:
        held = f"it held from n = {self.stable_n} on" if self.stable_n else "it did not hold at the end"
        notes = [
            f"Smallest: groups of {listed(self.trials)} ({sum(self.trials):,} subjects), power {self.power:.6g}.",
            f"Exact power is not monotone in n. Up to n = {self.searched_to}, the last searched, {held}.",
        ]
        goal = " to reject all arms" if self.goal == "all" else ""
        title = f"Sample size for power {self.target}{goal} at rates {listed(self.rates)}: {self._test()}"
        return Summary(title, notes=notes + self._caveat())
