import math
from fractions import Fraction

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from support import ROOT

import lookup
from precompute.resampling.relative_effects import _adjust

SAMPLES = [1, 2, 2, 3, 5, 5, 8], [2, 2, 4, 5, 9], [0, 1, 3, 3]


def test_wolfsegger_and_jakis_table_3(cli):
    result = cli("analyze effects --resamples 100000 --json", ROOT / "docs/examples/watson.csv").json()
    assert result["estimates"] == approx([0.79968, 0.69231, 0.92424], abs=5e-6)
    assert result["lower"] == approx([0.638, 0.501, 0.823], abs=0.003)
    assert result["upper"] == approx([0.929, 0.863, 0.991], abs=0.003)
    assert 0.05 / 3 < result["adjusted_alpha"] < 0.05 and result["coverage"] >= 0.95


def test_ties_count_half_and_the_direction_is_stated():
    result = lookup.relative_effects(*SAMPLES)
    assert result.estimates == approx(
        [stats.mannwhitneyu(SAMPLES[0], arm).statistic / (7 * len(arm)) for arm in SAMPLES[1:]]
    )
    assert "P(control > treatment)" in str(result)


def test_one_treatment_gives_the_percentile_interval():
    draw = np.random.default_rng(5)
    control, arm = draw.integers(0, 12, 30), draw.integers(1, 14, 25)
    gaps = draw.choice(control, (20_000, 30, 1)) - draw.choice(arm, (20_000, 1, 25))
    expected = np.quantile((np.sign(gaps).mean(axis=(1, 2)) + 1) / 2, [0.025, 0.975])
    result = lookup.relative_effects(control, arm, resamples=50_000)
    assert (result.lower[0], result.upper[0], result.adjusted_alpha) == approx((*expected, 0.05), abs=0.006)


def test_the_adjustment_is_the_narrowest_that_covers():
    ranks = np.random.default_rng(1).integers(0, 200, (4, 999))
    depth, _, coverage = _adjust(ranks, Fraction(1, 10))
    ordered = np.sort(ranks)

    def covered(j):
        return ((ranks >= ordered[:, [j - 1]]) & (ranks <= ordered[:, [-j]])).all(axis=0).mean()

    assert covered(depth + 1) < 0.9 <= covered(depth) == coverage


def test_a_seed_fixes_the_result_and_global_state_is_untouched():
    before = np.random.get_state()[1].copy()
    draw = np.random.default_rng(0)
    samples = [draw.normal(size=20) for _ in range(31)]
    assert lookup.relative_effects(*samples, rng=7) == lookup.relative_effects(*samples, rng=np.random.default_rng(7))
    assert lookup.relative_effects(*samples, rng=7) != lookup.relative_effects(*samples, rng=8)
    assert (np.random.get_state()[1] == before).all()


def test_complete_separation_is_warned_of():
    with pytest.warns(lookup.InputWarning, match="arm 1 and control show complete separation"):
        assert lookup.relative_effects([5, 6], [1, 2]).estimates == (1,)


@pytest.mark.parametrize(
    ("samples", "options", "message"),
    [
        (([1, 2], [3, math.nan]), {}, "arm 1 .* nan"),
        (([1, None], [3, 4]), {}, "control .* None"),
        (([1, 2], [3]), {}, "arm 1 has 1 of the 2"),
        (([1, 2],), {}, "a control and"),
        (SAMPLES, {"resamples": 10**9}, "resamples must be at most"),
        (SAMPLES, {"rng": -1}, "seed"),
    ],
)
def test_bad_input(samples, options, message):
    with pytest.raises(lookup.InputError, match=message):
        lookup.relative_effects(*samples, **options)


def test_small_groups_get_a_warning_and_no_verdict():
    with pytest.warns(lookup.InputWarning, match="group of 5 .* 21%"):
        found = lookup.relative_effects([1, 2, 3, 4, 6], [5, 7, 8, 9, 10])
    assert found.upper[0] < 0.5 and "no verdict" in str(found) and "higher" not in str(found)
    assert "higher" in str(lookup.relative_effects(range(10), range(7, 17)))
