"""The table of methods: each one's design, its name in a reader's words, its guarantee and its own options.

The options' choices, the refusals of what does not go together, and all that a report says of a method come from here.
"""

from typing import NamedTuple

from lookup.guarantees import Guarantee, guaranteed_if, not_guaranteed

INDEPENDENT = "the subjects are independent"
_EXCHANGEABLE = "the clusters are independent and, without an effect, alike in every group, their sizes included"
_EQUAL_MORTALITY = "inside each interval the groups die at like times, or the time does not bear on the tumour"
_NORMAL = "the values are independent and normal, with one variance"
_SAME_DISTRIBUTION = "the values are independent, and a group without an effect has the control's distribution"
ASYMPTOTIC = "the p-values are asymptotic"


class RateMethod(NamedTuple):
    """A way from counts to a p-value.

    `design` is the option that names the further column which the method allows for, or None. In `pair_test`,
    {statistic} stands for the words of the statistic, and any other name in braces for that option's value.
    """

    design: str | None
    name: str
    pair_test: str
    trend_test: str
    guarantee: Guarantee
    options: tuple[str, ...] = ()  # those that only some methods take
    test: str = "barnard"  # what a many-to-one result calls its test of a pair


def _of_plain_counts(name: str, kind: str, guarantee: Guarantee) -> RateMethod:
    return RateMethod(None, name, f"{kind} test of {{statistic}}", f"{kind} Cochran-Armitage test", guarantee)


_EXACT = guaranteed_if(INDEPENDENT)
# The first method of each design is its default.
_RATE_METHODS = (
    _of_plain_counts("sup", "exact unconditional", _EXACT),
    _of_plain_counts("conditional", "exact conditional (permutation)", _EXACT),
    _of_plain_counts("berger-boos", "exact unconditional (Berger-Boos, beta = {beta})", _EXACT),
    _of_plain_counts("e+m", "exact unconditional (estimated, then maximised)", _EXACT),
    _of_plain_counts(
        "estimated",
        "approximate unconditional (at the estimated rate)",
        not_guaranteed("the p-value is taken at the estimated rate alone", INDEPENDENT),
    ),
    _of_plain_counts("asymptotic", "asymptotic", not_guaranteed(ASYMPTOTIC, INDEPENDENT)),
    RateMethod(
        "clusters",
        "permutation",
        "permutation test of whole clusters",
        "permutation trend test of whole clusters",
        guaranteed_if(_EXCHANGEABLE),
        options=("resamples", "rng"),
        test="permutation",
    ),
    RateMethod(
        "clusters",
        "exact",
        "exact permutation test of whole clusters",
        "exact permutation trend test of whole clusters",
        guaranteed_if(_EXCHANGEABLE),
        test="permutation",
    ),
    RateMethod(
        "clusters",
        "rao-scott",
        "asymptotic Rao-Scott test",
        "asymptotic Rao-Scott trend test",
        not_guaranteed(ASYMPTOTIC, "the clusters are independent"),
        test="rao-scott",
    ),
    RateMethod(
        "strata",
        "conditional",
        "exact Cochran-Mantel-Haenszel test",
        "exact conditional stratified trend test",
        _EXACT,
        test="cochran-mantel-haenszel",
    ),
    RateMethod(
        "strata",
        "asymptotic",
        "asymptotic Cochran-Mantel-Haenszel test",
        "asymptotic stratified trend test (Mantel)",
        not_guaranteed(ASYMPTOTIC, INDEPENDENT),
        test="cochran-mantel-haenszel",
    ),
    RateMethod(
        "time",
        "poly-k",
        "poly-{poly} test",
        "poly-{poly} trend test",
        not_guaranteed(ASYMPTOTIC, INDEPENDENT),
        options=("poly",),
        test="poly-k",
    ),
    RateMethod(
        "time",
        "peto",
        "exact Peto test",
        "exact Peto trend test",
        guaranteed_if(INDEPENDENT, _EQUAL_MORTALITY),
        options=("cuts", "terminal"),
        test="peto",
    ),
)

# By design, and then by name.
RATE_METHODS: dict[str | None, dict[str, RateMethod]] = {}
for _method in _RATE_METHODS:
    RATE_METHODS.setdefault(_method.design, {})[_method.name] = _method
PLAIN_METHODS = RATE_METHODS[None]
DESIGN_METHODS = tuple(method for method in _RATE_METHODS if method.design)


class PairedMethod(NamedTuple):
    """A way from the counts of discordant pairs to a p-value. In `words`, {beta} stands for that option's value."""

    words: str
    guarantee: Guarantee


_INDEPENDENT_PAIRS = "the pairs are independent of each other"
_EXACT_IN_PAIRS = guaranteed_if(_INDEPENDENT_PAIRS)
PAIRED_METHODS = {
    "sup": PairedMethod("the exact unconditional McNemar test (Suissa and Shuster)", _EXACT_IN_PAIRS),
    "conditional": PairedMethod("McNemar's exact conditional test", _EXACT_IN_PAIRS),
    "berger-boos": PairedMethod("the exact unconditional McNemar test (Berger-Boos, beta = {beta})", _EXACT_IN_PAIRS),
    "e+m": PairedMethod("the exact unconditional McNemar test (Lloyd: estimated, then maximised)", _EXACT_IN_PAIRS),
    "estimated": PairedMethod(
        "the approximate unconditional McNemar test (at the estimated rate)",
        not_guaranteed("the p-value is taken at the estimated rate alone", _INDEPENDENT_PAIRS),
    ),
}


class MeasurementTest(NamedTuple):
    """A test of each group's measurements against the control's. One `in_dose_order` steps down from the top dose."""

    title: str
    words: str  # with the adjustment; {procedure} is that option's value
    guarantee: Guarantee
    on_ranks: bool
    in_dose_order: bool = False


_ON_MEANS = guaranteed_if(_NORMAL)
_ON_RANKS = guaranteed_if(_SAME_DISTRIBUTION)
MEASUREMENT_TESTS = {
    "dunnett": MeasurementTest("Dunnett's test", "Dunnett's {procedure} test", _ON_MEANS, on_ranks=False),
    "williams": MeasurementTest("Williams's test", "Williams's test", _ON_MEANS, on_ranks=False, in_dose_order=True),
    "jonckheere": MeasurementTest(
        "Jonckheere's test", "Jonckheere's step-down test", _ON_RANKS, on_ranks=True, in_dose_order=True
    ),
    "shirley": MeasurementTest("Shirley's test", "Shirley's test", _ON_RANKS, on_ranks=True, in_dose_order=True),
    "steel": MeasurementTest("Steel's test", "Steel's closed test", _ON_RANKS, on_ranks=True),
    "wilcoxon": MeasurementTest("Wilcoxon's test", "Wilcoxon's test with Holm's adjustment", _ON_RANKS, on_ranks=True),
    "dunn": MeasurementTest(
        "Dunn's test", "Dunn's test with Bonferroni's adjustment", _ON_RANKS.withdrawn(ASYMPTOTIC), on_ranks=True
    ),
}
