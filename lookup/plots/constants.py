"""Constants against the sample size."""

import math

from matplotlib.axes import Axes

from lookup.analysis.means.dunnett import DunnettConstants
from lookup.analysis.means.williams import WilliamsConstants
from lookup.tables.table import Table
from precompute.model.errors import InputError
from precompute.model.wording import listed, printable

_MOST_LINES = 20
_ACROSS = {"df": "degrees of freedom", "pairs": "number of pairs", "n": "size n of each arm"}
_NAMING = (
    "statistic",
    "scores",
    "alternative",
    "measure",
    "margin",
    "method",
    "procedure",
    "r",
    "rho",
    "trials",
    "alpha",
    "k",
    "m",
)


def table(constants: Table, ax: Axes) -> None:
    """A line for each combination of the other keys: against n, or for a t statistic against df."""
    rows = constants.to_dict()["rows"]
    across = next((name for name in _ACROSS if name in rows[0]), "n")
    if any("total" in row or "threshold" not in row or not isinstance(row.get(across), int | float) for row in rows):
        raise InputError("only one dataset's single thresholds for equal arms can be drawn: no by-total method")
    naming = [*_NAMING, *(["n0"] if across == "n" and any(row["n0"] != row["n"] for row in rows) else [])]
    varying = [name for name in naming if len({row.get(name) for row in rows}) > 1]
    lines: dict[str, list[tuple[float, float]]] = {}
    for row in rows:
        label = ", ".join(f"{name} = {listed(row[name]) if name == 'scores' else row[name]}" for name in varying)
        lines.setdefault(label, []).append((row[across], math.nan if row["threshold"] is None else row["threshold"]))
    if len(lines) > _MOST_LINES:
        raise InputError(f"that is {len(lines)} lines, beyond the {_MOST_LINES} that a plot can tell apart")
    for label, points in lines.items():
        ax.plot(*zip(*sorted(points), strict=True), marker=".", markersize=4, linewidth=1, label=label)
    ax.set(xlabel=_ACROSS[across], ylabel="threshold")
    ax.set_title(printable(constants.title or "Critical values"), parse_math=False)


def steps(result: DunnettConstants, ax: Axes) -> None:
    ranks = range(1, result.k + 1)
    ax.plot(ranks, result.values, "o-", label=result.procedure)
    ax.set(xlabel="m, from the least extreme statistic", ylabel="constant", xticks=ranks)


def doses(result: WilliamsConstants, ax: Axes) -> None:
    ax.plot(range(1, result.k + 1), result.values, "o-")
    ax.set(xlabel="dose, in rising order", ylabel="Williams's constant", xticks=range(1, result.k + 1))
