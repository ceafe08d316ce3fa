from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom
from support import ROOT

import lookup


@pytest.mark.parametrize(
    ("successes", "noec", "loec"),
    [
        ([0, 1, 6, 9], "arm 1", "arm 2"),
        ([0, 8, 9, 9], None, "arm 1"),
        ([1, 0, 2, 1], "arm 3", None),
        ([0, 9, 1, 0], "arm 3", None),  # the lowest dose is never reached
    ],
)
def test_the_top_dose_is_dropped_while_the_trend_is_significant(successes, noec, loec):
    scores = [0, 1, 2.5, 4]
    result = lookup.no_effect_dose(successes, [10] * 4, scores)
    steps = [lookup.trend(successes[:top], [10] * top, scores[:top], alternative="greater").pvalue for top in (2, 3, 4)]
    assert result.adjusted_pvalues == tuple(max(steps[dose:]) for dose in range(3))
    assert result.reject == tuple(pvalue <= 0.05 for pvalue in result.adjusted_pvalues)
    assert (result.noec, result.loec) == (noec, loec)
    survivors = lookup.no_effect_dose([10 - x for x in successes], [10] * 4, scores, alternative="less")
    assert survivors.adjusted_pvalues == result.adjusted_pvalues


@pytest.mark.parametrize(("method", "alternative"), [("sup", "greater"), ("conditional", "two-sided"), ("e+m", "less")])
def test_the_error_rate_by_enumeration(method, alternative):
    """Whichever doses, from the lowest up, have the control's rate, and whatever the others' rates."""
    trials, alpha = (4, 3, 3, 2), 0.2
    outcomes = np.array(list(product(*(range(n + 1) for n in trials))))
    options = {"alpha": alpha, "method": method, "alternative": alternative}
    rejected = np.array([lookup.no_effect_dose(each, trials, [0, 1, 3, 4], **options).reject for each in outcomes])
    rates = []
    for harmless in (1, 2, 3):
        for common, *others in product(np.linspace(0, 1, 21), *[(0, 0.5, 1)] * (3 - harmless)):
            weights = binom.pmf(outcomes, trials, [common] * (harmless + 1) + others).prod(axis=1)
            rates.append(weights @ rejected[:, :harmless].any(axis=1))
    assert alpha / 2 < max(rates) <= alpha


def test_named_groups_are_put_in_order_of_dose():
    expected = lookup.no_effect_dose([0, 1, 8], [10] * 3, [0, 5, 50], groups=["water", "low", "high"])
    table = pd.DataFrame({"x": [8, 1, 0], "n": 10, "dose": [50, 5, 0]}, index=["high", "low", "water"])
    with pytest.warns(lookup.InputWarning, match="took 'water' for the control"):
        assert lookup.no_effect_dose(table.x, table.n, table.dose) == expected
    assert lookup.no_effect_dose([0, 8, 1], [10] * 3, [0, 50, 5], groups=["water", "high", "low"]) == expected
    assert expected.to_arrow()["role"].to_pylist() == [None, "NOEC", "LOEC"]


@pytest.mark.parametrize("scores", [[0, 5, 5], [5, 0, 50], [0, 0, 5]])
def test_doses_that_do_not_rise_from_the_control_are_refused(scores):
    with pytest.raises(lookup.InputError, match="must rise from the control"):
        lookup.no_effect_dose([0, 1, 8], [10] * 3, scores)


def test_survivors_tested_for_a_rise_bring_a_caution():
    result = lookup.no_effect_dose([10, 9, 1], [10] * 3)
    assert result.loec is None and "falls with the dose" in result.caution


def test_the_command(cli):
    found = cli("analyze noec --json", ROOT / "docs" / "examples" / "daphnia.csv").json()
    expected = lookup.no_effect_dose([0, 1, 2, 7, 16], [20] * 5, [0, 1, 2, 4, 8])
    assert (found["noec"], found["loec"], found["adjusted_pvalues"]) == ("2", "4", list(expected.adjusted_pvalues))


@pytest.mark.parametrize(
    ("successes", "alternative", "monotone", "passed_over"),
    [
        ([0, 18, 16, 4, 3], "greater", False, ("arm 1", "arm 2")),
        ([0, 18, 16, 4, 3], "two-sided", False, ("arm 1", "arm 2")),
        ([20, 2, 4, 16, 17], "less", False, ("arm 1", "arm 2")),
        ([0, 20, 10, 0, 0, 0, 0], "greater", False, ("arm 1", "arm 2")),
        ([0, 18, 2, 19, 20], "greater", False, ("arm 1",)),
        ([10, 0, 12, 19], "greater", False, ()),
        ([0, 5, 4, 5, 4, 5], "greater", True, ("arm 1", "arm 2", "arm 3", "arm 5")),
    ],
)
def test_a_response_that_the_steps_miss_is_named(successes, alternative, monotone, passed_over):
    result = lookup.no_effect_dose(successes, [20] * len(successes), alternative=alternative)
    assert (result.monotone, result.passed_over) == (monotone, passed_over)
    assert "many_to_one" in result.caution and ", ".join(passed_over) in result.caution
    assert ("does not apply" in result.caution) != monotone and "not looked for" not in result.caution
    assert "in doubt" in str(result) and "(in doubt)" in result.render("csv")


def test_no_effect_is_claimed_only_where_the_table_shows_none():
    for successes in product((0, 1, 4, 8), repeat=4):
        result = lookup.no_effect_dose(successes, [8] * 4, method="conditional")
        if "no dose shows an effect" in " ".join(str(result).split()):
            assert min(result.raw_pvalues) > 0.05 and max(successes) - successes[0] < 7


@pytest.mark.parametrize("successes", [[0, 1, 2, 7, 16], [1, 0, 3, 2, 20], [2, 1, 3, 0, 2], [0, 20, 19, 20, 18]])
def test_chance_reversals_bring_no_caution(successes):
    result = lookup.no_effect_dose(successes, [20] * 5, [0, 1, 2, 4, 8])
    assert result.caution is None and result.monotone
