"""A rounded statistic keeps its p-value, and gets a caution if before rounding it could have had a larger one."""

import pickle
import re
import warnings

import numpy as np
import pytest
from pytest import approx

import lookup


def test_the_rounded_z_of_3_and_7_in_10():
    with pytest.warns(lookup.InputWarning, match="0.0579"):
        found = lookup.p_value(1.7889, 10, 10, alternative="greater")
    assert found.pvalue == approx(0.0474, abs=5e-5) and "0.0579" in found.caution


def test_two_decimals_give_the_caution_without_a_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        found = lookup.p_value(1.79, 10, 10, alternative="greater")
    assert "0.0579" in pickle.loads(pickle.dumps(found)).caution


@pytest.mark.filterwarnings("ignore::lookup.InputWarning")
@pytest.mark.parametrize(
    "options",
    [
        {"alternative": "greater"},
        {"alternative": "less"},
        {"alternative": "two-sided", "statistic": "unpooled"},
        {"alternative": "central"},
        {"alternative": "greater", "statistic": "fisher"},
        {"alternative": "greater", "margin": -0.1},
    ],
    ids=str,
)
def test_no_rounding_lowers_a_p_value_in_silence(options):
    draw = np.random.default_rng(0)
    cautioned = 0
    for _ in range(25):
        trials = draw.integers(6, 15, 2).tolist()
        successes = sorted(draw.integers(1, 6, 2).tolist(), reverse=options["alternative"] == "less")
        truth = lookup.many_to_one(successes, trials, **options)
        [t] = truth.statistics
        assert lookup.p_value(t, *trials, **options).caution is None
        found = lookup.p_value(round(t, int(draw.integers(2, 7))), *trials, **options)
        if found.pvalue < truth.pvalue * (1 - 1e-6):
            cautioned += 1
            assert float(re.search(r"as large as (\S+),", found.caution)[1]) >= truth.pvalue * 0.995
    assert cautioned


def test_an_attainable_statistic_needs_no_caution():
    assert lookup.p_value(0.4, 10, 10, statistic="difference").caution is None


def test_a_batch_has_the_cautions_of_single_calls():
    statistics = [1.7889, 1.79, 1.788854381999832, 2.5, 0.0]
    with pytest.warns(lookup.InputWarning, match="1 row with a caution; the first is row 0"):
        batch = lookup.p_values({"t": statistics, "n": 10, "alternative": "greater"})
    with pytest.warns(lookup.InputWarning):
        single = [lookup.p_value(t, 10, 10, alternative="greater").caution for t in statistics]
    assert batch["caution"].to_pylist() == single
