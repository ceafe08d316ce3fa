"""`many_to_one`, `trend`, `no_effect_dose` and `intervals` of a breakdown, with those calls' own results."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from lookup.analysis.adjustments import holm
from lookup.analysis.rates import no_effect
from lookup.analysis.rates.adjusted.methods import Method, check_method
from lookup.analysis.rates.adjusted.score_tests import PAIR, TESTS, Outcome, Permutation, Stratified, Tests
from lookup.analysis.rates.dose_response import Pairs
from lookup.analysis.rates.intervals import Intervals, check_common_effect, of_common_effects
from lookup.analysis.rates.many_to_one import ManyToOne
from lookup.analysis.rates.trend import Trend
from lookup.catalog.rows import COMPUTED
from lookup.groups.breakdown import Breakdown
from lookup.groups.counts import Counts, check_counts, check_scored_counts
from lookup.with_margin import margin_fields
from precompute.model import checks
from precompute.model.errors import InputError
from precompute.model.limits import MAX_WINDOWED_GROUP
from precompute.model.margins import check_margin
from precompute.model.options import ALTERNATIVES, DEFAULT_ALPHA, Options
from precompute.model.progress import counted
from precompute.model.rank_design import splits
from precompute.model.rounding import as_pvalue
from precompute.model.trend import check_scores
from precompute.model.wording import figure, listed

_PAIR_TESTS = {
    "conditional": "cochran-mantel-haenszel",
    "asymptotic": "cochran-mantel-haenszel",
    "exact": "permutation",
}


def _tests(data: Breakdown, options: Mapping[str, Any]) -> Tests:
    method = check_method(data.kind, options, has_fatal=data.kind == "time" and len(data.columns) > 1)
    return TESTS[method.name](data, method)


def _checked(alpha: object, alternative: object) -> tuple[float, str]:
    return checks.probability("alpha", alpha), checks.choice("alternative", alternative, ALTERNATIVES)


def _counts(data: Breakdown) -> Counts:
    return check_counts(*data.counts[1:], data.groups, most=MAX_WINDOWED_GROUP)


def many_to_one(
    data: Breakdown,
    *,
    alpha: float = DEFAULT_ALPHA,
    alternative: str = "two-sided",
    margin: float | None = None,
    measure: str = "difference",
    **options: Any,
) -> ManyToOne:
    counts, (alpha, alternative) = _counts(data), _checked(alpha, alternative)
    pairs = [(counts.groups[0], arm) for arm in counts.groups[1:]]
    if shifted := check_margin(margin, measure, Options("pooled", alternative, "sup", 0.0, "convex")):
        if data.kind != "strata":
            raise InputError(f"a margin goes with --strata, but not with --{data.kind}")
        if (method := options.get("method") or "asymptotic") != "asymptotic":
            raise InputError(f"with --strata a margin takes method asymptotic (Miettinen and Nurminen), not {method}")
        tests: Tests = (stratified := Stratified(data, check_method(data.kind, options | {"method": method})))
        outcomes = [stratified.test_margin(pair, shifted, alternative) for pair in pairs]
    else:
        tests = _tests(data, options)
        with counted(pairs, "arms") as each:
            outcomes = [tests.test(pair, PAIR, alternative) for pair in each]
    adjusted, name = holm([each.pvalue.upper for each in outcomes]), tests.method.name
    reject = tuple(pvalue <= checks.typed_decimal(alpha) for pvalue in adjusted)
    return ManyToOne(
        *counts,
        control=counts.groups[0],
        alpha=alpha,
        statistic="score",
        alternative=alternative,
        method=name,
        beta=None,
        procedure="holm",
        test="miettinen-nurminen" if shifted else _PAIR_TESTS.get(name, name),
        statistics=tuple(each.z for each in outcomes),
        raw_pvalues=tuple(as_pvalue(each.pvalue.upper) for each in outcomes),
        adjusted_pvalues=tuple(map(as_pvalue, adjusted)),
        reject=reject,
        pvalue=as_pvalue(min(adjusted)),
        error_control="strong" if tests.level_guaranteed else "unproven",
        level_guaranteed=tests.level_guaranteed,
        source=COMPUTED,
        caution=None if any(reject) else _too_few(tests, pairs, alpha, alternative),
        adjusted_for=tests.described(outcomes),
        **margin_fields(shifted),
    )


def trend(
    data: Breakdown,
    scores: object = None,
    *,
    alpha: float = DEFAULT_ALPHA,
    alternative: str = "two-sided",
    **options: Any,
) -> Trend:
    counts, doses = _scored(data, scores)
    return _trend(_tests(data.of(counts.groups), options), counts, doses, *_checked(alpha, alternative))[0]


def _scored(data: Breakdown, scores: object) -> tuple[Counts, tuple[float, ...]]:
    counts, matched = check_scored_counts(*data.counts[1:], scores, data.groups, most=MAX_WINDOWED_GROUP)
    return counts, check_scores(matched, len(counts.groups))


def _trend(
    tests: Tests, counts: Counts, scores: tuple[float, ...], alpha: float, alternative: str
) -> tuple[Trend, Outcome]:
    outcome = tests.test(counts.groups, scores, alternative)
    reject = outcome.pvalue.upper <= checks.typed_decimal(alpha)
    result = Trend(
        *counts,
        scores=scores,
        alpha=alpha,
        alternative=alternative,
        method=tests.method.name,
        beta=None,
        statistic=outcome.z,
        pvalue=as_pvalue(outcome.pvalue.upper),
        lower=as_pvalue(outcome.pvalue.lower),
        pi=None,
        reject=reject,
        level_guaranteed=tests.level_guaranteed,
        caution=None if reject else _too_few(tests, [counts.groups], alpha, alternative),
        adjusted_for=tests.described([outcome]),
    )
    return result, outcome


def no_effect_dose(
    data: Breakdown,
    scores: object = None,
    *,
    alpha: float = DEFAULT_ALPHA,
    alternative: str = "greater",
    **options: Any,
) -> no_effect.NoEffectDose:
    (names, xs, ns), doses = no_effect.rising(*_scored(data, scores), by_name=False)
    tests, (alpha, alternative) = _tests(data.of(names), options), _checked(alpha, alternative)
    with counted(range(len(names), 1, -1), "doses") as tops:
        found = [
            _trend(tests, Counts(names[:top], xs[:top], ns[:top]), doses[:top], alpha, alternative) for top in tops
        ]
    result = no_effect.from_steps([step for step, _ in found], _pairs(tests))
    return replace(result, adjusted_for=tests.described([outcome for _, outcome in reversed(found)]))


def _pairs(tests: Tests) -> Pairs:
    """The shape is judged by the same method, as pooled counts can mislead."""

    def tested(lower: int, higher: int, side: str) -> tuple[float, float]:
        try:
            outcome = tests.test([tests.data.groups[at] for at in (lower, higher)], PAIR, side)
        except InputError:  # these two cannot be compared
            return 0.0, 1.0
        return outcome.z, float(outcome.pvalue.upper)

    return Pairs(lambda lower, higher: tested(lower, higher, "two-sided")[0], lambda *pair: tested(*pair)[1])


def _too_few(tests: Tests, compared: Sequence[Sequence[str]], alpha: float, alternative: str) -> str | None:
    """Where the clusters are too few for any data to reject; of several tests, with Holm's factor."""
    if not isinstance(tests, Permutation):
        return None
    count_of = dict(zip(tests.data.groups, tests.data.by_group(tests.data.trials * 0 + 1), strict=True))
    sizes = max(([count_of[name] for name in groups] for groups in compared), key=splits)
    mirrored = alternative == "central" or (alternative == "two-sided" and len(sizes) == 2 and sizes[0] == sizes[1])
    if (least := Fraction((1 + mirrored) * len(compared), splits(sizes))) <= checks.typed_decimal(alpha):
        return None
    subject, bound = "adjusted p-value" if len(compared) > 1 else "p-value", figure(min(float(least), 1), 3)
    return (
        f"With {listed(sizes)} clusters in the groups compared, no {subject} can be under {bound}, "
        f"so no effect could have been shown there at alpha = {alpha}."
    )


def intervals(
    data: Breakdown,
    *,
    measure: str = "difference",
    alpha: float = DEFAULT_ALPHA,
    alternative: str = "central",
    simultaneous: bool = True,
    **options: Any,
) -> Intervals:
    counts, kind = _counts(data), check_common_effect(measure, alpha, alternative, simultaneous)
    check_method(data.kind, options)
    exact = kind.measure == "odds-ratio"
    tests = Stratified(data, Method("conditional" if exact else "asymptotic"))
    found = [tests.strata((counts.groups[0], arm), PAIR, given_totals=exact) for arm in counts.groups[1:]]
    described = replace(
        tests.described([]), exact=(exact,) * len(found), uninformative=tuple(each for _, each in found)
    )
    return replace(of_common_effects(counts, [strata for strata, _ in found], kind), adjusted_for=described)
