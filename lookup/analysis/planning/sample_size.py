"""The smallest design that reaches a power."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from operator import mul
from typing import Annotated, NamedTuple

from lookup.analysis.planning.equivalence import EquivalenceRange, PlannedEquivalence, PlannedMeasure, with_equivalence
from lookup.analysis.planning.planned import (
    Planned,
    PlanningResult,
    Procedure,
    Scores,
    Test,
    asks_for_a_trend,
    check_rates,
    plan,
    specify,
)
from lookup.analysis.planning.size_search import Search, probit
from lookup.catalog.catalog import StoreChoice
from lookup.groups.counts import group_names
from lookup.guarantees import Guarantee
from lookup.labels import METHOD, OTHER
from lookup.options import (
    Alpha,
    Alternative,
    Beta,
    NullValue,
    Statistic,
    TrendMethod,
    checked,
    choice,
    number,
    probability,
    whole_number,
)
from precompute.model import checks
from precompute.model.equivalence import Margins
from precompute.model.errors import InputError, LimitError
from precompute.model.limits import MAX_WINDOWED_GROUP
from precompute.model.margins import MEASURES, Margin
from precompute.model.options import DEFAULT_ALPHA, DEFAULT_BETA
from precompute.model.sides import extremeness, tail_count

GOALS = ("any", "all")
# Without `max_n`, every n is tried up to these, and for rare events up to as many expected ones in a group.
_EVERY_FACTORED = 5_000
_EVERY_EQUIVALENCE = 500
_EVERY_OTHER = 200
_EVERY_EVENTS = 100
_EVERY_AT_MOST = 7_000  # beyond, that would take minutes
_QUIET_SECONDS = 2
_MAX_N = whole_number(
    "The largest n to try. Up to 7,000 it also makes the search try every n.", "N", 1, MAX_WINDOWED_GROUP
)
_RATIO = number("Controls for each subject of a treated group.", "R", check=checks.positive).labelled(
    "Controls for each treated subject", OTHER, "2 makes the control twice as large as a treated group."
)
_GOAL = choice(GOALS).labelled(
    "Show an effect in", METHOD, words={"any": "At least one treated group", "all": "Every treated group"}
)


@dataclass(frozen=True)
class SampleSize(PlanningResult):
    """The result of `sample_size`.

    Attributes
    ----------
    n, n0, trials
        The size of each treated group, that of the control, and those of all groups.
    power, target : float
        The power of that design, and the power that was asked for.
    stable_n, searched_to
        The target held at every size tried from `stable_n` to `searched_to`. `stable_n` is None if it did not hold at
        the last.
    powers, tried
        The power at each size in `tried`. If that is None, every size from 1 was tried, and `n` is the least.
    level_guaranteed : bool
        Whether the error rate is proven to be at most alpha.
    rates, goal, scores
        What was planned for.
    alpha, statistic, alternative, method, beta, threshold, procedure, margin, measure, equivalence
        The options in force.

    Examples
    --------
    >>> found = exactcrit.sample_size([0.1, 0.4], alternative="greater")
    >>> found.n, found.stable_n, found.searched_to
    (26, 26, 36)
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
    equivalence: tuple[float, float] | None = field(default=None, kw_only=True)

    @property
    def guarantee(self) -> Guarantee:
        """What is claimed of the planned test's error rate."""
        return self._guarantee(self.trials, self.procedure)


@checked
def sample_size(
    rates: Sequence[float],
    *,
    power: Annotated[float, probability("The power to reach.")] = 0.8,
    alpha: Alpha = DEFAULT_ALPHA,
    statistic: Statistic = "pooled",
    alternative: Alternative = "two-sided",
    method: TrendMethod = "sup",
    scores: Scores = None,
    test: Test = None,
    ratio: Annotated[float, _RATIO] = 1,
    goal: Annotated[str, _GOAL] = "any",
    max_n: Annotated[int | None, _MAX_N] = None,
    beta: Beta = DEFAULT_BETA,
    progress: bool = False,
    store: StoreChoice = None,
    procedure: Procedure = "single-step",
    margin: NullValue = None,
    measure: PlannedMeasure = "difference",
    equivalence: EquivalenceRange = None,
) -> SampleSize:
    """Find the number of subjects a group at which the exact power reaches a target.

    Parameters
    ----------
    rates : sequence of float
        The true rate of each group, with the control first.
    ratio
        The control's size is rounded up.

    Returns
    -------
    SampleSize
        The design, its power, and the size from which the target held.

    Raises
    ------
    InputError
        If the target is out of reach.

    Notes
    -----
    Exact power can fall as the groups grow, so the search goes on past the first size that reaches the target. Large
    groups are tried in steps. A smaller design may then reach the target too, unless `max_n` asks for every size.

    Examples
    --------
    >>> found = exactcrit.sample_size([0.1, 0.4], power=0.8, alternative="greater")
    >>> found.trials, round(found.power, 3)
    ((26, 26), 0.809)
    """
    from lookup.printing.progress import progress_bar

    truth = check_rates(rates, None)
    group_names(None, len(truth))  # which checks their number
    specification = specify(
        alpha=alpha,
        statistic=statistic,
        alternative=alternative,
        method=method,
        beta=beta,
        is_trend=asks_for_a_trend(test, scores, method),
        margin=margin,
        measure=measure,
        procedure=procedure,
    )
    planned = plan(specification, len(truth), scores=scores, store=store)
    planned = with_equivalence(planned, equivalence, measure, len(truth))
    target = power
    allocation = checks.typed_decimal(ratio)
    _check_effect(planned, truth, goal)

    def trials(n: int) -> tuple[int, ...]:
        controls = math.ceil(allocation * n)
        if controls > MAX_WINDOWED_GROUP:
            raise LimitError(f"the control's size must be at most {MAX_WINDOWED_GROUP:,}, got {controls}")
        return controls, *[n] * (len(truth) - 1)

    def power_at(n: int) -> float:
        if planned.is_trend:
            return planned.trend(trials(n)).at(truth)
        arms = planned.arms(trials(n), truth)
        if goal == "any" and (planned.procedure == "single-step" or planned.options.steps_down):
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
        **planned.result_fields(),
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
    if isinstance(planned, PlannedEquivalence):
        planned.check_effect(rates, goal)
        return
    if planned.is_trend and goal == "all":
        raise InputError("goal all needs a many-to-one test; a trend test has one hypothesis")
    control, *arms = rates
    null = planned.margin.arm_rate(control) if planned.margin else control
    alternative = planned.options.alternative
    sought = "two-sided" if planned.is_trend else alternative  # a trend's direction is judged later, by its scores
    differs = [not math.isclose(rate, null, rel_tol=1e-14) and extremeness(rate - null, sought) > 0 for rate in arms]
    if all(differs) or (goal == "any" and any(differs)):
        return
    asked = f"{alternative} with the {planned.margin}" if planned.margin else alternative
    which = "not every" if goal == "all" else "no"
    raise InputError(
        f"the power is out of reach at any n: with rates {checks.shown(rates)}, {which} arm differs as {asked} asks"
    )


class _Effect(NamedTuple):
    """The mean of a contrast of the rates less its null value, and its variance with one subject a treated group."""

    gap: float
    variance: float


def _normal_approximation(
    planned: Planned, rates: Sequence[float], ratio: float, target: float, goal: str
) -> tuple[float, float]:
    """Return the critical z, and n by n = variance * ((z_alpha + z_power) / gap)²; infinite if there is no effect."""
    alternative = planned.options.alternative
    if isinstance(planned, PlannedEquivalence):
        alternative = "greater"
        effects = _effects_within(rates, ratio, planned.margins)
    elif planned.scores is None:
        effects = _effects_of_arms(rates, ratio, planned.margin)
    else:
        effects = [_effect_of_trend(rates, ratio, planned.scores)]
    z_alpha = -probit(max(planned.alpha / tail_count(alternative) / len(effects), 1e-300))
    z_sum = max(z_alpha + probit(target), 0.0)
    sizes = []
    for effect in effects:
        gap = extremeness(effect.gap, alternative)
        sizes.append(effect.variance / gap * z_sum**2 / gap if gap > 1e-15 * max(rates) else math.inf)
    needed = max(sizes) if goal == "all" else min(sizes)
    return z_alpha, max(needed, 1.0)


def _effects_of_arms(rates: Sequence[float], ratio: float, margin: Margin | None) -> list[_Effect]:
    control, *arms = rates
    null = margin.arm_rate(control) if margin else control
    slope = margin.value if margin and margin.measure == "ratio" else 1.0
    control_variance = slope**2 * control * (1 - control) / ratio
    return [_Effect(rate - null, rate * (1 - rate) + control_variance) for rate in arms]


def _effects_within(rates: Sequence[float], ratio: float, margins: Margins) -> list[_Effect]:
    """Return each arm's distance from the nearer margin, which is negative outside them."""
    (_, low), (_, high) = margins.tests
    above = _effects_of_arms(rates, ratio, low)
    below = [_Effect(-gap, variance) for gap, variance in _effects_of_arms(rates, ratio, high)]
    return list(map(min, above, below))


def _effect_of_trend(rates: Sequence[float], ratio: float, doses: Sequence[float]) -> _Effect:
    shares = [ratio, *[1.0] * (len(rates) - 1)]
    least = min(doses) / 2  # halves, so that no difference overflows
    most = max(doses) / 2
    scores = [(dose / 2 - least) / (most - least) for dose in doses]
    mean = sum(map(mul, shares, scores)) / sum(shares)
    terms = [(share, score - mean, rate) for share, score, rate in zip(shares, scores, rates, strict=True)]
    gap = sum(share * score * rate for share, score, rate in terms)
    variance = sum(share * score**2 * rate * (1 - rate) for share, score, rate in terms)
    return _Effect(gap, variance)


def _every_size_up_to(planned: Planned, rates: Sequence[float], max_n: int | None) -> int:
    """Return the n up to which the search tries every size."""
    if max_n:
        return max_n if planned.options.factored else min(max_n, _EVERY_AT_MOST)
    if isinstance(planned, PlannedEquivalence):
        return _EVERY_EQUIVALENCE
    usual = _EVERY_FACTORED if planned.options.factored else _EVERY_OTHER
    rarity = min(max(rates), 1 - min(rates))
    if planned.options.method != "e+m" and not planned.options.is_csm and 0 < rarity < 0.1:
        return max(usual, math.ceil(min(_EVERY_EVENTS / rarity, _EVERY_AT_MOST)))
    return usual


def _last_n(planned: Planned, trials: Callable[[int], tuple[int, ...]], max_n: int | None, guess: float) -> int:
    if max_n is None:
        return MAX_WINDOWED_GROUP if guess < math.inf else _EVERY_OTHER
    planned.check(trials(max_n))
    return max_n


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
