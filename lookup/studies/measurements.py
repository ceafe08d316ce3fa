"""From a study's measurements to its rows. Each goes through the core of the test that is asked for, or a rule's."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from lookup.analysis.means.dunnett import Dunnett, DunnettSpecification
from lookup.analysis.means.layout import check_layout
from lookup.analysis.means.one_way import compare_means
from lookup.analysis.means.williams import Williams, step_down_by_williams
from lookup.analysis.ranks.rank_test import RankSpecification, RankTest, RankTrend, compare_ranks, find_rank_trend
from lookup.groups.samples import mean_and_sd, summarise
from lookup.guarantees import Guarantee, joined
from lookup.methods import MEASUREMENT_TESTS
from lookup.options import warn_of_no_effect
from lookup.readers.meaning.rows.groups import Key
from lookup.readers.meaning.studies.parameters import Parameter, Parameters
from lookup.studies.findings import Measurement, Values, by_arm, by_group
from lookup.studies.series import series_of
from lookup.studies.specification import RULES, StudySpecification, possible_tests, refuse
from precompute.datasets.dunnett_constants.key import check_level
from precompute.model import checks
from precompute.model.errors import InputError
from precompute.model.progress import counted

_DUNNETT_PROCEDURES = ("step-down", "single-step")
_Result = Dunnett | Williams | RankTest


class _Plan(NamedTuple):
    test: str  # or a rule
    means: DunnettSpecification
    ranks: RankSpecification  # whose test is the trend's


class _Data(NamedTuple):
    """The numbers of one parameter, by the names of the groups that have some. Summaries have no samples."""

    moments: Mapping[str, tuple[float, float, int]]  # the mean, the SD and n
    samples: Mapping[str, list[float]]


def measurements(read: Parameters, study: StudySpecification) -> dict[str, Any]:
    """Return the fields of the `Study` that depend on its tests."""
    plan = _plan(study)
    has_samples = any(parameter.samples for parameter in read.found.values())
    if plan.test not in ("dunnett", "williams") and read.reading.shape == "summaries" and not has_samples:
        raise InputError(f"the test {plan.test} needs a row a subject; means and SDs take dunnett or williams")
    if not has_samples:
        for name in sorted(study.given.keys() & {"method", "resamples", "rng"}):
            warn_of_no_effect(name, study.given[name], "it is for rank tests, which need a row a subject")
    with counted(list(read.found), "parameters") as keys:
        findings = tuple(_measurement(read, key, plan) for key in keys)
    return {
        "statistic": "mean",
        "method": plan.ranks.method,
        "beta": None,
        "procedure": plan.means.procedure,
        "findings": findings,
        "test": plan.test,
        "variances": study.variances,
        "seed": plan.ranks.rng if any(each.drawn for each in findings) else None,
    }


def _plan(study: StudySpecification) -> _Plan:
    given = dict(study.given)
    test = study.test or "dunnett"
    ranks = study.of_ranks("jonckheere", given.pop("method", None))
    for name in ("rng", "resamples"):
        if given.pop(name, None) is not None and ranks.method != "permutation":
            warn_of_no_effect(name, study.given[name], "it goes with method permutation")
    usual_procedure = RULES[test].procedure if test in RULES else _DUNNETT_PROCEDURES[0]
    procedure = checks.choice(
        "procedure of Dunnett's test", given.pop("procedure", usual_procedure), _DUNNETT_PROCEDURES
    )
    if procedure != usual_procedure and "dunnett" not in possible_tests(test):
        warn_of_no_effect("procedure", procedure, "it goes with test dunnett")
    if test != "dunnett":
        refuse(f"--test {test}", variances=study.variances == "unequal" and "unequal")
    refuse("measurements", intervals=study.show_intervals, unadjusted=study.unadjusted, **given)
    if not all(MEASUREMENT_TESTS[each].on_ranks for each in possible_tests(test)):
        check_level("alpha", study.alpha)
    alternative = study.alternative.replace("central", "two-sided")  # the t law is symmetric
    return _Plan(test, DunnettSpecification(study.alpha, alternative, procedure, variances=study.variances), ranks)


def _measurement(read: Parameters, key: Key, plan: _Plan) -> Measurement:
    groups = read.reading.order
    parameter = read.found[key]
    moments = parameter.moments or {name: (*mean_and_sd(own), len(own)) for name, own in parameter.samples.items()}
    data = _Data(moments, parameter.samples)
    doses = tuple(map((read.doses or {}).get(key, {}).get, groups))
    row = _untested(key, groups, doses, parameter, data)
    reason = _why_untestable(row.trials)
    if reason:
        return replace(row, remark=f"Not tested: {reason}.")
    series = [groups[place] for place in series_of(row.trials, _scores(read, doses))]
    try:
        trend = None
        if series and data.samples:
            trend = find_rank_trend(plan.ranks, [data.samples[name] for name in series])
            row = replace(
                row,
                trend_statistic=trend.direction,
                trend_pvalue=trend.pvalue,
                trend_reject=trend.reject,
                drawn=trend.drawn,
            )
        inside = [name for name in groups if name in moments and name not in read.reading.outside]
        test = _chosen_test(plan, data, inside, series, trend)
        row = _with_comparisons(row, groups, data, test, _family(test, inside, series), plan)
    except InputError as error:  # the options were checked before, so it is about this parameter's data
        return replace(row, remark=f"Not tested: {error}.")
    if row.verdict:
        row = replace(
            row, verdict=row.verdict.with_doses(dict(zip(groups, doses, strict=True)), read.reading.dose_unit)
        )
    left_out = "The tests leave out the results that are not numbers." if parameter.others else None
    return replace(row, remark=joined(left_out, *row.cautions))


def _scores(read: Parameters, doses: Values) -> Values:
    """Return what orders the groups: None for one that is outside the series of doses."""
    reading = read.reading
    scores = doses
    if read.doses is None and reading.scores_by:
        scores = tuple(map(float, range(len(reading.order))))
    return tuple(None if name in reading.outside else score for name, score in zip(reading.order, scores, strict=True))


def _untested(key: Key, groups: tuple[str, ...], doses: Values, parameter: Parameter, data: _Data) -> Measurement:
    means = {name: mean for name, (mean, _, _) in data.moments.items()}
    sds = {name: sd for name, (_, sd, n) in data.moments.items() if n > 1}
    control = groups[0]
    differences = {name: mean - means[control] for name, mean in means.items() if control in means and name != control}
    blank = (None,) * len(groups)
    return Measurement(
        key=key,
        doses=doses,
        successes=(),
        trials=tuple(data.moments[name][2] if name in data.moments else 0 for name in groups),
        estimates=by_group(groups, differences),
        lower=blank,
        upper=blank,
        raw_pvalues=blank,
        adjusted_pvalues=blank,
        reject=blank,
        absent=tuple(name not in data.moments and name not in parameter.others for name in groups),
        means=by_group(groups, means),
        sds=by_group(groups, sds),
        unit=parameter.unit,
        not_numbers=tuple(dict(parameter.others.get(name, {})) for name in groups),
    )


def _why_untestable(trials: Sequence[int]) -> str | None:
    control, *arms = trials
    if control and any(arms):
        return None
    if control:
        return "only the control has numbers"
    return "the control lacks numbers" if any(arms) else "no group has numbers"


def _chosen_test(plan: _Plan, data: _Data, inside: list[str], series: list[str], trend: RankTrend | None) -> str:
    if plan.test not in RULES:
        return plan.test
    rule = RULES[plan.test]
    if rule.criterion == "variances":
        pvalue = _levene_pvalue([data.samples[name] for name in inside if name in data.samples])
    elif trend is None:
        pvalue = 1.0
    elif plan.ranks.alternative == "two-sided":
        pvalue = trend.pvalue
    else:
        two_sided = plan.ranks._replace(alternative="two-sided")
        pvalue = find_rank_trend(two_sided, [data.samples[name] for name in series]).pvalue
    return rule.other if pvalue <= rule.level else rule.usual


def _levene_pvalue(samples: list[list[float]]) -> float:
    """Return the p-value of the F test of the distances from each group's mean."""
    from scipy.special import fdtrc

    if len(samples) < 2 or max(map(len, samples)) < 3:  # two values are always equally far from their mean
        return 1.0
    distances = []
    for sample in samples:
        centre = math.fsum(sample) / len(sample)
        distances.append([abs(value - centre) for value in sample])
    means, sds, sizes = summarise(*distances)
    grand_mean = math.fsum(map(math.fsum, distances)) / sum(sizes)
    between = math.fsum(n * (mean - grand_mean) ** 2 for mean, n in zip(means, sizes, strict=True))
    within = math.fsum((n - 1) * sd**2 for sd, n in zip(sds, sizes, strict=True))
    if between == 0:
        return 1.0
    if within == 0:
        return 0.0
    df_between = len(sizes) - 1
    df_within = sum(sizes) - len(sizes)
    return float(fdtrc(df_between, df_within, between / df_between / (within / df_within)))


def _family(test: str, inside: list[str], series: list[str]) -> list[str]:
    """Return the groups that the test takes together, control first."""
    if not MEASUREMENT_TESTS[test].in_dose_order:
        return inside
    if not series and len(inside) > 1:
        raise InputError("the groups have no order of dose")
    return series


def _with_comparisons(
    row: Measurement, groups: tuple[str, ...], data: _Data, test: str, family: list[str], plan: _Plan
) -> Measurement:
    """Add the test of the family, and that of each other group against the control alone."""
    control = groups[0]
    apart = tuple(name for name in groups[1:] if name in data.moments and name not in family)
    pair_test = "wilcoxon" if MEASUREMENT_TESTS[test].on_ranks else "dunnett"
    results = [_compare(test, family, data, plan)] if len(family) > 1 else []
    results += [_compare(pair_test, [control, name], data, plan) for name in apart]
    raw: dict[str, float] = {}
    adjusted: dict[str, float] = {}
    reject: dict[str, bool] = {}
    for result in results:
        raw |= by_arm(result.groups, result.raw_pvalues)
        adjusted |= by_arm(result.groups, result.adjusted_pvalues)
        reject |= by_arm(result.groups, result.reject)
    guarantee = _guarantee(results, plan)
    verdict = None if isinstance(results[0], Dunnett) else results[0].verdict
    return replace(
        row,
        raw_pvalues=by_group(groups, raw),
        adjusted_pvalues=by_group(groups, adjusted),
        reject=by_group(groups, reject),
        test=test,
        drawn=row.drawn or any(isinstance(result, RankTest) and result._was_drawn for result in results),
        guarantee=guarantee,
        error_control=guarantee.error_control,
        cautions=tuple(dict.fromkeys(result.caution for result in results if result.caution)),
        apart=apart,
        verdict=verdict,
    )


def _guarantee(results: Sequence[_Result], plan: _Plan) -> Guarantee:
    first, *others = results
    assert first.guarantee is not None
    guarantee = first.guarantee
    if plan.test in RULES:
        guarantee = replace(guarantee, error_control="unproven", reason="the test is chosen from the data")
    if not others:
        return guarantee
    alone = ", ".join(result.groups[1] for result in others)
    return replace(
        guarantee, family=f"{', '.join(first.groups[1:])}; apart from that, each comparison of {alone} alone"
    )


def _compare(test: str, names: list[str], data: _Data, plan: _Plan) -> _Result:
    if MEASUREMENT_TESTS[test].on_ranks:
        return compare_ranks(plan.ranks._replace(test=test), tuple(names), [data.samples[name] for name in names])
    means, sds, trials = zip(*(data.moments[name] for name in names), strict=True)
    layout = check_layout(means, sds, trials, names, None)
    if test == "dunnett":
        return compare_means(plan.means, layout)
    alternative = plan.means.alternative.replace("two-sided", "central")
    return step_down_by_williams(layout, alpha=plan.means.alpha, alternative=alternative)
