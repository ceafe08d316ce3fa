"""A batch of p-values: by columns where the kernel can take them so, else row by row."""

import warnings

import numpy as np
import pyarrow as pa

from lookup.catalog import pvalues, rounding, tails
from lookup.catalog.batch.keys import TEST_COLUMNS, Tests, check_tests
from lookup.catalog.columns import BadRowError, Columns, Factor
from lookup.catalog.rows import COMPUTED, Rows
from precompute.model import workload
from precompute.model.design import Design
from precompute.model.errors import InputError, InputWarning
from precompute.model.options import Options
from precompute.model.rounding import ZERO
from precompute.model.wording import plural

_SCHEMA = pa.schema(
    [
        ("total", pa.int64()),
        ("pvalue", pa.float64()),
        ("lower", pa.float64()),
        ("pi", pa.float64()),
        ("source", pa.string()),
    ]
)


def p_values(rows: Rows, keys: object) -> pa.Table:
    columns = Columns(keys, (*TEST_COLUMNS, "t", "total"))
    tests = check_tests(columns, workload.check_pvalue)
    t = columns.numbers("t")
    totals = columns.optional("total", None)
    totals = totals._replace(values=[None if total != total else total for total in totals.values])
    found = _answers(rows, tests, t, totals)
    answers = dict(zip(found.column_names, found.columns, strict=True))
    cautions = _cautions(rows, tests, t, totals, found["pvalue"].to_numpy())
    return pa.table({**tests.echo(), "t": t, **answers, **tests.margin_columns(), "caution": cautions})


def _answers(rows: Rows, tests: Tests, t: np.ndarray, totals: Factor) -> pa.Table:
    plain = np.logical_and.reduce(
        [
            tests.options.holds(
                lambda options: (
                    options.factored
                    and options.alternative != "central"
                    and tails.has_none(rows, options.one_direction())
                )
            ),
            tests.arms.holds(lambda arms: not arms[0].arms),
            tests.margins.holds(lambda margin: margin is None),
            totals.holds(lambda total: total is None),
        ]
    )
    others = np.flatnonzero(~plain)
    parts = [_row_by_row(rows, tests.select(others), t[others], totals.select(others), others)]
    places = [others]
    for options in dict.fromkeys(tests.options.values):
        if len(own := np.flatnonzero(plain & tests.options.holds(options.__eq__))):
            parts.append(_by_columns(options, tests.select(own), t[own]))
            places.append(own)
    return pa.concat_tables(parts).take(np.argsort(np.concatenate(places)))


def _cautions(rows: Rows, tests: Tests, t: np.ndarray, totals: Factor, found: np.ndarray) -> pa.Array:
    """Return the caution of each rounded statistic. A second batch first finds those whose p-value could differ."""
    places = np.array([place for place in _with_few_digits(t) if rounding.seems_rounded(float(t[place]))], int)
    if len(places) and rows.on_miss != "error":
        rounded = tests.select(places)
        unrounded = np.array(
            list(map(rounding.least_extreme_before_rounding, t[places].tolist(), rounded.options.rows()))
        )
        largest = _answers(rows, rounded, unrounded, totals.select(places))["pvalue"].to_numpy()
        places = places[largest > found[places]]
    if not len(places):
        return pa.nulls(len(t), pa.string())
    cautions: list[str | None] = [None] * len(t)
    observations = _observations(tests.select(places), t[places], totals.select(places), places)
    for place, observation in zip(places.tolist(), observations, strict=True):
        cautions[place] = pvalues.caution_of_rounding(rows, observation, float(found[place]))
    to_warn_of = [
        place for place in places.tolist() if cautions[place] and rounding.deserves_a_warning(float(t[place]))
    ]
    if to_warn_of:
        first = to_warn_of[0]
        message = f"{plural(len(to_warn_of), 'row')} with a caution; the first is row {first} (counting from 0): "
        warnings.warn(message + str(cautions[first]), InputWarning, stacklevel=5)
    return pa.array(cautions, pa.string())


def _with_few_digits(t: np.ndarray) -> list[int]:
    """Return the places of all statistics that could seem rounded, without a Python call for each row."""
    with np.errstate(all="ignore"):
        digits = t / 10 ** np.floor(np.log10(abs(t))) * 10 ** (rounding.MOST_ROUNDED_DIGITS - 1)
        return list(np.flatnonzero(abs(digits - digits.round()) < 0.01).tolist())


def _observations(tests: Tests, t: np.ndarray, totals: Factor, places: np.ndarray) -> list[pvalues.Observation]:
    """`places` are the rows' numbers in the whole batch."""
    observations = []
    columns = [factor.rows() for factor in (*tests, totals)]
    for options, n0, (arms, _), margin, total, value, place in zip(*columns, t.tolist(), places.tolist(), strict=True):
        try:
            observations.append(pvalues.check_observation(options, Design(n0, *arms[1:]), value, total, margin))
        except InputError as error:
            raise BadRowError(place, str(error)) from None
    return observations


def _row_by_row(rows: Rows, tests: Tests, t: np.ndarray, totals: Factor, places: np.ndarray) -> pa.Table:
    observations = _observations(tests, t, totals, places)
    answers = zip(observations, pvalues.answer(rows, observations), strict=True)
    found = [(each.total, upper, lower, pi, source) for each, ((lower, upper, pi), source) in answers]
    return pa.table([[row[index] for row in found] for index in range(len(_SCHEMA))], schema=_SCHEMA)


def _by_columns(options: Options, tests: Tests, t: np.ndarray) -> pa.Table:
    """With no Python object a row, so that all cores can work."""
    from precompute.exact.many_to_one import pvalue_columns  # loads NumPy

    scores = np.where(abs(t) < ZERO, 0.0, abs(t) if options.alternative == "two-sided" else options.sign * t)
    n, k = np.array([design[1:3] for design, _ in tests.arms.values])[tests.arms.codes].T
    lower, upper, pi = pvalue_columns(
        options.one_direction(), np.array(tests.n0.values)[tests.n0.codes], n, k, scores
    ).T
    pi = pa.array(1 - pi if options.alternative == "less" else pi.copy(), from_pandas=True)
    return pa.table(
        [pa.nulls(len(t), pa.int64()), upper.copy(), lower.copy(), pi, pa.repeat(COMPUTED, len(t))], schema=_SCHEMA
    )
