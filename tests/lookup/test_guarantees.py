"""Every method that claims its level keeps it, under a partial null and with unequal groups.

The first two arms have no effect, and the last has a strong one. A seeded simulation counts the data sets in which
either of the first two is rejected while the result claims its level. Enumeration, in the tests of each engine, is far
finer than this; here the whole path is run, from the call to the claim.
"""

import warnings
import zlib

import numpy as np
import pytest
from scipy import stats

import lookup
from lookup.analysis.rates.adjusted.choice import choose_method
from lookup.analysis.rates.many_to_one import compare_with_control
from lookup.analysis.rates.no_effect import find_no_effect_dose
from lookup.groups.breakdown import Breakdown, Deaths, Labels
from lookup.methods import DESIGN_METHODS, MEASUREMENT_TESTS, PLAIN_METHODS

pytestmark = pytest.mark.filterwarnings("ignore::lookup.InputWarning")

ALPHA = 0.2  # a wide level shows an excess with few data sets
DATA_SETS = 120
GROUPS = ("control", "low", "middle", "high")
DOSES = (0.0, 1.0, 3.0, 10.0)
SIZES = (9, 4, 6, 5)
RATES = np.array([0.35, 0.35, 0.35, 0.95])


def assert_keeps_its_level(case, analysis, data_sets=DATA_SETS):
    draw = np.random.default_rng(zlib.crc32(repr(case).encode()))
    results = [analysis(draw) for _ in range(data_sets)]
    claiming = [result for result in results if result.guarantee.level_guaranteed]
    false_findings = sum(any(result.reject[:2]) for result in claiming)
    assert len(claiming) >= 0.8 * data_sets and all(result.guarantee.assumptions for result in claiming)
    assert false_findings <= stats.binom.ppf(0.999, data_sets, ALPHA)
    assert sum(result.reject[-1] for result in claiming) >= 0.4 * data_sets  # a test that never rejects would pass too


EXACT_METHODS = [name for name, method in PLAIN_METHODS.items() if method.guarantee.level_guaranteed]
PLAIN_TESTS = [
    *({"method": method} for method in EXACT_METHODS),
    *({"statistic": statistic} for statistic in ("unpooled", "difference", "total-pooled", "fisher")),
    *({"procedure": procedure} for procedure in ("single-step", "bonferroni", "holm")),
    {"procedure": "holm", "test": "fisher"},
]


@pytest.mark.parametrize("options", PLAIN_TESTS, ids=str)
def test_comparisons_of_rates(options):
    def analysis(draw):
        return lookup.many_to_one(draw.binomial(SIZES, RATES), SIZES, alpha=ALPHA, alternative="greater", **options)

    assert_keeps_its_level(options, analysis)


def test_a_margin():
    def analysis(draw):
        successes = draw.binomial(SIZES, [0.5, 0.3, 0.3, 0.95])
        return lookup.many_to_one(successes, SIZES, alpha=ALPHA, alternative="greater", margin=-0.2)

    assert_keeps_its_level("margin", analysis)


@pytest.mark.parametrize("method", EXACT_METHODS)
def test_the_no_effect_dose(method):
    def analysis(draw):
        return lookup.no_effect_dose(draw.binomial(SIZES, RATES), SIZES, DOSES, alpha=ALPHA, method=method)

    assert_keeps_its_level(method, analysis)


def litters(draw, sizes=((4, 9),) * 4, counts=(8, 5, 6, 5), rates=RATES, spread=3):
    members = np.repeat(range(len(counts)), counts)
    trials = np.array([draw.integers(*sizes[group]) for group in members])
    successes = draw.binomial(trials, draw.beta(spread * rates[members], spread * (1 - rates[members])))
    labels = Labels(("litter",), list(map(str, range(len(members)))), np.arange(len(members)))
    return Breakdown(GROUPS[: len(counts)], members, successes, trials, clusters=labels)


def centres(draw):
    """The centres differ in their rates, and in which groups they favour."""
    trials = np.array([8, 2, 3, 4, 2, 5, 4, 3])
    rates = np.array([0.1, 0.1, 0.1, 0.9, 0.6, 0.6, 0.6, 0.99])
    labels = Labels(("centre",), ["north", "south"], np.repeat([0, 1], 4))
    return Breakdown(GROUPS, np.tile(range(4), 2), draw.binomial(trials, rates), trials, strata=labels)


def animals(draw, early=(0.6, 0.2, 0.4, 0.3), effects=(0, 0, 0, 0.7), size=12):
    """The groups die at different ages, and a tumour grows likelier with age."""
    members = np.repeat(range(len(early)), size)
    times = np.where(draw.random(len(members)) < np.array(early)[members], 30.0, 100.0)
    times[::size] = 104
    tumours = (draw.random(len(members)) < np.where(times < 52, 0.05, 0.5) + np.array(effects)[members]).astype(int)
    ones = np.ones(len(members), int)
    return Breakdown(GROUPS[: len(early)], members, tumours, ones, deaths=Deaths(("week",), times, 0 * ones))


def analysed(core, data, *scores, **options):
    choice = choose_method(data.columns_by_option, {"alpha": ALPHA, "alternative": "greater", **options})
    return core(choice.tests_of(data), data.counts, *scores)


@pytest.mark.parametrize("by_steps", [False, True])
@pytest.mark.parametrize(
    "method", [each for each in DESIGN_METHODS if each.guarantee.level_guaranteed], ids=lambda each: each.name
)
def test_clusters_strata_and_times(method, by_steps):
    data_of = {"clusters": litters, "strata": centres, "time": animals}[method.design]
    options = {"method": method.name, "cuts": [52] if method.name == "peto" else None}

    def analysis(draw):
        if by_steps:
            return analysed(find_no_effect_dose, data_of(draw), (0.0, 1.0, 2.0, 3.0), **options)
        return analysed(compare_with_control, data_of(draw), **options)

    assert_keeps_its_level((method.name, by_steps), analysis, data_sets=60)


def samples(draw):
    return [draw.normal(mean, 1, n) for mean, n in zip((0, 0, 0, 3), SIZES, strict=True)]


MEASUREMENTS = {
    "dunnett": lambda data: lookup.dunnett_samples(*data, alpha=ALPHA),
    "dunnett, step-up": lambda data: lookup.dunnett_samples(
        *data, alpha=ALPHA, procedure="step-up", order="least-favourable"
    ),
    "williams": lambda data: lookup.williams(*lookup.summarise(*data), alpha=ALPHA),
    **{
        procedure: lambda data, procedure=procedure: lookup.minimum_effective_dose(
            *lookup.summarise(*data), alpha=ALPHA, procedure=procedure
        )
        for procedure in ("sdp1", "sdp2", "step")
    },
    **{
        name: lambda data, name=name: lookup.rank_test(*data, test=name, alpha=ALPHA, resamples=200)
        for name, test in MEASUREMENT_TESTS.items()
        if test.on_ranks and test.guarantee.level_guaranteed
    },
}


@pytest.mark.parametrize("name", MEASUREMENTS)
def test_measurements(name):
    assert_keeps_its_level(name, lambda draw: MEASUREMENTS[name](samples(draw)), data_sets=40)


def test_intervals_cover_at_once():
    draw = np.random.default_rng(0)
    missed = 0
    for _ in range(DATA_SETS):
        found = lookup.intervals(draw.binomial(SIZES, RATES), SIZES, alpha=ALPHA)
        missed += not np.all((found.lower <= RATES[1:] - RATES[0]) & (RATES[1:] - RATES[0] <= found.upper))
    assert found.guarantee.level_guaranteed and missed <= stats.binom.ppf(0.999, DATA_SETS, ALPHA)


def unequal_litters(draw):
    data = litters(draw, sizes=((12, 17), (3, 8)), counts=(5, 15), rates=np.array([0.3, 0.3]))
    return analysed(compare_with_control, data, alpha=0.05, alternative="two-sided")


def unequal_mortality(draw):
    return analysed(
        compare_with_control, animals(draw, early=(0.7, 0.1), effects=(0, 0), size=50), alpha=0.05, method="peto"
    )


def unequal_variances(draw):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return lookup.dunnett_samples(draw.normal(0, 1, 20), draw.normal(0, 1, 20), draw.normal(0, 6, 4))


@pytest.mark.parametrize("analysis", [unequal_litters, unequal_mortality, unequal_variances])
def test_where_an_assumption_fails_the_claim_is_withdrawn(analysis):
    """No group has an effect, yet these tests reject far too often. They must not do so under a guarantee."""
    draw = np.random.default_rng(1)
    results = [analysis(draw) for _ in range(100)]
    false_findings = [result for result in results if any(result.reject)]
    assert len(false_findings) >= 8
    assert sum(result.level_guaranteed for result in false_findings) <= 5
    assert all(result.caution for result in results if not result.level_guaranteed)
