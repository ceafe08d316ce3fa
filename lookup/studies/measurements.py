"""The tests of a study's measurements: the one that is asked for, or that which a rule chooses."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from lookup.analysis.dose_steps import shape_caution
from lookup.analysis.means.layout import check_layout
from lookup.analysis.means.one_way import dunnett_summary
from lookup.analysis.means.williams import williams_steps
from lookup.groups.samples import GroupSummary, summarise
from lookup.readers.meaning.parameters import Parameter, Parameters
from lookup.studies.findings import Measurement, Values
from lookup.studies.rank_tests import Compared, RankPlan, RankTrend, compared, rank_trend, series_of
from lookup.studies.request import IN_DOSE_ORDER, ON_MEANS, RULES, TESTS, Request, refuse
from precompute.model import checks
from precompute.model.errors import InputError
from precompute.model.progress import counted

_NTP_LEVEL, _LEVENE_LEVEL = 0.01, 0.05
_PROCEDURES = ("step-down", "single-step")
_BY_ARM = ("raw_pvalues", "adjusted_pvalues", "reject")


class MeasurementPlan(NamedTuple):
    test: str
    procedure: str  # Dunnett's
    ranks: RankPlan


class _Data(NamedTuple):
    """Of the groups that are tested together. Summaries have no samples."""

    names: list[str]
    summary: GroupSummary
    samples: list[list[float]]


def measurements(read: Parameters, request: Request) -> dict[str, Any]:
    """The fields of the `Study` that depend on its tests."""
    given, test = dict(request.given), request.test or TESTS[0]
    procedure = checks.choice("procedure of Dunnett's test", given.pop("procedure", _PROCEDURES[0]), _PROCEDURES)
    ranks = request.of_ranks(given.pop("method", None))
    others = {name: value for name, value in given.items() if name not in ("rng", "resamples")}
    refuse("measurements", intervals=request.show_intervals, unadjusted=request.unadjusted, **others)
    findings = _measured(read, MeasurementPlan(test, procedure, ranks))
    return {
        "statistic": "mean",
        "method": ranks.method,
        "beta": None,
        "procedure": procedure,
        "findings": findings,
        "test": test,
    }


def _measured(read: Parameters, plan: MeasurementPlan) -> tuple[Measurement, ...]:
    names, outside = read.reading.order, read.reading.outside
    if (
        plan.test not in ON_MEANS
        and not any(parameter.samples for parameter in read.found.values())
        and read.reading.shape == "summaries"
    ):
        raise InputError(f"the test {plan.test} needs a row a subject; means and SDs take dunnett or williams")
    results = []
    with counted(list(read.found.items()), "parameters") as parameters:
        for key, parameter in parameters:
            doses = tuple(map((read.doses or {}).get(key, {}).get, names))
            ranks = tuple(map(float, range(len(names)))) if read.doses is None and read.reading.scores_by else doses
            scores = tuple(None if name in outside else score for name, score in zip(names, ranks, strict=True))
            results.append(Measurement(key, doses, (), **_fields(parameter, names, outside, scores, plan)))
    return tuple(results)


def _fields(
    parameter: Parameter, names: Sequence[str], outside: Sequence[str], scores: Values, plan: MeasurementPlan
) -> dict[str, Any]:
    moments = parameter.moments or {name: _moments(sample) for name, sample in parameter.samples.items()}
    trials = tuple(moments[name][2] if name in moments else 0 for name in names)
    means = tuple(moments[name][0] if name in moments else None for name in names)
    blank, control = (None,) * len(names), means[0]
    fields: dict[str, Any] = dict.fromkeys((*_BY_ARM, "lower", "upper"), blank) | {
        "trials": trials,
        "means": means,
        "sds": tuple(moments[name][1] if n > 1 else None for name, n in zip(names, trials, strict=True)),
        "estimates": (None, *(None if mean is None or control is None else mean - control for mean in means[1:])),
        "unit": parameter.unit,
        "not_numbers": tuple(dict(parameter.others.get(name, {})) for name in names),
        "absent": tuple(name not in moments and name not in parameter.others for name in names),
    }
    if not (trials[0] and any(trials[1:])):
        lacking = "no group has" if not any(trials) else "only the control has" if trials[0] else "the control lacks"
        return fields | {"remark": f"Not tested: {lacking} numbers."}

    def data_of(groups: Sequence[int]) -> _Data:
        chosen = [names[group] for group in groups]
        samples = [parameter.samples[name] for name in chosen if parameter.samples]
        return _Data(chosen, GroupSummary(*zip(*(moments[name] for name in chosen), strict=True)), samples)

    apart = [group for group, name in enumerate(names) if trials[group] and name in outside]
    series = series_of(trials, scores)
    apart += [group for group in range(1, len(names)) if series and trials[group] and group not in (*series, *apart)]
    together = series or [group for group, n in enumerate(trials) if n and group not in apart]
    remarks = ["The tests leave out the results that are not numbers."] if parameter.others else []
    try:
        trend = rank_trend(data_of(series).samples, plan.ranks) if series and parameter.samples else None
        if trend:
            fields |= {"trend_statistic": trend.direction, "trend_pvalue": trend.pvalue, "trend_reject": trend.reject}
        if plan.test in IN_DOSE_ORDER and not series and len(together) > 1:
            raise InputError("the groups have no order of dose")
        test = _chosen(plan, data_of(together), trend)
        sets = [(together, test)] * (len(together) > 1)
        sets += [([0, group], "dunnett" if test in ON_MEANS else "wilcoxon") for group in apart]
        found = [(groups[1:], _compared(name, data_of(groups), plan)) for groups, name in sets]
    except InputError as error:
        return fields | {"remark": f"Not tested: {error}."}
    for name in _BY_ARM:
        by_group = {
            group: value for arms, each in found for group, value in zip(arms, getattr(each, name), strict=True)
        }
        fields[name] = tuple(map(by_group.get, range(len(names))))
    proven = plan.test not in RULES and test != "dunn" and (test in ON_MEANS or plan.ranks.method != "asymptotic")
    return fields | {
        "test": test,
        "drawn": any(each.drawn for _, each in found) or bool(trend and trend.drawn),
        "error_control": "strong" if proven else "unproven",
        "remark": " ".join(dict.fromkeys(filter(None, [*remarks, *(each.remark for _, each in found)]))) or None,
    }


def _moments(sample: list[float]) -> tuple[float, float, int]:
    means, sds, sizes = summarise(sample, sample[:1])
    return means[0], sds[0], sizes[0]


def _chosen(plan: MeasurementPlan, data: _Data, trend: RankTrend | None) -> str:
    if plan.test not in RULES:
        return plan.test
    usual, other = RULES[plan.test]
    if plan.test == "levene":
        return other if len(data.samples) > 1 and _levene_pvalue(data.samples) <= _LEVENE_LEVEL else usual
    if trend and plan.ranks.alternative != "two-sided":
        trend = rank_trend(data.samples, plan.ranks, "two-sided")
    return other if trend and trend.pvalue <= _NTP_LEVEL else usual


def _levene_pvalue(samples: list[list[float]]) -> float:
    """The F test of the distances from each group's mean."""
    from scipy.special import fdtrc

    distances = [
        [abs(value - centre) for value in each] for each in samples for centre in [math.fsum(each) / len(each)]
    ]
    means, sds, sizes = summarise(*distances)
    grand, df = math.fsum(map(math.fsum, distances)) / sum(sizes), sum(sizes) - len(sizes)
    between = math.fsum(n * (mean - grand) ** 2 for mean, n in zip(means, sizes, strict=True))
    within = math.fsum((n - 1) * sd**2 for sd, n in zip(sds, sizes, strict=True))
    if max(sizes) < 3 or not between:  # two values are always equally far from their mean
        return 1.0
    return float(fdtrc(len(sizes) - 1, df, between / (len(sizes) - 1) / (within / df))) if within else 0.0


def _compared(test: str, data: _Data, plan: MeasurementPlan) -> Compared:
    alpha, alternative = plan.ranks[:2]
    if test == "dunnett":
        sides = alternative.replace("central", "two-sided")
        found = dunnett_summary(*data.summary, alpha=alpha, alternative=sides, procedure=plan.procedure)
        return Compared(found.raw_pvalues, found.adjusted_pvalues, found.reject)
    if test == "williams":
        layout, sides = check_layout(*data.summary, data.names, None), alternative.replace("two-sided", "central")
        steps, spread = williams_steps(layout, sides), (layout.sd, layout.df)
        doubt = shape_caution(layout.groups, layout.means, layout.trials, spread, sides, ("means", "Dunnett's"))
        return Compared(
            steps.raw_pvalues, steps.adjusted_pvalues, [p <= alpha for p in steps.adjusted_pvalues], remark=doubt
        )
    return compared(test, data.samples, plan.ranks)
