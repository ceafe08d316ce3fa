"""Unconditional power of the tests for several endpoints."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated

from lookup.analysis.endpoints.region import (
    DEFAULT_ENDPOINT_ALPHA,
    DEFAULT_TIME_LIMIT,
    Consonant,
    Correlation,
    EndpointMethod,
    OneSidedAlpha,
    TimeLimit,
)
from lookup.options import checked, numbers, whole_number
from lookup.results import Result
from lookup.seeds import SEED, SeedValue, generator_of, seed_of
from precompute.model import checks
from precompute.model.endpoints import OPTIMAL_METHODS, Chances, Margins, check_chances, check_criterion, check_size
from precompute.model.errors import InputError, LimitError
from precompute.model.limits import MAX_ENDPOINT_SUBJECTS, MAX_MARGINS

_SIMULATIONS = whole_number("Draw this many margins, in place of summing over all.", "N", 2, MAX_MARGINS)


@dataclass(frozen=True)
class EndpointsPower(Result):
    """The result of `endpoints_power`.

    Attributes
    ----------
    power : float
        The chance of rejecting the global hypothesis.
    any, all, each
        The chances of rejecting any endpoint, all of them, and each one.
    error : float
        A bound on what the exact sum left out. After simulations it is the largest standard error.
    optimal : bool
        It is false if an optimisation stopped at its time limit.
    trials, method, alpha, consonant, simulations, seed
        The design and the options in force.

    Examples
    --------
    >>> found = exactcrit.endpoints_power([5, 5], [0.2, 0.2], [0.8, 0.8])
    >>> found.power >= found.any >= found.each[0] >= found.all
    True
    """

    trials: tuple[int, int]
    method: str
    alpha: float
    consonant: bool
    power: float
    any: float
    all: float
    each: tuple[float, ...]
    simulations: int | None
    error: float
    optimal: bool
    seed: int | None = field(default=None, kw_only=True, compare=False)


@checked
def endpoints_power(
    trials: Annotated[Sequence[int], numbers("The sizes of the control and the treatment.", "N,N")],
    control_rates: Annotated[Sequence[float], numbers("The true success rates, one an endpoint.", "P,P,...")],
    treatment_rates: Annotated[Sequence[float], numbers("The same under treatment.", "P,P,...")],
    *,
    correlation: Correlation = 0.0,
    alpha: OneSidedAlpha = DEFAULT_ENDPOINT_ALPHA,
    method: EndpointMethod = "greedy",
    consonant: Consonant = False,
    assumed: tuple[Sequence[float], Sequence[float], float] | None = None,
    simulations: Annotated[int | None, _SIMULATIONS] = None,
    rng: Annotated[SeedValue, SEED.only_with("simulations")] = 0,
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
    progress: bool = False,
) -> EndpointsPower:
    """Compute the power of `endpoints`, summed over all pooled counts that a trial can give.

    Parameters
    ----------
    assumed : tuple, optional
        The control's rates, the treatment's rates and the correlation that the methods ending in "-power" optimise for.
        The default is the truth.
    time_limit
        It is in seconds.

    Returns
    -------
    EndpointsPower
        The chances of rejecting the global hypothesis, and any, each and all of the endpoints.

    Examples
    --------
    >>> round(exactcrit.endpoints_power([6, 6], [0.2, 0.2], [0.8, 0.8]).power, 3)
    0.757
    """
    sizes = [
        checks.count("a group's size", n, 1, MAX_ENDPOINT_SUBJECTS // 2) for n in checks.sequence("trials", trials)
    ]
    if len(sizes) != 2:
        raise InputError(f"trials must be the sizes of the control and the treatment, got {checks.shown(trials)}")
    untreated_rates = checks.sequence("control_rates", control_rates)
    k = checks.count("the number of endpoints", len(untreated_rates), 2, 4)
    truth = check_chances(untreated_rates, treatment_rates, correlation, k)
    assert truth is not None
    if assumed is not None and len(checks.sequence("assumed", assumed)) != 3:
        raise InputError(f"assumed must be (control rates, treatment rates, correlation), got {checks.shown(assumed)}")
    criterion = check_criterion(
        k, method, alpha, consonant, truth if assumed is None else check_chances(*assumed, k), time_limit
    )
    controls, treated = sizes
    if simulations is None:
        weighted = _all_margins(controls, treated, truth, k)
    else:
        weighted = _drawn_margins(controls, treated, truth, simulations, rng)
    for margins, _ in weighted:
        check_size(margins, criterion.method if criterion.method in OPTIMAL_METHODS else "greedy")
    import numpy as np

    from lookup.printing.progress import progress_bar
    from precompute.endpoints.power import ConditionalPower

    conditional_power = ConditionalPower(criterion, truth)
    found = []
    with progress_bar("margins", shown=progress, after=2) as report:
        for margins, _ in weighted:
            found.append(conditional_power(margins))
            report(len(found), len(weighted), len(found) / len(weighted))
    weights = np.array([weight for _, weight in weighted])
    overall, some, every, *each = np.minimum(weights @ found, 1.0).tolist()
    if simulations:
        error = float(np.std(found, axis=0, ddof=1).max() / math.sqrt(simulations))
    else:
        error = float(abs(1 - weights.sum()))
    return EndpointsPower(
        trials=(controls, treated),
        method=criterion.method,
        alpha=float(criterion.alpha),
        consonant=criterion.consonant,
        power=overall,
        any=some,
        all=every,
        each=tuple(each),
        simulations=simulations,
        error=error,
        optimal=conditional_power.optimal,
        seed=seed_of(rng) if simulations else None,
    )


def _all_margins(controls: int, treated: int, truth: Chances, k: int) -> list[tuple[Margins, float]]:
    count = math.comb(controls + treated + 2**k - 1, 2**k - 1)
    if count > MAX_MARGINS:
        raise LimitError(
            f"there are {count:,} margins, beyond the limit of {MAX_MARGINS:,}; give simulations, such as 2000"
        )
    from precompute.endpoints.power import all_margins  # loads scipy

    return list(all_margins(controls, treated, truth))


def _drawn_margins(
    controls: int, treated: int, truth: Chances, simulations: int, rng: SeedValue
) -> list[tuple[Margins, float]]:
    from precompute.endpoints.power import sampled_margins  # loads scipy

    drawn = sampled_margins(controls, treated, truth, simulations, generator_of(rng))
    return [(margins, 1 / simulations) for margins in drawn]
