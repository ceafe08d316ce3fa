"""The exact power of a test of pairs, and the least number of pairs that reaches a power."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

from lookup.analysis.planning.size_search import Search, probit
from lookup.catalog.catalog import StoreChoice, rows_of
from lookup.catalog.paired import rule, rule_if_stored
from lookup.catalog.rows import Rows
from lookup.guarantees import Guarantee
from lookup.methods import PAIRED_METHODS
from lookup.options import (
    Alpha,
    Alternative,
    Beta,
    Method,
    PairedMargin,
    checked,
    number,
    probability,
    whole_number,
)
from lookup.results import Plottable, Result
from precompute.model import checks
from precompute.model.errors import InputError
from precompute.model.limits import MAX_PAIRS
from precompute.model.margins import Margin
from precompute.model.options import DEFAULT_ALPHA, DEFAULT_BETA
from precompute.model.pairs import PairedTest, check_pairs, paired_test
from precompute.model.records import Enclosure
from precompute.model.sides import extremeness, tail_count

# Without `max_n`, every number of pairs is tried up to these. Beyond, that would take more than seconds.
_EVERY_QUICK = 1_500
_EVERY_OTHER = 300
_QUIET_SECONDS = 2

_Pairs = Annotated[int, whole_number("The number of pairs.", "N", 1, MAX_PAIRS)]
_ControlOnly = Annotated[float, number("The true rate of pairs that respond under the control only.", "P")]
_TreatmentOnly = Annotated[float, number("The true rate of pairs that respond under the treatment only.", "P")]
_MaxN = Annotated[int | None, whole_number("The most pairs to try; every number is then tried.", "N", 1, MAX_PAIRS)]


@dataclass(frozen=True)
class PairedPlan(Result, Plottable):
    """The test, and the true rates of the two kinds of discordant pair."""

    control_only_rate: float
    treatment_only_rate: float
    alpha: float
    alternative: str
    method: str
    beta: float | None
    margin: float | None
    level_guaranteed: bool

    @property
    def guarantee(self) -> Guarantee:
        """What is claimed of the planned test's error rate."""
        return PAIRED_METHODS[self.method].guarantee

    @property
    def _margin(self) -> Margin | None:
        return None if self.margin is None else Margin("difference", self.margin)


@dataclass(frozen=True)
class PairedPower(PairedPlan):
    """The result of `paired_power`.

    Attributes
    ----------
    power : float
        The chance of a significant result.
    size, size_upper : float
        The true error rate lies between these. In a design too large for its whole rule, they are only the error rate
        at one rate of discordant pairs, and alpha.
    level_guaranteed : bool
        Whether the error rate is proven to be at most alpha.
    pairs, control_only_rate, treatment_only_rate, alpha, alternative, method, beta, margin
        The design and the options in force.

    Examples
    --------
    >>> exactcrit.paired_power(20, 0.1, 0.3).size_upper <= 0.05
    True
    """

    pairs: int
    power: float
    size: float
    size_upper: float


@dataclass(frozen=True)
class PairedSampleSize(PairedPlan):
    """The result of `paired_sample_size`.

    Attributes
    ----------
    n : int
        The number of pairs.
    power, target : float
        The power with that many, and the power that was asked for.
    stable_n, searched_to
        The target held at every number tried from `stable_n` to `searched_to`. `stable_n` is None if it did not hold at
        the last.
    powers, tried
        The power at each number in `tried`. If that is None, every number from 1 was tried, and `n` is the least.
    level_guaranteed : bool
        Whether the error rate is proven to be at most alpha.
    control_only_rate, treatment_only_rate, alpha, alternative, method, beta, margin
        The assumed rates and the options in force.

    Examples
    --------
    >>> found = exactcrit.paired_sample_size(0.05, 0.5)
    >>> found.n, found.stable_n
    (18, 18)
    """

    target: float
    n: int
    power: float
    stable_n: int | None
    searched_to: int
    powers: tuple[float, ...]
    tried: tuple[int, ...] | None


class _Planned(NamedTuple):
    """A test whose number of pairs is still open. `rates` are those of the control-only and treatment-only pairs."""

    test: PairedTest
    alpha: float
    rates: tuple[float, float]
    rows: Rows

    def power(self, pairs: int) -> float:
        from precompute.exact import paired_power  # loads NumPy

        self.test.check_pvalue(pairs)
        needs_rule = self.test.options.method in ("sup", "e+m")
        row, _ = (rule if needs_rule else rule_if_stored)(self.rows, self.test, pairs, self.alpha)
        return paired_power.power(self.test, pairs, self.alpha, self.rates, row)

    def power_and_size(self, pairs: int) -> tuple[float, Enclosure]:
        from precompute.exact import paired_power  # loads NumPy

        if self.test.has_rule(pairs):
            row, _ = rule(self.rows, self.test, pairs, self.alpha)
            size = Enclosure(row.size, row.size_upper, row.pi)
            return paired_power.power(self.test, pairs, self.alpha, self.rates, row), size
        mean = sum(self.rates) / 2
        at_equal_rates = self._replace(rates=(mean, mean)).power(pairs)
        at_most = self.alpha if self.test.options.level_guaranteed else 1.0
        return self.power(pairs), Enclosure(max(at_equal_rates * (1 - 1e-9) - 1e-14, 0.0), at_most, None)

    def result_fields(self) -> dict[str, Any]:
        """Return the fields of `PairedPlan`."""
        options = self.test.options
        return {
            "control_only_rate": self.rates[0],
            "treatment_only_rate": self.rates[1],
            "alpha": self.alpha,
            "alternative": options.alternative,
            "method": options.method,
            "beta": options.beta or None,
            "margin": self.test.margin or None,
            "level_guaranteed": options.level_guaranteed,
        }


def _check_rates(control_only_rate: object, treatment_only_rate: object) -> tuple[float, float]:
    rates = checks.rate("control_only_rate", control_only_rate), checks.rate("treatment_only_rate", treatment_only_rate)
    if sum(rates) > 1 + 1e-12:
        raise InputError(
            f"control_only_rate and treatment_only_rate add up to {sum(rates):.10g}, which is above 1; "
            "each is the rate of pairs that respond under that condition alone, and not the condition's own rate"
        )
    return rates


@checked
def paired_power(
    pairs: _Pairs,
    control_only_rate: _ControlOnly,
    treatment_only_rate: _TreatmentOnly,
    *,
    alpha: Alpha = DEFAULT_ALPHA,
    alternative: Alternative = "two-sided",
    method: Method = "sup",
    beta: Beta = DEFAULT_BETA,
    margin: PairedMargin = None,
    store: StoreChoice = None,
) -> PairedPower:
    """Compute the exact power of `paired`, at the true rates of the two kinds of discordant pair.

    The difference of those rates is that of the two conditions' rates, and their sum is the rate of discordant pairs.

    Returns
    -------
    PairedPower
        The power, and the test's true error rate.

    Examples
    --------
    >>> round(exactcrit.paired_power(60, 0.1, 0.3).power, 4)
    0.6647
    """
    pairs = check_pairs(pairs)
    test = paired_test(alternative, method, beta, margin, "convex")
    planned = _Planned(test, alpha, _check_rates(control_only_rate, treatment_only_rate), rows_of(store))
    power, size = planned.power_and_size(pairs)
    return PairedPower(**planned.result_fields(), pairs=pairs, power=power, size=size.lower, size_upper=size.upper)


def powers_along(result: PairedPower, differences: Sequence[float]) -> list[float]:
    """Return the same test's power at other differences of the rates, with the rate of discordant pairs held."""
    from precompute.exact import paired_power  # loads NumPy

    test = paired_test(result.alternative, result.method, result.beta or DEFAULT_BETA, result.margin, "convex")
    row = rule(rows_of(None), test, result.pairs, result.alpha)[0] if test.has_rule(result.pairs) else None
    discordance = result.control_only_rate + result.treatment_only_rate
    path = [((discordance - difference) / 2, (discordance + difference) / 2) for difference in differences]
    return [paired_power.power(test, result.pairs, result.alpha, rates, row) for rates in path]


@checked
def paired_sample_size(
    control_only_rate: _ControlOnly,
    treatment_only_rate: _TreatmentOnly,
    *,
    power: Annotated[float, probability("The power to reach.")] = 0.8,
    alpha: Alpha = DEFAULT_ALPHA,
    alternative: Alternative = "two-sided",
    method: Method = "sup",
    beta: Beta = DEFAULT_BETA,
    margin: PairedMargin = None,
    max_n: _MaxN = None,
    progress: bool = False,
    store: StoreChoice = None,
) -> PairedSampleSize:
    """Find the number of pairs at which the exact power of `paired` reaches a target.

    Returns
    -------
    PairedSampleSize
        The number of pairs, its power, and the number from which the target held.

    Raises
    ------
    InputError
        If the target is out of reach.

    Notes
    -----
    Large numbers of pairs are tried in steps. A smaller number may then reach the target too, unless `max_n` asks for
    every one.

    Examples
    --------
    >>> exactcrit.paired_sample_size(0.1, 0.3).n
    77
    """
    from lookup.printing.progress import progress_bar

    test = paired_test(alternative, method, beta, margin, "convex")
    planned = _Planned(test, alpha, _check_rates(control_only_rate, treatment_only_rate), rows_of(store))
    if max_n is not None:
        test.check_pvalue(max_n)
    z_alpha, guess = _normal_approximation(planned, power)
    search = Search(planned.power, power, z_alpha, guess, max_n or _most_pairs(guess, power))
    is_quick = method == "conditional" or (method == "sup" and not test.margin)
    every = max_n or (_EVERY_QUICK if is_quick else _EVERY_OTHER)
    with progress_bar("numbers of pairs", shown=progress, after=_QUIET_SECONDS) as report:
        tried = search.run(every, report)

    reached = [n for n in tried if search.powers[n] >= power]
    if not reached:
        raise _out_of_reach(search, power, max_n)
    last_short = max((n for n in tried if search.powers[n] < power), default=0)
    return PairedSampleSize(
        **planned.result_fields(),
        target=power,
        n=reached[0],
        power=search.powers[reached[0]],
        stable_n=next((n for n in reached if n > last_short), None),
        searched_to=tried[-1],
        powers=tuple(search.powers[n] for n in tried),
        tried=tuple(tried) if len(tried) < tried[-1] else None,
    )


def _normal_approximation(planned: _Planned, target: float) -> tuple[float, float]:
    """Return the critical z, and n by n = variance * ((z_alpha + z_power) / gap)². No effect is refused."""
    control_only, treatment_only = planned.rates
    test = planned.test
    alternative = test.options.alternative
    difference = treatment_only - control_only
    gap = extremeness(difference - test.margin, alternative)
    if gap <= 1e-14 * sum(planned.rates):
        asked = f"{alternative} with the {test.null}" if test.margin else alternative
        raise InputError(
            f"the power is out of reach at any n: treatment - control is {difference:.10g}, "
            f"which is no effect for {asked}"
        )
    # A margin gives the score a variance even where no pair is discordant.
    variance = max(control_only + treatment_only - difference**2, abs(test.margin) * (1 - abs(test.margin)))
    z_alpha = -probit(max(planned.alpha / tail_count(alternative), 1e-300))
    z_sum = max(z_alpha + probit(target), 0.0)
    return z_alpha, max(variance / gap * z_sum**2 / gap, 1.0)


def _most_pairs(guess: float, target: float) -> int:
    """Return the limit of a search. One that is plainly hopeless is refused before any work."""
    if guess > 2 * MAX_PAIRS:
        about = f"about {guess:.2g}" if math.isfinite(guess) else "countless"
        raise InputError(f"power {target} is out of reach: it would take {about} pairs, and the limit is {MAX_PAIRS:,}")
    return MAX_PAIRS


def _out_of_reach(search: Search, target: float, max_n: int | None) -> InputError:
    last = max(search.powers, default=0)
    so_far = f" up to {last:,} pairs, where it is {search.powers[last]:.4f}" if last else ""
    if search.refusal:
        advice = f"it would take about {float(f'{search.guess:.2g}'):,.12g} pairs, and {search.refusal}"
    else:
        advice = "raise max_n, or plan for a larger effect" if max_n else "plan for a larger effect"
    return InputError(f"power {target} is out of reach{so_far}; {advice}")
