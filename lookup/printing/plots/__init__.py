"""Plots of results, with matplotlib: `result.plot(ax)` and `exactcrit plot`."""

import io
import os
from collections.abc import Callable
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from lookup.printing.files import check_output, write_output
from precompute.model import checks
from precompute.model.errors import InputError, MissingExtraError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# By result: its kinds of plot, the default first.
_KINDS = {
    "CriticalValue": {"size": "curves:size_of_rule", "region": "regions:pairs"},
    "TrendCriticalValue": {"size": "curves:size_of_trend_rule"},
    "SizeCurve": {"size": "curves:size"},
    "Power": {"power": "curves:power"},
    "SampleSize": {"power": "curves:power_by_n"},
    "ManyToOne": {"pvalues": "pvalues:many_to_one"},
    "Trend": {"pvalues": "pvalues:trend"},
    "EndpointsRegion": {"region": "regions:endpoints"},
    "Endpoints": {"region": "regions:endpoints"},
    "Table": {"constants": "constants:table"},
    "DunnettConstants": {"constants": "constants:steps"},
    "Dunnett": {"intervals": "intervals:differences"},
    "RelativeEffects": {"intervals": "intervals:effects"},
}
_IMAGE_FORMATS = ("png", "svg", "pdf")
_INCHES = (7, 4.4)


def _require_matplotlib() -> None:
    try:
        import matplotlib  # noqa: F401
    except ImportError:
        raise MissingExtraError("A plot", "plot") from None


def draw_result(result: object, ax: "Axes | None", kind: str | None) -> "Axes":
    if type(result).__name__ not in _KINDS:
        raise InputError("a file of queries has no plot; give one design")
    kinds = _KINDS[type(result).__name__]
    name = kinds[next(iter(kinds)) if kind is None else checks.choice("kind", kind, tuple(kinds))]
    _require_matplotlib()
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=_INCHES, layout="constrained")[1]
    draw: Callable[[Any, Axes], None] = resolve_name(f"{__name__}.{name}")
    draw(result, ax)
    ax.spines[["top", "right"]].set_visible(False)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small", framealpha=0.85, edgecolor="none")
    return ax


def check_image(path: str | os.PathLike[str]) -> str:
    """The image's format, after the checks that can precede the work."""
    check_output(path)
    form = checks.choice("image format", Path(path).suffix.lower().lstrip("."), _IMAGE_FORMATS)
    _require_matplotlib()
    return form


def save(result: object, path: str | os.PathLike[str], kind: str | None) -> None:
    """Without pyplot, so that no display is needed."""
    form = check_image(path)
    from matplotlib.figure import Figure

    figure, image = Figure(figsize=_INCHES, layout="constrained"), io.BytesIO()
    draw_result(result, figure.subplots(), kind)
    figure.savefig(image, format=form, dpi=130)
    write_output(path, image.getvalue())
