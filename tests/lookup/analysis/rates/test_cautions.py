"""A caution on `sup` stands where rates far from the observed ones matter, and nowhere else."""

import numpy as np
import pytest

import lookup


def test_skewed_scores_bring_a_caution_only_where_the_method_matters():
    assert (
        "berger-boos"
        in lookup.trend([2, 3, 5, 8, 11], [50] * 5, [0, 0.1, 10, 100, 1000], alternative="greater").caution
    )
    draw, doses, cautions = np.random.default_rng(0), np.array([0, 1, 2, 4, 8, 16, 32]), 0
    for successes in [[0] * 7, *draw.binomial(10, 0.1 + doses / 100, (25, 7))]:
        default, *others = (
            lookup.trend(successes, [10] * 7, doses, alternative="greater", method=method)
            for method in ("sup", "conditional", "berger-boos")
        )
        least, cautions = min(each.pvalue for each in others), cautions + bool(default.caution)
        assert 2 * least <= default.pvalue if default.caution else least > 0.1 or default.pvalue < max(3 * least, 0.002)
    assert 0 < cautions < 10


@pytest.mark.slow
def test_a_ratio_decided_at_an_implausible_rate():
    data = [162, 8], [21728, 21720]
    found = lookup.intervals(*data, measure="ratio")
    assert found.lower[0] == pytest.approx(0.0130, abs=1e-4) and found.caution in " ".join(str(found).split())
    assert lookup.intervals(data[0][::-1], data[1][::-1], measure="ratio").caution == found.caution
    assert lookup.many_to_one(*data, measure="ratio", margin=0.013, alternative="greater").caution == found.caution
    assert "rates near 0 or 1" in lookup.intervals([37, 6], [686, 14]).caution


@pytest.mark.parametrize("successes", [[10, 20], [0, 5], [0, 0], [50, 50], [2, 15]])
@pytest.mark.parametrize("measure", ["difference", "ratio"])
def test_ordinary_intervals_bring_none(successes, measure):
    assert lookup.intervals(successes, [50, 50], measure=measure).caution is None
