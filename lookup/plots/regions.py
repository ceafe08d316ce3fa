"""Rejection regions in two dimensions."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.ticker import MaxNLocator

from lookup.analysis.endpoints.closed_test import Endpoints
from lookup.analysis.endpoints.region import EndpointsRegion
from lookup.catalog.catalog import rows_of
from lookup.catalog.critical import CriticalValue
from lookup.catalog.orders import order_of
from precompute.exact.arms_rule import rule_edges, two_sample_region
from precompute.exact.csm_power import region_of
from precompute.model import checks, headings, workload
from precompute.model.design import Design
from precompute.model.errors import InputError
from precompute.model.options import Options
from precompute.model.records import CriticalRow, as_asked
from precompute.model.wording import printable

_INSIDE, _OUTSIDE = "#c44e52", "#dddddd"


def _whole_ticks(ax: Axes) -> None:
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True))


def pairs(result: CriticalValue, ax: Axes) -> None:
    """The counts of the control and of the first arm at which that arm rejects."""
    options = Options(result.statistic, result.alternative, result.method, result.beta or 0.0, "suissa-shuster")
    if result.k > 1 and (options.by_total or options.statistic == "total-pooled"):
        raise InputError(f"with {result.k} arms this region depends on the total, so it has no two-dimensional picture")
    n0, n = result.trials[:2]
    workload.check_computable(options, Design(n0, n, 1, ""))
    row = CriticalRow._make(getattr(result, name) for name in CriticalRow._fields)
    if result._margin:
        edges_by_size = rule_edges(options, result._margin, Design(n0, n, 1, ""), None, lambda _: row)
        region = np.arange(n + 1) >= edges_by_size[n][:, None]
    elif options.is_csm:
        order, _ = order_of(rows_of(None), options, Design.from_sizes(n0, result.trials[1:]))
        edges_by_size = order.rule_edges(checks.typed_decimal(result.alpha), options.alternative)
        region = region_of(edges_by_size[n], n, options.unmirrored().alternative)
    else:
        stored = as_asked(row, options)
        region = two_sample_region(options.unmirrored(), n0, n, stored.by_total or stored.threshold)
    region = region[::-1, ::-1] if options.alternative == "less" else region
    colours = ListedColormap([_OUTSIDE, _INSIDE])
    edges = {"edgecolors": "white", "linewidth": 0.3 if max(n0, n) <= 60 else 0}
    ax.pcolormesh(np.arange(n0 + 1), np.arange(n + 1), region.T, cmap=colours, vmin=0, vmax=1, rasterized=True, **edges)  # type: ignore[arg-type]
    test = f"{headings.STATISTICS[result.statistic]}, {headings.direction(result.alternative, result._margin)}"
    title = f"Rejection region (red), k = {result.k}, α = {result.alpha}\n{test}"
    title += f"\n{result._margin}" if result._margin else ""
    ax.set(xlabel=f"successes of {n0} controls", ylabel=f"successes of {n} treated", title=title)
    _whole_ticks(ax)


def endpoints(result: EndpointsRegion, ax: Axes) -> None:
    if len(result.names) != 2 or result.region is None or result.points is None:
        raise InputError(
            f"only the listed region of two endpoints can be drawn; this has {len(result.names)} endpoints"
        )
    points, inside = np.array(result.points), set(result.region)
    least = points.min(axis=0)
    grid = np.full(np.ptp(points, axis=0) + 1, np.nan)
    grid[tuple((points - least).T)] = [point in inside for point in result.points]
    axes = (start + np.arange(length) for start, length in zip(least, grid.shape, strict=True))
    colours = ListedColormap([_OUTSIDE, _INSIDE])
    ax.pcolormesh(
        *axes, grid.T, cmap=colours, vmin=0, vmax=1, edgecolors="white", linewidth=0.3 * (max(grid.shape) <= 60)
    )
    if isinstance(result, Endpoints):
        ax.plot(*result.statistics, "k*", markersize=10, label="observed")
    first, second = (f"{printable(name)}: successes under treatment" for name in result.names)
    ax.set_xlabel(first, parse_math=False)
    ax.set_ylabel(second, parse_math=False)
    ax.set_title(f"Rejection region (red): {result.method}, level {result.level:.4g}")
    _whole_ticks(ax)
