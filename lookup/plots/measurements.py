"""Measurements and grades by dose."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from lookup.analysis.dose_response import Verdict
from lookup.analysis.means.dunnett import Dunnett
from lookup.analysis.means.williams import Williams
from lookup.analysis.ranks.rank_test import RankTest
from lookup.methods import MEASUREMENT_TESTS
from lookup.printing.terminal import cell_lines
from precompute.model.errors import InputError
from precompute.model.headings import direction
from precompute.model.wording import printable

_WIDTH, _STEP = 0.6, 0.07  # of a row of tied values, and between two of them; groups are 1 apart


def means(result: Williams | Dunnett, ax: Axes) -> None:
    if result.means is None or result.sds is None:
        raise InputError("a plot of means needs data: use dunnett_summary or dunnett_samples")
    places = range(len(result.groups))
    ax.errorbar(places, result.means, result.sds, fmt="o", capsize=3, label="mean ± SD")
    if isinstance(result, Williams):
        ax.plot(places[1:], result.fitted, "_-", linewidth=1, markersize=14, label="monotone fit")
    _frame(ax, result, f"{type(result).__name__}'s test", np.add(result.means, result.sds).tolist())


def values(result: RankTest, ax: Axes) -> None:
    """Tied values stand side by side."""
    counts = [Counter(sample) for sample in result.samples]
    step = min(_STEP, _WIDTH / max(max(each.values()) for each in counts))
    points = [
        (place + step * (at - (count - 1) / 2), value)
        for place, each in enumerate(counts)
        for value, count in each.items()
        for at in range(count)
    ]
    ax.plot(*zip(*points, strict=True), "o", markersize=4, alpha=0.7, label="a subject")
    places = np.arange(len(counts))
    ax.hlines(result.medians, places - _WIDTH / 2, places + _WIDTH / 2, color="C1", zorder=1, label="median")
    if all(value.is_integer() for _, value in points):
        ax.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    _frame(ax, result, MEASUREMENT_TESTS[result.test].title, list(map(max, result.samples)))


def mark_verdict(ax: Axes, verdict: Verdict | None, groups: Sequence[str], places: Sequence[float]) -> None:
    """Draw a line at the NOEC and one at the LOEC. Their labels carry any doubt."""
    if verdict is None:
        return
    for group, role, place in zip(groups, verdict.roles(groups), places, strict=True):
        if role:
            style = "--" if group == verdict.noec else ":"
            ax.axvline(place, color="0.6", linestyle=style, linewidth=1, zorder=0, label=role)


def _frame(ax: Axes, result: Williams | Dunnett | RankTest, name: str, tops: Sequence[float]) -> None:
    """The axes, a star above each rejected group, and the NOEC and LOEC."""
    for place, reject in enumerate(result.reject, 1):
        if reject:
            ax.annotate("*", (place, tops[place]), (0, 3), textcoords="offset points", ha="center", fontsize="large")
    if any(result.reject):
        ax.plot([], [], " ", color="none", label=f"* significant at α = {result.alpha}")
    if not isinstance(result, Dunnett):
        mark_verdict(ax, result.verdict, result.groups, range(len(result.groups)))
    headings = result.reading.columns if result.reading else {}
    ticks = ["\n".join(cell_lines(printable(group), 14)) for group in result.groups]
    ax.set_xticks(range(len(ticks)), ticks, parse_math=False)
    ax.set_xlabel(printable(headings.get("group", headings.get("score", "group"))), parse_math=False)
    ax.set_ylabel(printable(headings.get("value", headings.get("mean", "value"))), parse_math=False)
    ax.set(title=f"{name}, {direction(result.alternative)}", xlim=(-0.5, len(ticks) - 0.5))
    ax.margins(y=0.1)
