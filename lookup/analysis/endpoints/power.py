"""Unconditional power of the tests for several endpoints."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from lookup.analysis.endpoints.region import (
    DEFAULT_ENDPOINT_ALPHA,
    DEFAULT_TIME_LIMIT,
    Consonant,
    Correlation,
    EndpointMethod,
    OneSidedAlpha,
    TimeLimit,
)
from lookup.groups.samples import Seed, check_rng
from lookup.options import number, numbers
from lookup.printing.summary import Result, Summary
from precompute.model import checks
from precompute.model.endpoints import OPTIMAL_METHODS, check_chances, check_criterion, check_size
from precompute.model.errors import InputError
from precompute.model.limits import MAX_ENDPOINT_SUBJECTS, MAX_MARGINS
from precompute.model.wording import figure, listed

if TYPE_CHECKING:
    pass


@dataclass(frozen=True)
class EndpointsPower(Result):
    """The chances of rejecting the global hypothesis (`power`), `any` endpoint, `all` of them and `each`.

    `error` bounds what an exact sum left out; after `simulations` it is the largest standard error.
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

    def _summary(self) -> Summary:
        header = ["global", "any", "all", *(f"endpoint {i}" for i in range(1, len(self.each) + 1))]
        values = [figure(value, 4) for value in (self.power, self.any, self.all, *self.each)]
        how = f"{self.simulations:,} simulated margins; standard error" if self.simulations else "Exact to within"
        title = f"Power of {self.method} at alpha = {self.alpha} for groups of {listed(self.trials)}"
        return Summary(title, [header, values], [f"{how} {self.error:.1g}."])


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
    simulations: Annotated[int | None, number("Draw this many margins, in place of summing over all.", "N")] = None,
    rng: Seed = 0,
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
    progress: bool = False,
) -> EndpointsPower:
    """The power of `endpoints` for (controls, treated) subjects at these true rates, summed over all margins.

    The power methods optimise for the truth, or for `assumed` = (control rates, treatment rates, correlation).
    Where the margins are too many, as with three endpoints, `simulations` of them are drawn instead.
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
    (controls, treated), count = sizes, math.comb(sum(sizes) + 2**k - 1, 2**k - 1)
    if simulations is None and count > MAX_MARGINS:
        raise InputError(
            f"there are {count:,} margins, beyond the limit of {MAX_MARGINS:,}; give simulations, such as 2000"
        )
    import numpy as np

    from lookup.printing.progress import progress_bar
    from precompute.endpoints import power

    if simulations is None:
        weighted = list(power.all_margins(controls, treated, truth))
    else:
        simulations = checks.count("simulations", simulations, 2, MAX_MARGINS)
        weighted = [
            (each, 1 / simulations)
            for each in power.sampled_margins(controls, treated, truth, simulations, check_rng(rng))
        ]
    for margins, _ in weighted:
        check_size(margins, criterion.method if criterion.method in OPTIMAL_METHODS else "greedy")
    conditional, found = power.ConditionalPower(criterion, truth), []
    with progress_bar("margins", shown=progress, after=2) as report:
        for margins, _ in weighted:
            found.append(conditional(margins))
            report(len(found), len(weighted), len(found) / len(weighted))
    weights = np.array([weight for _, weight in weighted])
    overall, some, every, *each = np.minimum(weights @ found, 1.0).tolist()
    error = float(
        np.std(found, axis=0, ddof=1).max() / math.sqrt(simulations) if simulations else abs(1 - weights.sum())
    )
    echo = (controls, treated), criterion.method, float(criterion.alpha), criterion.consonant
    return EndpointsPower(*echo, overall, some, every, tuple(each), simulations, error, conditional.optimal)
