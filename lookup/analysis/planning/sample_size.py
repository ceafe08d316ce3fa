"""The smallest design that reaches a power."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from operator import mul
from typing import Annotated

from lookup.analysis.planning.planned import Planned, PlanningResult, Procedure, Scores, Test, check_rates, plan
from lookup.analysis.planning.size_search import Search, probit
from lookup.catalog.catalog import StoreChoice
from lookup.groups.counts import group_names
from lookup.options import Alpha, Alternative, Beta, Measure, NullValue, Statistic, TrendMethod, choice, number
from lookup.printing.summary import Summary
from precompute.model import checks
from precompute.model.design import check_group
from precompute.model.errors import InputError
from precompute.model.limits import MAX_WINDOWED_GROUP
from precompute.model.margins import MEASURES
from precompute.model.options import DEFAULT_ALPHA, DEFAULT_BETA
from precompute.model.wording import listed

GOALS = ("any", "all")
# Without `max_n`, every n is tried up to these, and for rare events up to as many expected ones in a group.
_EVERY_FACTORED, _EVERY_OTHER, _EVERY_EVENTS = 5_000, 200, 100
_EVERY_AT_MOST = 7_000  # beyond, that would take minutes
_QUIET_SECONDS = 2


@dataclass(frozen=True)
class SampleSize(PlanningResult):
    """`n` is the least size a treated group that reaches `target`; `powers` are for n = 1 … `searched_to`.

    The target held at every n from `stable_n` to `searched_to`; None if it did not hold at the last.
    A search for large groups goes in steps: `tried` then lists the n of `powers`, and all this is said of those.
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
            notes.append(
                f"{len(self.tried)} sizes were tried, in steps that shrink to one subject near the target; "
                "nothing is proven of those between."
            )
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
    max_n: Annotated[
        int | None, number("The largest n to try. Up to 7,000 it also makes the search try every n.", "N")
    ] = None,
    beta: Beta = DEFAULT_BETA,
    progress: bool = False,
    store: StoreChoice = None,
    procedure: Procedure = "single-step",
    margin: NullValue = None,
    measure: Measure = "difference",
) -> SampleSize:
    """The least n a treated group, with ceil(ratio * n) controls, whose exact power reaches `power`.

    The search goes on past it, and `stable_n` says from where on the power held. Large groups are tried in steps,
    unless `max_n` asks for every size. `goal` is to reject "any" arm or "all" of them by `procedure`. Other options
    are those of `power`. A target out of reach raises InputError.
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

    def power_at(n: int) -> float:
        if planned.scores is not None:
            return planned.trend(trials(n)).at(truth)
        arms = planned.arms(trials(n), truth)
        if goal == "any" and (planned.procedure == "single-step" or planned.options.arms_factor):
            return arms.overall()
        return planned.rejections(arms).any if goal == "any" else planned.rejections(arms).all

    z_alpha, guess = _normal_approximation(planned, truth, float(allocation), target, goal)
    search = Search(power_at, target, z_alpha, guess, _last_n(planned, trials, max_n, guess))
    with progress_bar("sample sizes", shown=progress, after=_QUIET_SECONDS) as report:
        tried = search.run(_every_size_up_to(planned, truth, search.last if max_n else None), report)
    powers = search.powers
    if not (reached := [n for n in tried if powers[n] >= target]):
        raise _out_of_reach(search, target, guess, max_n)
    last_short = max((n for n in tried if powers[n] < target), default=0)
    return SampleSize(
        **planned.echo(),
        rates=truth,
        target=target,
        goal=goal,
        n=reached[0],
        n0=trials(reached[0])[0],
        trials=trials(reached[0]),
        power=powers[reached[0]],
        stable_n=next((n for n in reached if n > last_short), None),
        searched_to=tried[-1],
        powers=tuple(map(powers.__getitem__, tried)),
        procedure=planned.procedure,
        tried=tuple(tried) if len(tried) < tried[-1] else None,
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


def _normal_approximation(
    planned: Planned, rates: Sequence[float], ratio: float, target: float, goal: str
) -> tuple[float, float]:
    """The critical z, and n; infinite where the trend is flat or runs the other way."""
    (control, *arms), options, margin = rates, planned.options, planned.margin
    sides = 1 if options.alternative in ("greater", "less") else 2
    if planned.scores is None:
        null = margin.arm_rate(control) if margin else control
        slope = margin.value if margin and margin.measure == "ratio" else 1.0
        gaps = [rate - null for rate in arms]
        variances = [rate * (1 - rate) + slope**2 * control * (1 - control) / ratio for rate in arms]
    else:
        shares, (least, *_, most) = [ratio, *[1.0] * len(arms)], sorted(planned.scores)
        scores = [(score / 2 - least / 2) / (most / 2 - least / 2) for score in planned.scores]
        mean = sum(map(mul, shares, scores)) / sum(shares)
        terms = [(share, score - mean, rate) for share, score, rate in zip(shares, scores, rates, strict=True)]
        gaps = [sum(share * score * rate for share, score, rate in terms)]
        variances = [sum(share * score**2 * rate * (1 - rate) for share, score, rate in terms)]
    z_alpha = -probit(max(planned.alpha / sides / len(gaps), 1e-300))
    gaps = [abs(gap) if sides == 2 else -gap if options.alternative == "less" else gap for gap in gaps]
    rise = max(z_alpha + probit(target), 0.0)
    sizes = [
        variance / gap * rise**2 / gap if gap > 1e-15 * max(rates) else math.inf
        for gap, variance in zip(gaps, variances, strict=True)
    ]
    return z_alpha, max(max(sizes) if goal == "all" else min(sizes), 1.0)


def _every_size_up_to(planned: Planned, rates: Sequence[float], max_n: int | None) -> int:
    if max_n:
        return max_n if planned.options.factored else min(max_n, _EVERY_AT_MOST)
    usual, rarity = _EVERY_FACTORED if planned.options.factored else _EVERY_OTHER, min(max(rates), 1 - min(rates))
    if planned.options.method != "e+m" and 0 < rarity < 0.1:
        return max(usual, math.ceil(min(_EVERY_EVENTS / rarity, _EVERY_AT_MOST)))
    return usual


def _last_n(planned: Planned, trials: Callable[[int], tuple[int, ...]], max_n: int | None, guess: float) -> int:
    if max_n is None:
        return MAX_WINDOWED_GROUP if guess < math.inf else _EVERY_OTHER
    last = checks.count("max_n", max_n, 1, MAX_WINDOWED_GROUP)
    planned.check(trials(last))
    return last


def _out_of_reach(search: Search, target: float, guess: float, max_n: int | None) -> InputError:
    last = max(search.powers, default=0)
    so_far = f" up to n = {last:,} a group, where it is {search.powers[last]:.4f}" if last else ""
    if guess == math.inf:
        advice = "along the scores, these rates have no trend in the direction tested"
    elif search.refusal:
        advice = f"it would take about n = {float(f'{search.guess:.2g}'):,.12g}, and {search.refusal}"
    else:
        advice = "raise max_n, or plan for a larger effect" if max_n else "plan for a larger effect"
    return InputError(f"power {target} is out of reach{so_far}; {advice}")
