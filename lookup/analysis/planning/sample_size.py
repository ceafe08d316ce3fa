"""The smallest design that reaches a power."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Annotated

from lookup.analysis.planning import size_search
from lookup.analysis.planning.planned import Planned, PlanningResult, Procedure, Scores, Test, check_rates, plan
from lookup.catalog.catalog import StoreChoice
from lookup.groups.counts import group_names
from lookup.options import Alpha, Alternative, Beta, Measure, NullValue, Statistic, TrendMethod, choice, number
from precompute.model import checks
from precompute.model.design import check_group
from precompute.model.errors import InputError
from precompute.model.limits import MAX_WINDOWED_GROUP
from precompute.model.margins import MEASURES
from precompute.model.options import DEFAULT_ALPHA, DEFAULT_BETA
from precompute.model.summary import Summary, listed

GOALS = ("any", "all")
# Beyond these a search takes minutes; `max_n` goes further on request, and so do rare events.
_USUAL_MAX_FACTORED, _USUAL_MAX_OTHER = 5_000, 200
_USUAL_EVENTS = 100  # in a group
_MAX_EVERY_SIZE = 5_000
_QUIET_SECONDS = 2


@dataclass(frozen=True)
class SampleSize(PlanningResult):
    """`n` is the least size a treated group that reaches `target`; `powers` are for n = 1 … `searched_to`.

    The target held at every n from `stable_n` to `searched_to`; None if it did not hold at the last.
    A search beyond 5,000 a group may go in steps: `tried` then lists the n of `powers`.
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
    procedure: str | None = None
    tried: tuple[int, ...] | None = None
    margin: float | None = field(default=None, kw_only=True)
    measure: str = field(default=MEASURES[0], kw_only=True)

    def _summary(self) -> Summary:
        held = f"it held from n = {self.stable_n} on" if self.stable_n else "it did not hold at the end"
        notes = [
            f"Smallest: groups of {listed(self.trials)} ({sum(self.trials):,} subjects), power {self.power:.6g}.",
            f"Exact power is not monotone in n. Up to n = {self.searched_to}, the last searched, {held}.",
        ]
        if self.tried:
            notes.append("Sizes were tried in steps, of 0.1% near the target: one between two steps may reach it too.")
        notes += self._procedure_note(self.procedure, len(self.rates) - 1)
        goal = " to reject all arms" if self.goal == "all" else ""
        title = f"Sample size for power {self.target}{goal} at rates {listed(self.rates)}: {self._test()}"
        return Summary(title, notes=notes + self._caveat())


def sample_size(
    rates: Sequence[float],
    *,
    power: Annotated[float, number("The power to reach.", "P")] = 0.8,
    alpha: Alpha = DEFAULT_ALPHA,
    statistic: Statistic = "pooled",
    alternative: Alternative = "two-sided",
    method: TrendMethod = "sup",
    scores: Scores = None,
    test: Test = None,
    ratio: Annotated[float, number("Controls for each subject of a treated group.", "R")] = 1,
    goal: Annotated[str, choice(GOALS)] = "any",
    max_n: Annotated[int | None, number("The largest n to try.", "N")] = None,
    beta: Beta = DEFAULT_BETA,
    progress: bool = False,
    store: StoreChoice = None,
    procedure: Procedure = "single-step",
    margin: NullValue = None,
    measure: Measure = "difference",
) -> SampleSize:
    """The least n a treated group, with ceil(ratio * n) controls, whose exact power reaches `power`.

    The search goes on past it, and `stable_n` says from where on the power held. `goal` is to reject "any"
    arm or "all" of them by `procedure`. Other options are those of `power`. A target out of reach raises InputError.
    """
    from lookup.printing.progress import progress_bar

    truth, target = check_rates(rates, None), checks.probability("power", power)
    group_names(None, len(truth))
    planned = plan(
        len(truth), alpha, statistic, alternative, method, beta, scores, test, None, store, margin, measure, procedure
    )
    goal, allocation = checks.choice("goal", goal, GOALS), checks.typed_decimal(checks.positive("ratio", ratio))
    _check_effect(planned, truth, goal)

    def trials(n: int) -> tuple[int, ...]:
        return check_group("the control's size", math.ceil(allocation * n), MAX_WINDOWED_GROUP), *[n] * (len(truth) - 1)

    @cache
    def power_at(n: int) -> float:
        if planned.scores is not None:
            return planned.trend(trials(n)).at(truth)
        arms = planned.arms(trials(n), truth)
        if goal == "any" and (planned.procedure == "single-step" or planned.options.arms_factor):
            return arms.overall()
        return planned.rejections(arms).any if goal == "any" else planned.rejections(arms).all

    last = _last_n(planned, trials, truth, max_n)
    with progress_bar("sample sizes", shown=progress, after=_QUIET_SECONDS) as report:
        end = size_search.enough(power_at, target, last)
        stepped = (end or 0) > 1.4 * _MAX_EVERY_SIZE and not (planned.options.factored and max_n)
        search = size_search.in_steps if stepped else size_search.every_size
        tried = search(power_at, target, end, last, report) if end else []
    reached = [n for n in tried if power_at(n) >= target]
    if not reached:
        raise InputError(
            f"power {target} is out of reach up to n = {last:,} a group, where it is {power_at(last):.4f}; "
            "raise max_n, or plan for a larger effect"
        )
    last_short = max((n for n in tried if power_at(n) < target), default=0)
    return SampleSize(
        **planned.echo(),
        rates=truth,
        target=target,
        goal=goal,
        n=reached[0],
        n0=trials(reached[0])[0],
        trials=trials(reached[0]),
        power=power_at(reached[0]),
        stable_n=next((n for n in reached if n > last_short), None),
        searched_to=tried[-1],
        powers=tuple(map(power_at, tried)),
        procedure=planned.procedure,
        tried=tuple(tried) if stepped else None,
    )


def _check_effect(planned: Planned, rates: tuple[float, ...], goal: str) -> None:
    control, *arms = rates
    if planned.scores is not None and goal == "all":
        raise InputError("goal all needs a many-to-one test; a trend test has one hypothesis")
    one_sided = planned.options.alternative in ("greater", "less") and planned.scores is None
    null, sign = (
        planned.margin.arm_rate(control) if planned.margin else control,
        -1 if planned.options.alternative == "less" else 1,
    )
    effects = [
        not math.isclose(rate, null, rel_tol=1e-14) and (sign * (rate - null) > 0 or not one_sided) for rate in arms
    ]
    if not (all(effects) if goal == "all" else any(effects)):
        asked = f"{planned.options.alternative}{f' with the {planned.margin}' if planned.margin else ''}"
        raise InputError(
            f"the power is out of reach at any n: with rates {checks.shown(rates)}, "
            f"{'not every' if goal == 'all' else 'no'} arm differs as {asked} asks"
        )


def _last_n(
    planned: Planned, trials: Callable[[int], tuple[int, ...]], rates: Sequence[float], max_n: int | None
) -> int:
    def too_large(n: int) -> bool:
        try:
            planned.check(trials(n))
        except InputError:
            return True
        return False

    if max_n is not None:
        last = checks.count("max_n", max_n, 1, MAX_WINDOWED_GROUP)
        planned.check(trials(last))
        return last
    planned.check(trials(1))
    usual = _USUAL_MAX_FACTORED if planned.options.factored else _USUAL_MAX_OTHER
    rarity = min(max(rates), 1 - min(rates))
    if planned.options.method != "e+m" and 0 < rarity < 0.1:
        usual = max(usual, math.ceil(min(_USUAL_EVENTS / rarity, MAX_WINDOWED_GROUP)))
    return bisect_left(range(1, usual + 1), True, key=too_large)
