"""A batch of critical values: a join for each test."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pyarrow as pa

from lookup.catalog import critical
from lookup.catalog.batch.keys import TEST_COLUMNS, Tests, check_tests
from lookup.catalog.columns import Columns, Factor, combine
from lookup.catalog.rows import COMPUTED, STORED, Rows
from lookup.catalog.rows.join import KeyGroup, join
from precompute.datasets.critical_values import CRITICAL_VALUES
from precompute.datasets.margin_critical_values import MARGIN_CRITICAL_VALUES
from precompute.model import checks, workload
from precompute.model.options import DEFAULT_ALPHA
from precompute.model.progress import counted
from precompute.model.records import CriticalRow, as_asked
from precompute.store import writer


def critical_values(rows: Rows, keys: object) -> pa.Table:
    columns = Columns(keys, (*TEST_COLUMNS, "alpha"))
    tests = check_tests(columns, workload.check_computable)
    alpha = columns.optional("alpha", DEFAULT_ALPHA).checked(partial(checks.probability, "alpha")).column(pa.float64())
    has_margin = tests.margins.holds(lambda margin: margin is not None)
    has_order = tests.options.holds(lambda options: options.is_csm)
    is_plain = ~(has_margin | has_order)
    if is_plain.all():
        results, stored = _without_margins(rows, tests, alpha)
    else:
        masks = {_without_margins: is_plain, _with_margins: has_margin, _from_orders: has_order}
        chosen = {answer: np.flatnonzero(mask) for answer, mask in masks.items()}
        parts = [answer(rows, tests.select(own), alpha.take(own)) for answer, own in chosen.items()]
        places = np.argsort(np.concatenate(list(chosen.values())))
        results = pa.concat_tables([part for part, _ in parts], promote_options="default").take(places)
        stored = np.concatenate([part for _, part in parts])[places]
    source = pa.array([COMPUTED, STORED]).take(stored.astype(np.int8))
    found = dict(zip(results.column_names, results.columns, strict=True))
    return pa.table({**tests.echo(), "alpha": alpha, **found, "source": source, **tests.margin_columns()})


def _without_margins(rows: Rows, tests: Tests, alpha: pa.Array) -> tuple[pa.Table, np.ndarray]:
    shared = tests.options.checked(lambda options: tuple(options.unmirrored()._asdict().items()))
    results, stored = join(rows, CRITICAL_VALUES, _key_groups(tests, shared, alpha), len(alpha))
    return _mirror_less(results, tests.options), stored


def _with_margins(rows: Rows, tests: Tests, alpha: pa.Array) -> tuple[pa.Table, np.ndarray]:
    names = MARGIN_CRITICAL_VALUES.key_names[:4]
    shared = combine(tests.options, tests.margins).checked(
        lambda row: tuple(zip(names, (*row[0][:2], *row[1]), strict=True))
    )
    return join(rows, MARGIN_CRITICAL_VALUES, _key_groups(tests, shared, alpha), len(alpha))


def _from_orders(rows: Rows, tests: Tests, alpha: pa.Array) -> tuple[pa.Table, np.ndarray]:
    """No store has a critical value of statistic csm, so each comes from its design's order."""
    keys = zip(tests.options.rows(), tests.n0.rows(), tests.arms.rows(), alpha.to_pylist(), strict=True)
    asked = [(options, arms._replace(n0=n0), level) for options, n0, (arms, _), level in keys]
    with counted(sorted(set(asked)), "constants") as distinct:
        found = {key: critical.row_as_asked(rows, key[0], None, key[1], key[2]) for key in distinct}
    results = writer.to_table(CRITICAL_VALUES.results, [found[key][0] for key in asked])
    return results, np.array([found[key][1] == STORED for key in asked], bool)


def _key_groups(tests: Tests, test_columns: Factor, alpha: pa.Array) -> Iterator[KeyGroup]:
    """`test_columns` holds the (name, value) pairs that each row's test is stored under."""
    varying = {
        "place": np.arange(len(alpha)),
        "n0": tests.n0.column(pa.int32()),
        "n": tests.arms.column(pa.int32(), lambda arms: arms[0].n),
        "k": tests.arms.column(pa.int32(), lambda arms: arms[0].k),
        "alpha": alpha,
    }
    shared: dict[str, object] = {"arms": ""}
    if any(design.arms for design, _ in tests.arms.values):
        shared = {}
        varying["arms"] = tests.arms.column(pa.string(), lambda arms: arms[0].arms)
    table = pa.table(varying)
    for test in dict.fromkeys(test_columns.values):
        chosen = test_columns.holds(test.__eq__)
        yield KeyGroup(dict(test) | shared, table.filter(chosen))


def _mirror_less(results: pa.Table, options: Factor) -> pa.Table:
    less = np.flatnonzero(options.holds(lambda each: each.alternative == "less"))
    if not len(less):
        return results
    pairs = zip(writer.to_rows(results.take(less)), options.codes[less].tolist(), strict=True)
    mirrored = [as_asked(CriticalRow._make(row), options.values[code]) for row, code in pairs]
    source_row = np.arange(len(results))
    source_row[less] = len(results) + np.arange(len(less))
    return pa.concat_tables([results, writer.to_table(CRITICAL_VALUES.results, mirrored)]).take(source_row)
