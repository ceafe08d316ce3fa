"""The power of a test of pairs."""

import numpy as np
from matplotlib.axes import Axes

from lookup.analysis.planning.pairs import PairedPlan, PairedPower, PairedSampleSize, powers_along
from lookup.plots.curves import GUIDE, draw_search
from precompute.model import headings

_POINTS = 31


def _test(result: PairedPlan) -> str:
    margin = "" if result.margin is None else f", margin {result.margin:g}"
    return f"α = {result.alpha}, {headings.direction(result.alternative, result._margin)}{margin}"


def power(result: PairedPower, ax: Axes) -> None:
    """Against the difference of the rates, with the rate of discordant pairs held."""
    discordance = result.control_only_rate + result.treatment_only_rate
    difference = result.treatment_only_rate - result.control_only_rate
    null = result.margin or 0.0
    differences = np.linspace(null, null + 1.5 * (difference - null), _POINTS).clip(-discordance, discordance)
    ax.plot(differences, powers_along(result, differences.tolist()), label=result.method)
    ax.plot(difference, result.power, "o", color="C0")
    ax.axhline(result.alpha, label=f"α = {result.alpha}", **GUIDE)
    title = f"Exact power of {result.pairs:,} pairs, {discordance:.3g} of them discordant\n{_test(result)}"
    ax.set(xlabel="difference: treatment minus control", ylabel="power", ylim=(0, 1.02), title=title)


def power_by_n(result: PairedSampleSize, ax: Axes) -> None:
    draw_search(result, ax)
    rates = f"Control only {result.control_only_rate:g}, treatment only {result.treatment_only_rate:g}"
    ax.set(xlabel="number of pairs n", title=f"{rates}\n{_test(result)}")
