"""Incidence by cluster or stratum, or adjusted for survival. A binomial interval would not hold, so none is drawn."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from lookup.analysis.rates.adjusted_for import AdjustedFor
from lookup.studies.findings import Finding
from precompute.model.wording import figure, printable

_MOST_NAMED = 9  # strata
_SPREAD = 0.4  # of the least gap between groups, over which a group's clusters are drawn


def as_label(text: str | None) -> str | None:
    """Matplotlib drops a label that starts with an underscore, and reads dollars as mathematics."""
    return text and printable(text).replace("$", r"\$").replace("_", " _", text.startswith("_"))


def of_groups(
    ax: Axes,
    places: Sequence[float],
    successes: Sequence[int],
    trials: Sequence[int],
    reject: Sequence[bool],
    adjusted: AdjustedFor,
) -> None:
    crude, columns = [x / n for x, n in zip(successes, trials, strict=True)], " and ".join(adjusted.columns)
    if adjusted.kind == "clusters":
        _clusters(ax, places, adjusted)
    elif adjusted.kind == "strata":
        _strata(ax, places, adjusted)
    elif adjusted.rates:
        _rates(ax, places, crude, [False] * len(crude), "crude", color="0.6")
    label = "crude" if adjusted.kind == "time" else "all"
    if adjusted.rates:
        label = f"poly-{figure(adjusted.poly)}"
    _rates(ax, places, adjusted.rates or crude, reject, label, color="black")
    ax.set_title(printable(f"Incidence by {columns}" if adjusted.parts else _title(adjusted)), parse_math=False)


def of_finding(ax: Axes, places: Sequence[float], finding: Finding, label: str | None, adjusted: AdjustedFor) -> None:
    crude = [x / n if n else None for x, n in zip(finding.successes, finding.trials, strict=True)]
    _rates(ax, places, finding._adjusted_rates() if adjusted.poly else crude, finding.reject, label)
    ax.set_title(printable(_title(adjusted)), parse_math=False)


def _title(adjusted: AdjustedFor) -> str:
    if adjusted.poly:
        return f"Incidence, adjusted for survival (poly-{figure(adjusted.poly)})"
    return f"Crude incidence; the tests allow for {' and '.join(adjusted.columns)}"


def _rates(
    ax: Axes,
    places: Sequence[float],
    rates: Sequence[float | None],
    reject: Sequence[bool | None],
    label: str | None,
    color: str | None = None,
) -> None:
    points = sorted((x, y, bool(mark)) for x, y, mark in zip(places, rates, reject, strict=True) if y is not None)
    xs, ys = [x for x, _, _ in points], [y for _, y, _ in points]
    [line] = ax.plot(xs, ys, "o-", linewidth=1.5, color=color, label=as_label(label))
    for x, y, _ in (point for point in points if point[2]):
        ax.annotate("*", (x, y), (0, 3), textcoords="offset points", ha="center", color=line.get_color(), size="large")


def _clusters(ax: Axes, places: Sequence[float], adjusted: AdjustedFor) -> None:
    width = _SPREAD * (min(np.diff(np.unique(places)), default=1.0))
    xs = [
        place + width * ((at + 0.5) / len(parts) - 0.5)
        for place, parts in zip(places, adjusted.parts, strict=True)
        for at in range(len(parts))
    ]
    rates = [x / n for parts in adjusted.parts for _, x, n in parts]
    ax.plot(xs, rates, "o", markersize=4, alpha=0.6, label=as_label(f"each {adjusted.columns[-1]}"))


def _strata(ax: Axes, places: Sequence[float], adjusted: AdjustedFor) -> None:
    points: dict[str, list[tuple[float, float]]] = {}
    for place, parts in zip(places, adjusted.parts, strict=True):
        for name, x, n in parts:
            points.setdefault(name, []).append((place, x / n))
    few = len(points) <= _MOST_NAMED
    for at, (name, each) in enumerate(points.items()):
        label = "each stratum" if at == 0 else None
        if few:
            label = as_label(name)
        ax.plot(*zip(*sorted(each), strict=True), ".-", linewidth=0.8, color=None if few else "0.7", label=label)
