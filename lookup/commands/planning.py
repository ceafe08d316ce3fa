"""The commands `power` and `sample-size`, and the same for pairs."""

from typing import Annotated, Any

import lookup
from lookup.commands.lookups import design, group_sizes
from lookup.labels import STUDY
from lookup.options import forwards, numbers, options_of, take, warn_of_no_effect
from precompute.model.errors import InputError
from precompute.model.wording import listed

_RATES = numbers("The true success rates, control first.", "P,P,...").labelled(
    "Expected rate in each group", STUDY, "The share affected, with the control first: 10%, 40%."
)
_LOGISTIC = numbers("In place of --rates: a logistic curve over the scores.", "BASELINE,SLOPE").labelled(
    "Logistic curve", hint="In place of the rates: the baseline and the slope over the doses."
)
_Trials = Annotated[list[int] | None, numbers("The group sizes, control first; or give --n0, --n and --k.", "N,N,...")]
_Numbers = list[float] | None
_Rates = Annotated[_Numbers, _RATES]
_Logistic = Annotated[_Numbers, _LOGISTIC]


def _true_rates(rates: _Numbers, logistic: _Numbers, scores: _Numbers, groups: int = 0) -> Any:
    if logistic is None:
        return rates
    if rates is not None or len(logistic) != 2 or not (scores or groups):
        raise InputError(f"--logistic takes BASELINE,SLOPE and goes with --scores, not --rates; got {listed(logistic)}")
    return lookup.logistic_rates(logistic[0], logistic[1], scores or range(groups))


@forwards(design, lookup.power)
def power(
    trials: _Trials = None, rates: _Rates = None, logistic: _Logistic = None, **options: Any
) -> lookup.Power | lookup.SizeCurve:
    """Exact power at the given rates. Without rates, the size at every common rate."""
    sizes = group_sizes(trials, take(options, options_of(design)))
    truth = _true_rates(rates, logistic, options.get("scores"), len(sizes))
    if truth is None:
        if options.pop("equivalence", None) is not None:
            raise InputError("--equivalence needs --rates: give the true rates, control first, such as --rates 0.8,0.8")
        for name, value in take(options, ["procedure"]).items():
            warn_of_no_effect(name, value, "it goes with rates")
        return lookup.size_curve(sizes, **options)
    return lookup.power(sizes, truth[0] if len(truth) == 1 else truth, **options)


@forwards(power, without=["rates", "logistic", "procedure", "equivalence"])
def size(**options: Any) -> object:
    return power(**options)


@forwards(lookup.sample_size)
def sample_size(rates: _Rates = None, logistic: _Logistic = None, **options: Any) -> lookup.SampleSize:
    """The smallest design that reaches a power, and from where on the power holds."""
    if (truth := _true_rates(rates, logistic, options.get("scores"))) is None:
        raise InputError("--rates is missing: give the true rates, control first, such as --rates 0.1,0.4")
    return lookup.sample_size(truth, progress=True, **options)


@forwards(lookup.paired_power)
def paired_power(**options: Any) -> lookup.PairedPower:
    """Exact power of a test of pairs, at the true rates of the two kinds of discordant pair."""
    return lookup.paired_power(**options)


@forwards(lookup.paired_sample_size)
def paired_sample_size(**options: Any) -> lookup.PairedSampleSize:
    """The least number of pairs that reaches a power, and from where on the power holds."""
    return lookup.paired_sample_size(progress=True, **options)
