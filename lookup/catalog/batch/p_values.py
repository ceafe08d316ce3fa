"""A batch of p-values: by columns where the kernel can take them so, else row by row."""

import numpy as np
import pyarrow as pa

from lookup.catalog import pvalues, tails
from lookup.catalog.batch.keys import TEST_COLUMNS, Tests, check_tests
from lookup.catalog.columns import BadRowError, Columns, Factor
from lookup.catalog.rows import COMPUTED, Rows
from precompute.model import workload
from precompute.model.design import Design
from precompute.model.errors import InputError
from precompute.model.options import Options
from precompute.model.rounding import ZERO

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
    t, totals = columns.numbers("t"), columns.optional("total", None)
    totals = totals._replace(values=[None if total != total else total for total in totals.values])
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
    parts, places = [_row_by_row(rows, tests.of(others), t[others], totals.of(others), others)], [others]
    for options in dict.fromkeys(tests.options.values):
        if len(own := np.flatnonzero(plain & tests.options.holds(options.__eq__))):
            parts.append(_by_columns(options, tests.of(own), t[own]))
            places.append(own)
    found = pa.concat_tables(parts).take(np.argsort(np.concatenate(places)))
    answers = dict(zip(found.column_names, found.columns, strict=True))
    return pa.table({**tests.echo(), "t": t, **answers, **tests.margin_columns()})


def _row_by_row(rows: Rows, tests: Tests, t: np.ndarray, totals: Factor, places: np.ndarray) -> pa.Table:
    requests = []
    for options, n0, (arms, _), margin, total, value in zip(
        *(f.rows() for f in (*tests, totals)), t.tolist(), strict=True
    ):
        try:
            requests.append(pvalues.check_request(options, Design(n0, *arms[1:]), value, total)._replace(margin=margin))
        except InputError as error:
            raise BadRowError(int(places[len(requests)]), str(error)) from None
    answers = zip(requests, pvalues.answer(rows, requests), strict=True)
    found = [(request.total, upper, lower, pi, source) for request, ((lower, upper, pi), source) in answers]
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
