import random
from fractions import Fraction
from itertools import product

import numpy as np
import pytest

from precompute.exact import trend_cuts
from precompute.exact.trend import TrendTest
from precompute.model.trend import TrendDesign, check_scores, check_trend_options

SCORES = {
    "ranks": lambda draw, groups: range(groups),
    "measured": lambda draw, groups: [dose / 1000 for dose in sorted(draw.sample(range(5000), groups))],
    "tied by rounding": lambda draw, groups: np.log(2.0 ** np.arange(groups)),
    "thirds": lambda draw, groups: [dose / 3 for dose in sorted(draw.sample(range(7), groups))],
    "logarithms": lambda draw, groups: np.log(sorted(draw.sample(range(1, 40), groups))),
}


def checked_totals(draw, kind, method, alternative, largest):
    """Asks the analysis about the outcomes on each side of every cut. Returns the shares decided, and rejecting."""
    groups = draw.randint(3, 4)
    sizes = draw.choice([[draw.randint(3, largest)] * groups, [draw.randint(2, largest) for _ in range(groups)]])
    design = TrendDesign.from_scores(sizes, check_scores(list(SCORES[kind](draw, groups)), groups))
    options = check_trend_options(alternative, method, draw.choice([1e-3, 1e-6]), "convex")
    alpha, test = Fraction(draw.choice([1, 2, 8, 24]), 40), TrendTest(options, design, 0)
    sums = [set() for _ in range(design.subjects + 1)]
    for table in product(*(range(n + 1) for n in design.sizes)):
        sums[sum(table)].add(design.score_sum(table))
    found = dict(trend_cuts.CutSearch(options, design, test.all_totals, alpha).at(range(len(sums))))
    assert len(found) == len(sums)
    decided, rejecting = {total: cut for total, cut in found.items() if cut is not None}, 0
    for total, cut in decided.items():
        own = [each for each in sums[total] if alternative == "greater" or design.gap(total, each) > 0]
        if below := [each for each in own if each < cut]:
            assert not test.rejects(total, max(below), alpha), (design, options, alpha, total)
        if above := [each for each in sums[total] if each >= cut]:
            assert test.rejects(total, min(above), alpha), (design, options, alpha, total)
            rejecting += 1
    return len(decided) / len(sums), rejecting / len(sums)


@pytest.mark.parametrize("alternative", ["greater", "two-sided"])
@pytest.mark.parametrize("method", ["berger-boos", "estimated"])
def test_each_cut_parts_the_outcomes_as_the_analysis_does(method, alternative, monkeypatch):
    draw, shares = random.Random(method + alternative), []
    for kind, room in product(SCORES, (30, 20_000)):  # a short list makes the totals share a bisection first
        monkeypatch.setattr(trend_cuts, "_LEAST_LISTED", room)
        shares.append(checked_totals(draw, kind, method, alternative, 7))
    decided, rejecting = np.mean(shares, axis=0)
    assert decided > 0.7 and rejecting > 0.4
