"""How each method's p-value comes from a curve over the common rate: Shan et al.'s Figure 1."""

from typing import Any

from matplotlib.axes import Axes

from lookup.analysis.planning.power import COMMON_RATES, size_curve
from lookup.analysis.rates.intersections import Intersections
from lookup.analysis.rates.many_to_one import ManyToOne
from lookup.analysis.rates.many_to_one import many_to_one as compare
from lookup.analysis.rates.trend import Trend
from lookup.groups.counts import Counts
from lookup.plots.curves import GUIDE, RATE_LABEL
from precompute.exact import curves
from precompute.model import headings, sides
from precompute.model.options import CSM, DEFAULT_BETA, Options
from precompute.model.records import Query
from precompute.model.trend import TrendDesign

_COLORS = {"sup": "C0", "berger-boos": "C0", "e+m": "C1", "conditional": "C2", "estimated": "C3"}


def _options(result: ManyToOne | Trend, statistic: str) -> Options:
    return Options(statistic, result.alternative, "berger-boos", result.beta or DEFAULT_BETA, "convex")


def _with_margin(result: ManyToOne, ax: Axes) -> None:
    """Only `sup` takes a margin, so there is one curve."""
    test = {name: getattr(result, name) for name in ("statistic", "alternative", "margin", "measure")}
    extreme = (max if result.alternative == "greater" else min)(result.statistics)
    curve = size_curve(result.trials, threshold=extreme, **test)
    [line] = ax.plot(curve.rates, curve.sizes, label=f"sup: {curve.size_upper:.4g} (chosen)")
    ax.plot(curve.pi or 0.0, curve.size_upper, "o", color=line.get_color())
    ax.axhline(result.alpha, label=f"α = {result.alpha}", **GUIDE)
    title = f"P-value with the {result._margin}, {headings.direction(result.alternative, result._margin)}"
    ax.set(xlabel="control's rate", ylabel="probability of an outcome as extreme", xlim=(0, 1), title=title)
    ax.set_ylim(bottom=0)


def _in_barnards_order(result: ManyToOne, ax: Axes) -> None:
    """Only `sup` goes with csm, so there is one curve: that of the most extreme arm, in the order of all arms."""
    by_side = {
        side: compare(result.successes, result.trials, statistic=CSM, alternative=side, procedure="single-step").pvalue
        for side in sides.directions(result.alternative)
    }
    side = min(by_side, key=by_side.__getitem__)
    pvalue = by_side[side]
    label = f"csm: {pvalue:.4g} (chosen)"
    if pvalue < 1:
        curve = size_curve(result.trials, threshold=pvalue, statistic=CSM, alternative=side)
        [line] = ax.plot(curve.rates, curve.sizes, label=label)
        ax.plot(curve.pi or 0.0, curve.size_upper, "o", color=line.get_color())
    else:
        ax.axhline(pvalue, label=label)
    ax.axhline(result.alpha, label=f"α = {result.alpha}", **GUIDE)
    title = f"P-value in Barnard's order, {side}"
    ax.set(xlabel=RATE_LABEL, ylabel="probability of an outcome as extreme", xlim=(0, 1), title=title)
    ax.set_ylim(bottom=0)


def many_to_one(result: ManyToOne, ax: Axes) -> None:
    if result._margin:
        return _with_margin(result, ax)
    if result.statistic == CSM:
        return _in_barnards_order(result, ax)
    options = _options(result, result.statistic)
    tests = Intersections(Counts(result.groups, result.successes, result.trials), options)
    _, design, total, statistics, _ = tests.observation(tests.arms)
    side = _side(options, statistics)
    query = Query(options.one_direction(), design, *options.directed(side, statistics[side], total, design.subjects))
    found = curves.of_arms(query, [_turned(side, rate) for rate in COMMON_RATES])
    if not found.curves and "sup" in found.pvalues and options._replace(method="sup").factored and query.score > 0:
        threshold = -query.score if side == "less" else query.score
        curve = size_curve(result.trials, threshold=threshold, statistic=result.statistic, alternative=side)
        found.curves["sup"] = list(curve.sizes)
    _draw(result, side, found, ax)


def trend(result: Trend, ax: Axes) -> None:
    options, design = _options(result, "trend"), TrendDesign.from_scores(result.trials, result.scores)
    side = _side(options, dict.fromkeys(options.directions, result.statistic))
    counted = [n - x if side == "less" else x for x, n in zip(result.successes, result.trials, strict=True)]
    rates = [_turned(side, rate) for rate in COMMON_RATES]
    _draw(result, side, curves.of_trend(options.one_direction(), design, counted, rates), ax)


def _side(options: Options, statistics: dict[str, float]) -> str:
    """For `central`, the more extreme direction is drawn, one-sided."""
    return max(statistics, key=lambda direction: options.score(direction, statistics[direction]))


def _turned(side: str, rate: float) -> float:
    return 1 - rate if side == "less" else rate


def _draw(result: ManyToOne | Trend, side: str, found: curves.PValueCurves, ax: Axes) -> None:
    observed = sum(result.successes) / sum(result.trials)
    low, high = sorted(_turned(side, rate) for rate in found.interval)
    points = {name: (observed if pi is None else _turned(side, pi), p) for name, (_, p, pi) in found.pvalues.items()}
    for method, point in points.items():
        label, color = f"{method}: {point[1]:.4g}", _COLORS[method]
        if method in found.curves:
            ax.plot(COMMON_RATES, found.curves[method], color=color, label=label)
            ax.plot(*point, "o", color=color)
        elif method == "conditional":
            ax.axhline(point[1], color=color, linewidth=1.2, label=label)
        elif method == "berger-boos":
            ax.axvspan(low, high, color=color, alpha=0.1, linewidth=0, label=f"{label} (peak here + β)")
        else:
            ax.plot(*point, "x" if method == "estimated" else "o", color=color, label=label)
    if result.method in points:
        ring: dict[str, Any] = {"markersize": 13, "markerfacecolor": "none", "color": "black", "clip_on": False}
        ax.plot(*points[result.method], "o", label=f"chosen: {result.method}", **ring)
    else:
        pvalue = result.pvalue / (2 if result.alternative == "central" else 1)
        ax.axhline(pvalue, color="black", linewidth=1.2, label=f"chosen: {result.method}, {pvalue:.4g}")
    ax.axhline(result.alpha, label=f"α = {result.alpha}", **GUIDE)
    # Without a supremum, only the rates near the observed one matter.
    span = (0, 1) if "sup" in points else (max(2 * low - high, 0), min(2 * high - low, 1))
    title = f"P-values by method, {side}"
    ax.set(xlabel=RATE_LABEL, ylabel="probability of an outcome as extreme", xlim=span, title=title)
    ax.set_ylim(bottom=0)
