"""The columns that name each row's test."""

from collections.abc import Callable
from functools import partial
from itertools import starmap
from typing import Any, NamedTuple, cast

import numpy as np
import pyarrow as pa

from lookup.catalog.columns import Columns, Factor, combine
from lookup.results import margin_fields
from precompute.model import workload
from precompute.model.design import Design, check_design, check_group
from precompute.model.margins import MEASURES, Margin, check_margin
from precompute.model.options import DEFAULT_BETA, Options, check_options

_OPTION_DEFAULTS = Options("pooled", "two-sided", "sup", DEFAULT_BETA, "convex")
TEST_COLUMNS = ("n0", "n", "k", *Options._fields, "margin", "measure")


class Tests(NamedTuple):
    """The checked columns that name each row's test. `arms` holds (design with n0 = 1, n as given)."""

    options: Factor
    n0: Factor
    arms: Factor
    margins: Factor

    def select(self, rows: np.ndarray) -> "Tests":
        return Tests._make(factor.select(rows) for factor in self)

    def margin_columns(self) -> dict[str, pa.Array]:
        return {
            "margin": self.margins.column(pa.float64(), lambda margin: margin_fields(margin)["margin"]),
            "measure": self.margins.column(pa.string(), lambda margin: margin_fields(margin)["measure"]),
        }

    def echo(self) -> dict[str, pa.Array]:
        listed = any(design.arms for design, _ in self.arms.values)
        if listed:
            n = self.arms.column(pa.list_(pa.int64()), _sizes_as_given)
        else:
            n = self.arms.column(pa.int64(), lambda arms: arms[0].n)
        text = partial(self.options.column, pa.string())
        return {
            "n0": self.n0.column(pa.int64()),
            "n": n,
            "k": self.arms.column(pa.int64(), lambda arms: arms[0].k),
            "statistic": text(lambda options: options.statistic),
            "alternative": text(lambda options: options.alternative),
            "method": text(lambda options: options.method),
            "beta": self.options.column(pa.float64(), lambda options: options.beta or None),
            "bound": text(lambda options: options.bound),
            "level_guaranteed": self.options.column(pa.bool_(), lambda options: options.level_guaranteed),
        }


def _sizes_as_given(arms: tuple[Design, Any]) -> list[int]:
    design, n = arms
    return list(map(int, n if design.arms else design.sizes))


def _check_options(values: tuple[object, ...]) -> Options:
    statistic, alternative, method, beta, bound = values
    # A table of mixed methods, such as one of our own results, has no beta for the others.
    unused = method != "berger-boos" and (beta is None or beta != beta or beta == 0)
    return check_options(statistic, alternative, method, DEFAULT_BETA if unused else beta, bound)


def _check_margin(values: tuple[Any, ...]) -> Margin | None:
    options, margin, measure = (None if each != each else each for each in values)  # a data frame's NaN is no margin
    return check_margin(margin, MEASURES[0] if measure is None else measure, cast(Options, options))


def check_tests(columns: Columns, check_size: Callable[[Options, Design], None]) -> Tests:
    options = combine(*starmap(columns.optional, _OPTION_DEFAULTS._asdict().items())).checked(_check_options)
    n = columns.required("n")
    most = max(map(workload.largest_group, options.values), default=1)
    arms = combine(n, columns.optional("k", 1)).checked(
        lambda values: (check_design(1, values[0], values[1], most), values[0])
    )
    n0 = (columns.required("n0") if "n0" in columns else n).checked(partial(check_group, "n0", most=most))
    if not all(each.factored for each in options.values):
        combine(options, n0, arms).checked(lambda row: check_size(row[0], row[2][0]._replace(n0=row[1])))
    margins = combine(options, columns.optional("margin", None), columns.optional("measure", None)).checked(
        _check_margin
    )
    return Tests(options, n0, arms, margins)
