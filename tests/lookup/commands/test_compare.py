import numpy as np
import pytest
from pytest import approx
from scipy.stats import binom, fisher_exact

import lookup


def enumerated_p_value():
    """Of 4/40 and 8/20, one-sided: z is ordered as gap / sqrt(total * (60 - total)), which is compared in integers."""
    x0, x = np.mgrid[:41, :21]
    gap = 2 * x - x0
    is_extreme = (gap > 0) & (gap**2 * 12 * 48 >= 12**2 * (x0 + x) * (60 - x0 - x))
    rates = np.linspace(0, 1, 2001)[:, None]
    return ((binom.pmf(range(41), 40, rates) @ is_extreme) * binom.pmf(range(21), 20, rates)).sum(axis=1).max()


@pytest.mark.parametrize("typed", [["4/40", "8/20"], ["4/40,8/20"], ["4 of 40 against 8 / 20"], ["4/40;", "8/20"]])
def test_typed_counts_get_barnards_p_value(typed, cli):
    found = cli("compare --alternative greater --json", *typed).json()
    assert found == cli("compare 4/40 8/20 --alternative greater --json").json()
    assert (found["successes"], found["trials"]) == ([4, 8], [40, 20])
    assert found["pvalue"] == approx(enumerated_p_value(), rel=1e-4)


def test_fishers_test_needs_no_procedure(cli):
    assert cli("compare 4/40 8/20 --test fisher --json").json()["pvalue"] == approx(
        fisher_exact([[4, 36], [8, 12]]).pvalue
    )


def test_doses_add_the_trend(cli):
    command = "compare 4/40 1/20 8/20 --doses 0,10,100 --alternative greater --groups Vehicle,Low,High --title Liver"
    found = cli(f"{command} --json").json()
    counts = ([4, 1, 8], [40, 20, 20])
    assert found["adjusted_pvalues"] == list(lookup.many_to_one(*counts, alternative="greater").adjusted_pvalues)
    assert found["trend"]["pvalue"] == lookup.trend(*counts, [0, 10, 100], alternative="greater").pvalue
    printed = " ".join(cli(command).out.split())
    assert printed.startswith("Liver") and "higher in High than in Vehicle. The rate is shown to rise" in printed
    assert "trend_pvalue" in cli(f"{command} --format csv").out


def test_bad_counts_are_refused(refused):
    refused("compare", "at least one more group")
    refused("compare 4/40", "at least one more group")
    refused("compare 40/4 8/20", "40/4", "affected come first")
    refused("compare 4/40 8", "affected/examined", "'8'")
    refused("compare 4/1,200 8/20", "affected")
    refused("compare 0.1/40 8/20", "'0.1/40'")
    refused("compare 4/40 8/20 --doses 0,1,2", "2 groups, got 3")
