"""The power of a planned design if the true rates are a little off."""

import math
from collections.abc import Mapping
from typing import Any

import lookup
from lookup.options import options_of
from lookup.printing import figures
from lookup.reports.description import Column, Description
from precompute.model.errors import InputError

_TITLE = "Power if the rates are not as expected"
_OF_A_PAIRED_TEST = ("alpha", "alternative", "method", "beta", "margin")
_SHIFTS = (-1, 0, 1)


def nearby_powers(plan: lookup.Power | lookup.SampleSize, options: Mapping[str, Any], store: Any) -> Description:
    """Return a table with a row for each rate of the control, and a column for each set of the treated rates."""
    control, *treated = plan.rates
    null = plan._margin.arm_rate(control) if plan._margin else control
    step = _step(max(abs(rate - null) for rate in treated))
    controls = [rates[0] for rates in _shifted([control], step)]
    test = {name: value for name, value in options.items() if name in options_of(lookup.power)}

    def power_at(rates: list[float]) -> str:
        try:
            found = lookup.power(plan.trials, rates, store=store, **test)
        except InputError:
            return "-"
        if isinstance(plan, lookup.SampleSize) and plan.goal == "all":
            return _percent(found.all or 0.0)
        if isinstance(plan, lookup.SampleSize) and found.any is not None:
            return _percent(found.any)
        return _percent(found.power)

    columns = [Column("Rate in the control", "name", [_rates([rate]) for rate in controls])]
    for rates in _shifted(treated, step):
        columns.append(Column(f"Treated: {_rates(rates)}", "estimate", [power_at([each, *rates]) for each in controls]))
    return Description(_TITLE, columns, ["The groups keep their planned sizes."])


def nearby_powers_of_pairs(
    plan: lookup.PairedPower | lookup.PairedSampleSize, options: Mapping[str, Any], store: Any
) -> Description:
    """Return a table with the rate of one kind of discordant pair down the side, and the other's across the top."""
    pairs = plan.pairs if isinstance(plan, lookup.PairedPower) else plan.n
    step = _step(abs(plan.treatment_only_rate - plan.control_only_rate - (plan.margin or 0.0)))
    controls = [rates[0] for rates in _shifted([plan.control_only_rate], step)]
    test = {name: value for name, value in options.items() if name in _OF_A_PAIRED_TEST}

    def power_at(control_only: float, treatment_only: float) -> str:
        try:
            return _percent(lookup.paired_power(pairs, control_only, treatment_only, store=store, **test).power)
        except InputError:  # the two rates add up to more than 1
            return "-"

    columns = [Column("Respond under the control only", "name", [_rates([rate]) for rate in controls])]
    for [rate] in _shifted([plan.treatment_only_rate], step):
        powers = [power_at(each, rate) for each in controls]
        columns.append(Column(f"Treatment only: {_rates([rate])}", "estimate", powers))
    return Description(_TITLE, columns, ["The number of pairs stays as planned."])


def _step(effect: float) -> float:
    """Return a round number of about a quarter of the effect."""
    quarter = effect / 4
    if quarter < 1e-12:
        return 0.05
    unit = 10.0 ** math.floor(math.log10(quarter * 1.001))
    return max(unit * times for times in (1, 2, 5) if unit * times <= quarter * 1.001)


def _shifted(rates: list[float], step: float) -> list[list[float]]:
    """Return the rates a step lower, as they are, and a step higher, as far as they stay rates."""
    found = [[round(min(max(rate + shift * step, 0), 1), 14) for rate in rates] for shift in _SHIFTS]
    return [each for place, each in enumerate(found) if each not in found[:place]]


def _rates(rates: list[float]) -> str:
    return ", ".join(f"{100 * rate:.6g}%" for rate in rates)


def _percent(power: float) -> str:
    return f"{figures.fixed(100 * power, 1, -1)}%"
