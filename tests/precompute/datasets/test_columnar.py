"""The columnar computation of critical values, against that of single rows."""

import dataclasses

import numpy as np
import pyarrow as pa
import pytest

from precompute.datasets.critical_values import CRITICAL_VALUES
from precompute.datasets.registry import SPECS
from precompute.exact import many_to_one
from precompute.sweep.job import grids_of, read_job
from precompute.sweep.places import keys_at
from precompute.sweep.shard import results_of


def test_columns_give_the_bits_of_rows(monkeypatch):
    levels = [0.05, 1e-9, 0.5, 1 / 16, 1 / 64, 0.25]  # powers of two are sizes of small designs, and so ties
    job = {"n0": "1:7,60", "n": "1:7,200", "k": "1:3", "alpha": levels, "statistic": "pooled,unpooled,difference"}
    [grid] = grids_of(read_job(job | {"alternative": "greater,two-sided"}, SPECS))
    by_rows, settled, critical_rows = (
        dataclasses.replace(CRITICAL_VALUES, compute_columns=None),
        [],
        many_to_one.critical_rows,
    )
    for block in grid.blocks:
        keys = keys_at(CRITICAL_VALUES, grid.block_axes(block), np.arange(5, block.size))
        with monkeypatch.context() as patch:
            patch.setattr(many_to_one, "critical_rows", lambda keys: settled.append(1) or critical_rows(keys))
            columns = CRITICAL_VALUES.compute_columns(keys)
        assert columns["value"].null_count > 0
        assert repr(columns.to_pydict()) == repr(results_of(by_rows, keys).to_pydict())
    assert settled


@pytest.mark.parametrize("other", [{"alternative": "central"}, {"method": "e+m"}, {"n": None, "arms": "3,4"}])
def test_other_keys_are_left_to_the_rows(other):
    grids = grids_of(read_job({"n0": 5, "n": 5, "grid": [{}, other]}, SPECS))
    keys = pa.concat_tables(keys_at(CRITICAL_VALUES, grid.axis_tables, np.arange(grid.size)) for grid in grids)
    assert CRITICAL_VALUES.compute_columns(keys) is None and CRITICAL_VALUES.compute_columns(keys[1:]) is None
