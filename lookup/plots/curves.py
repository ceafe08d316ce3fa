"""Size against the common rate, and power curves."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from lookup.analysis.means.dunnett import dunnett_constants
from lookup.analysis.planning.pairs import PairedSampleSize
from lookup.analysis.planning.power import Power, SizeCurve, size_curve
from lookup.analysis.planning.power import power as exact_power
from lookup.analysis.planning.sample_size import SampleSize
from lookup.analysis.rates.trend import TrendCriticalValue
from lookup.catalog.critical import CriticalValue
from lookup.labels import SHARED
from lookup.reports import words
from precompute.model.limits import MAX_TREATMENTS
from precompute.model.margins import Margin
from precompute.model.options import DEFAULT_BETA, PVALUE_STATISTICS
from precompute.model.wording import listed

GUIDE: dict[str, Any] = {"color": "0.35", "linewidth": 0.9, "linestyle": "--"}
RATE_LABEL = "common success rate π"
_NOT_NORMAL = ("difference", *PVALUE_STATISTICS)  # statistics that no normal constant applies to


def _options(result: CriticalValue | TrendCriticalValue | SizeCurve | Power) -> dict[str, Any]:
    options = {name: getattr(result, name, None) for name in ("alpha", "alternative", "method", "scores")}
    margin = {name: getattr(result, name) for name in ("margin", "measure") if hasattr(result, name)}
    statistic = "pooled" if options["scores"] else getattr(result, "statistic", "pooled")
    return options | {"statistic": statistic, "beta": result.beta or DEFAULT_BETA} | margin


def size_of_rule(result: CriticalValue, ax: Axes) -> None:
    size(size_curve(result.trials, **_options(result)), ax)


def size_of_trend_rule(result: TrendCriticalValue, ax: Axes) -> None:
    size(size_curve(result.trials, **_options(result)), ax)


def size(curve: SizeCurve, ax: Axes) -> None:
    """Koch and Hothorn's Figure 1."""
    name = SHARED["method"].choice(curve.method) if curve.threshold is None else f"threshold {curve.threshold}"
    [line] = ax.plot(curve.rates, curve.sizes, label=name)
    if curve.pi is not None:
        ax.plot(
            curve.pi, curve.size_upper, "o", color=line.get_color(), label=f"its certified peak, {curve.size_upper:.4g}"
        )
    if comparison := _normal_theory(curve):
        label, options = comparison
        other = size_curve(curve.trials, curve.rates, **_options(curve) | options)
        ax.plot(other.rates, other.sizes, label=f"{label}: size {other.size_upper:.4g}")
    ax.axhline(curve.alpha, label=f"α = {curve.alpha}", **GUIDE)
    statistic = SHARED["statistic"].choice(curve.statistic)
    title = f"Groups of {listed(curve.trials)}\n{statistic}, {words.sides(curve.alternative)}"
    rate = f"control's rate, on the boundary of the {curve._margin}" if curve._margin else RATE_LABEL
    ax.set(xlabel=rate, ylabel="probability of a false rejection", xlim=(0, 1), title=title)
    ax.set_ylim(bottom=0)


def _normal_theory(curve: SizeCurve) -> tuple[str, dict[str, Any]] | None:
    k, df = len(curve.trials) - 1, sum(curve.trials) - len(curve.trials)
    if curve.threshold is not None or curve.method == "asymptotic" or curve.statistic in _NOT_NORMAL:
        return None
    if curve.scores is not None:
        return "asymptotic test", {"method": "asymptotic"}
    if k > MAX_TREATMENTS or curve.alpha >= 0.5:
        return None
    sides = "two-sided" if curve.alternative == "central" else curve.alternative
    found = dunnett_constants(
        k, df=df or math.inf, trials=curve.trials, alpha=curve.alpha, alternative=sides, procedure="single-step"
    )
    return f"Dunnett's constant {found.values[0]:.2f}", {"method": "sup", "threshold": found.values[0]}


def power(result: Power, ax: Axes) -> None:
    """From equal rates through the given ones, straight in the logits: for a trend, the logistic curves."""
    if result.equivalence:
        _power_of_equivalence(result, result.equivalence, ax)
        return
    rates, shares = np.array(result.rates), np.linspace(0, 1.5, 31)
    if rates.min() > 0 and rates.max() < 1:
        logits = np.log(rates / (1 - rates))
        path = 1 / (1 + np.exp(-logits[0] - np.outer(shares, logits - logits[0])))
    else:
        path = rates[0] + np.outer(shares / 1.5, rates - rates[0])
    points = [
        exact_power(
            result.trials,
            each.tolist(),
            threshold=result.threshold,
            procedure=result.procedure or "single-step",
            **_options(result),
        )
        for each in path
    ]
    farthest = int(np.abs(rates - rates[0]).argmax())
    method = SHARED["method"].choice(result.method)
    [line] = ax.plot(path[:, farthest], [point.power for point in points], label=f"{method}, global test")
    if result.each is not None and len(result.each) > 1:
        every = [point.all or 0.0 for point in points]
        ax.plot(path[:, farthest], every, ":", color=line.get_color(), label=f"{method}, all arms")
    ax.plot(rates[farthest], result.power, "o", color=line.get_color())
    title = f"Exact power through the rates {', '.join(f'{rate:.3g}' for rate in rates)}"
    title += f"\n{_level(result)}"
    ax.set(xlabel=f"success rate of group {farthest}", ylabel="power", ylim=(0, 1.02), title=title)


def _power_of_equivalence(result: Power, margins: tuple[float, float], ax: Axes) -> None:
    """As the first arm's rate goes from one margin to the other."""
    control, rate, *others = result.rates
    ends = np.clip([Margin(result.measure, margin).arm_rate(control) for margin in margins], 0, 1)
    path = np.linspace(min(ends[0], rate), max(ends[1], rate), 31)
    options: dict[str, Any] = {"alpha": result.alpha, "measure": result.measure, "equivalence": margins}
    points = [exact_power(result.trials, [control, each, *others], **options) for each in path.tolist()]
    ax.plot(path, [point.each[0] for point in points if point.each], label="group 1 is shown to be equivalent")
    ax.plot(rate, result.each[0] if result.each else result.power, "o", color="C0")
    ax.vlines(ends, 0, 1.02, label="margins", **GUIDE)
    title = f"Exact power at the control's rate {control:.3g}\n{_level(result)}"
    ax.set(xlabel="success rate of group 1", ylabel="power", ylim=(0, 1.02), title=title)


def _level(result: Power | SampleSize) -> str:
    threshold = getattr(result, "threshold", None)
    own = f"α = {result.alpha}" if threshold is None else f"threshold {threshold} (nominal α = {result.alpha})"
    if result.equivalence:
        return f"{own}, equivalence of the {result.measure} within {listed(result.equivalence)}"
    return f"{own}, {words.sides(result.alternative)}"


def power_by_n(result: SampleSize, ax: Axes) -> None:
    draw_search(result, ax)
    ax.set(xlabel="size n of each treated group", title=f"Rates {listed(result.rates)}\n{_level(result)}")


def draw_search(result: SampleSize | PairedSampleSize, ax: Axes) -> None:
    """The power at each size that was tried, with the target and the sizes that reach it."""
    method = SHARED["method"].choice(result.method)
    [line] = ax.plot(
        result.tried or range(1, result.searched_to + 1), result.powers, marker=".", markersize=3, label=method
    )
    ax.plot(result.n, result.power, "o", color=line.get_color(), label=f"first reached at n = {result.n}")
    if result.stable_n not in (None, result.n):
        ax.axvline(
            result.stable_n or 0, color=line.get_color(), linewidth=0.8, label=f"held from n = {result.stable_n}"
        )
    ax.axhline(result.target, label=f"target {result.target}", **GUIDE)
    ax.set(ylabel="exact power", ylim=(0, 1.02))
