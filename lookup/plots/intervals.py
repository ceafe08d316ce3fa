"""Confidence intervals against the control, an arm a row."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import AutoLocator, FuncFormatter, LogLocator, NullFormatter

from lookup.analysis.means.dunnett import Dunnett
from lookup.analysis.means.one_way import dunnett_summary
from lookup.analysis.ranks.effects import RelativeEffects
from lookup.analysis.rates.equivalence import Equivalence
from lookup.analysis.rates.intervals import Intervals
from lookup.analysis.rates.many_to_one import ManyToOne
from lookup.analysis.rates.paired import Paired
from lookup.plots.curves import GUIDE
from lookup.reports.equivalence import intervals_of
from lookup.reports.pairs import kind_of_limits
from lookup.reports.rates import kind_of_intervals, margin_intervals
from precompute.model.errors import InputError
from precompute.model.intervals import confidence
from precompute.model.wording import printable


def rates(result: Intervals, ax: Axes) -> None:
    values, ratio = np.array([result.lower, result.estimates, result.upper]), result.measure != "difference"
    if result.alternative == "less":
        values[0] = 0.0 if ratio else -np.inf
    if result.alternative == "greater":
        values[2] = np.inf
    _draw(ax, result.groups, f"{kind_of_intervals(result)}\n", values, 1.0 if ratio else 0.0, logarithmic=ratio)
    ax.set_xlabel(_measure(result))


def _measure(result: Intervals) -> str:
    measure = result.measure.replace("-", " ")
    if result.adjusted_for:
        measure = f"common {measure}"
    return f"{measure}: treatment {'minus' if result.measure == 'difference' else 'over'} control"


def margin(result: ManyToOne, ax: Axes) -> None:
    if result.margin is None:
        raise InputError("the kind margin needs a test with a margin")
    _against_margins(margin_intervals(result), [result.margin], ax)


def equivalence(result: Equivalence, ax: Axes) -> None:
    _against_margins(intervals_of(result), result.margins, ax)


def _against_margins(found: Intervals, margins: Sequence[float], ax: Axes) -> None:
    is_ratio = found.measure == "ratio"
    values = np.array([found.lower, found.estimates, found.upper])
    title = f"{kind_of_intervals(found)}\n"
    _draw(ax, found.groups, title, values, 1.0 if is_ratio else 0.0, logarithmic=is_ratio, margins=margins)
    ax.set_xlabel(_measure(found))


def paired(result: Paired, ax: Axes) -> None:
    lower = -np.inf if result.alternative == "less" else result.lower
    upper = np.inf if result.alternative == "greater" else result.upper
    values = np.array([[lower], [result.estimate], [upper]])
    margins = [] if result.margin is None else [result.margin]
    _draw(ax, result.groups, f"{kind_of_limits(result)}\n", values, 0.0, margins=margins)
    ax.set_xlabel("difference in pairs: treatment minus control")


def effects(result: RelativeEffects, ax: Axes) -> None:
    _draw(ax, result.groups, _title(result.alpha), np.array([result.lower, result.estimates, result.upper]), 0.5)
    ax.set(xlabel=result.effect, xlim=(0, 1))


def differences(result: Dunnett, ax: Axes) -> None:
    if result.estimates is None:
        raise InputError("confidence bounds need data: use dunnett_summary or dunnett_samples; they are single-step")
    lower, upper = (result.lower, result.upper) if result.lower and result.upper else _single_step(result)
    _draw(ax, result.groups, _title(result.alpha), np.array([lower, result.estimates, upper]), 0.0)
    stepwise = f"\nThe intervals are single-step; the {result.procedure} test can reject where one holds 0."
    ax.set_xlabel("difference from the control's mean" + ("" if result.procedure == "single-step" else stepwise))


def _single_step(result: Dunnett) -> tuple[Sequence[float], Sequence[float]]:
    """A stepwise test has no bounds of its own."""
    assert result.means and result.sds and result.trials
    options: dict[str, Any] = {"alpha": result.alpha, "alternative": result.alternative, "procedure": "single-step"}
    found = dunnett_summary(result.means, result.sds, result.trials, variances=result.variances, **options)
    return found.lower or (), found.upper or ()


def _title(alpha: float) -> str:
    return f"Simultaneous {confidence(alpha)} intervals "


def _draw(
    ax: Axes,
    groups: Sequence[str],
    title: str,
    values: np.ndarray,
    no_effect: float,
    *,
    logarithmic: bool = False,
    margins: Sequence[float] = (),
) -> None:
    """`values` are the lower limits, the estimates and the upper limits. An open end is an arrow at the edge."""
    with np.errstate(divide="ignore"):
        places, centre = (np.log10(each) if logarithmic else each for each in (values, np.array([no_effect, *margins])))
    shown = np.append(places[np.isfinite(places)], centre)
    room = 0.1 * np.ptp(shown) or 1.0
    edges = np.array([shown.min() - room, shown.max() + room])
    (lower, estimates, upper), edges = (10**each if logarithmic else each for each in (np.clip(places, *edges), edges))
    rows, finite = np.arange(len(estimates)), np.isfinite(places)
    ax.hlines(rows, lower, upper, linewidth=2)
    ax.plot(estimates[finite[1]], rows[finite[1]], "o", color="C0")
    for ends, closed, arrow in ((lower, finite[0], "<"), (upper, finite[2], ">")):
        ax.plot(ends[~closed], rows[~closed], arrow, color="C0", clip_on=False)
    ax.axvline(no_effect, **GUIDE)
    for margin in margins:
        ax.axvline(margin, color="C3", linewidth=1.2, label=f"margin {margin:g}")
    if logarithmic:
        ax.set_xscale("log")
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if edges[1] / edges[0] < 2000 else (1,)))
        if edges[1] / edges[0] < 4:  # as between the margins of equivalence, where those ticks would be too few
            ax.xaxis.set_major_locator(AutoLocator())
        ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        ax.xaxis.set_minor_formatter(NullFormatter())
    ax.set_yticks(rows, [printable(name) for name in groups[1:]], parse_math=False)
    ax.set(xlim=edges, ylim=(len(rows) - 0.5, -0.5))
    ax.set_title(f"{title}against {printable(groups[0])}", parse_math=False)
