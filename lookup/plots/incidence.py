"""Incidence by dose, with the exact interval of each rate."""

from collections.abc import Sequence
from itertools import compress

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter
from scipy.stats import binomtest

from lookup.analysis.rates.many_to_one import ManyToOne
from lookup.analysis.rates.no_effect import NoEffectDose
from lookup.analysis.rates.trend import Trend
from lookup.analysis.results import DataResult
from lookup.plots import breakdowns
from lookup.plots.measurements import mark_verdict
from lookup.printing.terminal import cell_lines
from lookup.studies.findings import Measurement
from lookup.studies.result import Study
from precompute.model.errors import InputError
from precompute.model.intervals import confidence
from precompute.model.listing import plain_decimal
from precompute.model.wording import printable

_MOST_FINDINGS = 10
_LEAST_GAP = 0.12  # of the range; doses that are closer are drawn evenly spaced


def of_groups(result: ManyToOne | Trend | NoEffectDose, ax: Axes) -> None:
    places = _axis(ax, result.groups, getattr(result, "scores", None), _heading(result, "score"), result.alpha)
    reject = [False] * len(places) if isinstance(result, Trend) else [False, *result.reject]
    if result.adjusted_for:
        breakdowns.of_groups(ax, places, result.successes, result.trials, reject, result.adjusted_for)
    else:
        _series(ax, places, result.successes, result.trials, reject, result.alpha, None)
    if isinstance(result, NoEffectDose):
        mark_verdict(ax, result.verdict, result.groups, places)
    _explain_marks(ax, result.alpha)


def of_study(study: Study, ax: Axes) -> None:
    count = len(study.findings)
    if count > _MOST_FINDINGS:
        raise InputError(
            f"that is {count:,} findings, beyond the {_MOST_FINDINGS} that a plot can tell apart; use --where"
        )
    if study._is_measured:
        return _means(study, ax)
    by_group = [set(doses) - {None} for doses in zip(*(finding.doses for finding in study.findings), strict=True)]
    doses = [dose for each in by_group for dose in each if dose is not None]
    places = _axis(
        ax, study.groups, doses if set(map(len, by_group)) == {1} else None, _heading(study, "dose"), study.alpha
    )
    step = 0.4 * np.diff(np.sort(places)).min() / max(count, 4)  # so that no interval hides another
    for number, each in enumerate(study.findings):
        shifted = [place + (number - (count - 1) / 2) * step for place in places]
        label = ", ".join(each.key) or None
        if study.adjusted_for:
            breakdowns.of_finding(ax, shifted, each, label, study.adjusted_for)
        else:
            _series(ax, shifted, each.successes, each.trials, each.reject, study.alpha, label)
    _explain_marks(ax, study.alpha)
    if study.title:
        ax.set_title(printable(study.title), parse_math=False)


def _means(study: Study, ax: Axes) -> None:
    """Parameters differ in their units, so each is drawn against its control."""
    places = _axis(ax, study.groups, None, "", study.alpha)
    for each in study.findings:
        if isinstance(each, Measurement) and (control := each.means[0]):
            shares = [np.nan if mean is None else mean / control for mean in each.means]
            [line] = ax.plot(places, shares, "o-", linewidth=1, label=breakdowns.as_label(", ".join(each.key) or None))
            for place in compress(zip(places, shares, strict=True), each.reject):
                ax.annotate("*", place, ha="center", va="bottom", color=line.get_color(), fontsize="large")
    ax.set_ylabel("mean, as a share of the control's")
    ax.set_title(printable(study.title or "Means"), parse_math=False)
    _explain_marks(ax, study.alpha)


def _heading(result: DataResult, default: str) -> str:
    reading = result.reading
    return reading.columns.get("score", default) if reading and reading.scores_by != "option" else default


def _explain_marks(ax: Axes, alpha: float) -> None:
    label = f"* significant at α = {alpha}"
    if any(text.get_text() == "*" for text in ax.texts) and label not in ax.get_legend_handles_labels()[1]:
        ax.plot([], [], " ", color="none", label=label)


def _axis(ax: Axes, groups: Sequence[str], doses: Sequence[float] | None, heading: str, alpha: float) -> list[float]:
    """Labels the axes, and returns each group's place."""
    places, names, label = list(map(float, range(len(groups)))), [[printable(name)] for name in groups], "group"
    if doses is not None:
        to_scale = np.diff(np.sort(doses)).min() > _LEAST_GAP * np.ptp(doses)
        places = list(doses) if to_scale else np.argsort(np.argsort(doses, kind="stable")).astype(float).tolist()
        label = printable(heading) + ("" if to_scale else " (not to scale)")
        for name, dose in zip(names, map(plain_decimal, doses), strict=True):
            name[:0] = [] if name[0].split(" ")[0] == dose else [dose]
    ticks = ["\n".join(line for part in name for line in cell_lines(part, 14)) for name in names]
    ax.set_xticks(places, ticks, parse_math=False)
    ax.set_xlabel(label, parse_math=False)
    ax.set(ylabel="incidence", title=f"Incidence with exact {confidence(alpha)} intervals (Clopper-Pearson)")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.margins(x=0.08)
    return places


def _series(
    ax: Axes,
    places: Sequence[float],
    successes: Sequence[int],
    trials: Sequence[int],
    reject: Sequence[bool | None],
    alpha: float,
    label: str | None,
) -> None:
    examined = sorted(group for group in zip(places, successes, trials, map(bool, reject), strict=True) if group[2])
    xs, rates = [place for place, *_ in examined], [x / n for _, x, n, _ in examined]
    limits = [binomtest(x, n).proportion_ci(1 - alpha) for _, x, n, _ in examined]
    [line] = ax.plot(xs, rates, "o-", linewidth=1, label=breakdowns.as_label(label))
    ax.vlines(xs, [each.low for each in limits], [each.high for each in limits], color=line.get_color())
    marked = [(place, limit.high) for (place, *_, mark), limit in zip(examined, limits, strict=True) if mark]
    for place in marked:
        ax.annotate("*", place, ha="center", va="baseline", color=line.get_color(), fontsize="large")
