"""Scores mean the same from every container and at every scale."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import lookup

DATA, TENTHS, LOGS = ([0, 1, 3, 3], [10] * 4), [0.1, 0.2, 0.3, 0.4], np.log([1, 2, 4, 8])
CONTAINERS = [np.asarray, pd.Series, pl.Series, pa.array, np.ndarray.tolist, list, lambda each: each.astype(float)]


def pvalue(scores, data=DATA):
    return lookup.trend(*data, scores, method="conditional").pvalue


@pytest.mark.parametrize("container", CONTAINERS)
def test_single_precision(container):
    for even in (TENTHS, LOGS, LOGS * 1e17, LOGS + 100, np.arange(4) / 3, [1.1e-9, 2.2e-9, 3.3e-9, 4.4e-9]):
        assert pvalue(container(np.float32(even))) == pytest.approx(0.0637153, abs=5e-8)
    for uneven in ([0, 0.1, 0.3, 100.7], np.log([1, 2, 3, 6])):
        assert pvalue(container(np.float32(uneven))) == pytest.approx(pvalue(uneven), rel=1e-12)
    assert lookup.trend(*DATA, container(np.float32(TENTHS))).scores == tuple(TENTHS)


@pytest.mark.parametrize("container", [np.asarray, pd.Series, pa.array])
def test_half_precision(container):
    assert pvalue(container(np.float16(TENTHS))) == pvalue(None)


@pytest.mark.parametrize("exponent", [-300, -17, 0, 14, 15, 16, 17, 22, 300])
def test_any_scale(exponent):
    assert pvalue(LOGS * 10.0**exponent) == pvalue(np.array(TENTHS) * 10.0**exponent) == pvalue(None)
    uneven = np.log([1, 2, 3, 6])
    assert pvalue(uneven * 10.0**exponent) == pytest.approx(pvalue(uneven), rel=1e-12)


@pytest.mark.parametrize("top", [2**30, 2.0**40, 16_777_215, 10**13])
def test_long_whole_numbers_stay_exact(top):
    data = [0, 3, 0], [3, 3, 1]
    assert pvalue([0, 1, top], data) == pytest.approx(pvalue([0, 1, 1000], data), rel=1e-12)
    assert lookup.trend(*data, [0, 1, top], method="conditional", alternative="greater").pvalue < 0.5
