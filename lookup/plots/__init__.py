"""Plots of results, with matplotlib: `result.plot(ax)` and `exactcrit plot`."""

import io
import os
from pathlib import Path
from typing import TYPE_CHECKING

from lookup.printing.files import check_output, write_output
from lookup.printing.formats import IMAGE_TYPES
from precompute.model import checks
from precompute.model.errors import InputError, MissingExtraError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_IMAGE_FORMATS = (*IMAGE_TYPES, "pdf")
_INCHES = (7, 4.8)
_CHARACTERS_AN_INCH = 18  # in a legend


def _require_matplotlib() -> None:
    try:
        import matplotlib  # noqa: F401
    except ImportError:
        raise MissingExtraError("A plot", "plot") from None


def draw_result(result: object, ax: "Axes | None", kind: str | None) -> "Axes":
    _require_matplotlib()
    from lookup.plots.kinds import KINDS

    kinds = next((KINDS[base] for base in type(result).__mro__ if base in KINDS), None)
    if kinds is None:
        raise InputError("a file of queries has no plot; give one design")
    if (adjusted := getattr(result, "adjusted_for", None)) and "pvalues" in kinds:
        if kind == "pvalues":
            raise InputError(f"a test with --{adjusted.kind} has no p-value curves; the kind incidence shows its data")
        kinds = {name: each for name, each in kinds.items() if name != "pvalues"}
    if kind is None and "margin" in kinds and getattr(result, "margin", None) is not None:
        kind = "margin"
    draw = kinds[next(iter(kinds)) if kind is None else checks.choice("kind", kind, tuple(kinds))]
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=_INCHES, layout="constrained")[1]
    draw(result, ax)
    ax.spines[["top", "right"]].set_visible(False)
    _legend_below(ax)
    return ax


def _legend_below(ax: "Axes") -> None:
    """Under the axis's label, where it covers no data."""
    from matplotlib.transforms import offset_copy

    if not (labels := ax.get_legend_handles_labels()[1]) or (figure := ax.get_figure()) is None:
        return
    figure = figure.figure  # the whole one, if this is a subfigure
    tick_lines = max((tick.get_text().count("\n") for tick in ax.get_xticklabels()), default=0)
    below = offset_copy(ax.transAxes, figure, y=-34 - 12 * tick_lines, units="points")
    characters = _CHARACTERS_AN_INCH * ax.bbox.width / figure.dpi
    columns = min(max(int(characters // (max(map(len, labels)) + 8)), 1), len(labels))
    ax.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=below,
        ncols=columns,
        fontsize="small",
        frameon=False,
    )
    if figure.get_layout_engine() is None and ax.get_subplotspec() is not None:  # or the figure would cut it off
        figure.set_layout_engine("tight")


def check_image(path: str | os.PathLike[str]) -> str:
    """The image's format, after the checks that can precede the work."""
    check_output(path)
    form = checks.choice("image format", Path(path).suffix.lower().lstrip("."), _IMAGE_FORMATS)
    _require_matplotlib()
    return form


def save(result: object, path: str | os.PathLike[str], kind: str | None) -> None:
    write_output(path, image(result, check_image(path), kind))


def image(result: object, form: str, kind: str | None = None) -> bytes:
    """Without pyplot, so that no display is needed."""
    _require_matplotlib()
    from matplotlib.figure import Figure

    figure, content = Figure(figsize=_INCHES, layout="constrained"), io.BytesIO()
    draw_result(result, figure.subplots(), kind)
    figure.savefig(content, format=form, dpi=130)
    return content.getvalue()
