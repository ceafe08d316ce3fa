"""From a study's counts to its findings. Each goes through `many_to_one`, `intervals` and `trend`, by their cores."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

from lookup.analysis.rates.adjusted.choice import choose_method, without_design_methods
from lookup.analysis.rates.interface import RateTests
from lookup.analysis.rates.intervals import Intervals, estimate_effects
from lookup.analysis.rates.many_to_one import ManyToOne, compare_with_control, specify_comparisons
from lookup.analysis.rates.plain import PlainTests
from lookup.analysis.rates.remarks import remark_on_enclosure, remarks_on
from lookup.analysis.rates.trend import find_trend
from lookup.analysis.specification import Specification, options_of_test
from lookup.catalog.catalog import rows_of
from lookup.groups.breakdown import Breakdown
from lookup.groups.counts import Counts, check_trials
from lookup.groups.reading import Reading
from lookup.guarantees import joined
from lookup.options import defaults_of
from lookup.readers.meaning.outcomes.counts import Findings
from lookup.readers.meaning.rows.groups import Key
from lookup.studies.findings import Finding, Values, by_arm, by_group
from lookup.studies.grades import grading_of
from lookup.studies.specification import COUNT_OPTIONS, UNADJUSTED, StudySpecification, refuse
from precompute.model.errors import InputError
from precompute.model.intervals import check_level
from precompute.model.limits import MAX_GROUP, MAX_WINDOWED_GROUP
from precompute.model.margins import estimate
from precompute.model.progress import counted
from precompute.model.rank_design import RANK_TESTS
from precompute.model.trend import check_scores

_GRADE_TEST = "wilcoxon"
_Fields = dict[str, Any]  # of a `Finding`
_TestsOf = Callable[[Counts], RateTests]


class _Tally(NamedTuple):
    """One finding's data, with an item for each group of the study."""

    trials: tuple[int, ...]
    scores: Values  # None for a group that is not in the trend
    successes: tuple[int, ...]
    doses: Values
    absent: tuple[bool, ...]


class _Tests(NamedTuple):
    """The tests for a finding's groups. Clusters and times give no limits."""

    comparisons: _TestsOf
    trend: _TestsOf
    intervals: _TestsOf | None
    are_plain: bool


def incidence(found: Findings, specification: StudySpecification) -> dict[str, Any]:
    """Return the fields of the `Study` that depend on its tests."""
    if not found.grades:
        refuse("incidence", test=specification.test)
    elif specification.test not in RANK_TESTS:
        refuse("grades, which take a rank test", test=specification.test)
    refuse("incidence", variances=specification.variances == "unequal" and "unequal")
    tallies = {key: _tally(found, key) for key in found.counts}
    if found.breakdowns:
        return _with_breakdowns(found, tallies, specification)
    return _of_plain_counts(found, tallies, specification)


def _of_plain_counts(found: Findings, tallies: Mapping[Key, _Tally], study: StudySpecification) -> dict[str, Any]:
    given = dict(study.given)
    if found.grades:  # these are for their rank test
        given = {name: value for name, value in given.items() if name not in ("rng", "resamples")}
    if study.unadjusted:
        refuse("--unadjusted", procedure=given.get("procedure"))
    chosen = defaults_of(COUNT_OPTIONS) | without_design_methods(given, COUNT_OPTIONS)
    options = options_of_test(chosen["statistic"], study.alternative, chosen["method"], chosen["beta"])
    rows = rows_of(study.catalog)
    comparisons = PlainTests(specify_comparisons(study.alpha, options, chosen["procedure"]), rows)
    trends = PlainTests(Specification(study.alpha, options), rows)
    interval_options = options_of_test("pooled", study.alternative.replace("two-sided", "central"), "sup")
    intervals = PlainTests(Specification(study.alpha, interval_options, simultaneous=not study.unadjusted), rows)
    tests = _Tests(lambda _: comparisons, lambda _: trends, lambda _: intervals, are_plain=True)

    # Each distinct table is tested once. Those of one design go together, so that one trend law is held at a time.
    by_design: dict[object, dict[_Tally, None]] = {}
    for tally in tallies.values():
        by_design.setdefault((tally.trials, tally.scores), {})[tally] = None
    tester = _Tester(found.reading.order, study)
    with counted([tally for alike in by_design.values() for tally in alike], "findings") as distinct:
        tested = {tally: tester.fields(tally, tests) for tally in distinct}

    grade_test = (study.test or _GRADE_TEST) if found.grades else None
    ranks = study.of_ranks(grade_test) if grade_test else None
    groups = found.reading.order
    findings = []
    for key, tally in tallies.items():
        grades = None
        if found.grades and ranks:
            by_grade = [found.grades.counts.get(key, {}).get(group, Counter()) for group in groups]
            grades = grading_of(groups, by_grade, found.grades.labels, tally.trials, tally.scores, ranks)
        sizes = tuple(found.sizes[key].get(group, 0) for group in groups) if found.sizes else ()
        findings.append(Finding(key, **tested[tally], sizes=sizes, grades=grades))
    return {
        "statistic": options.statistic,
        "method": options.method,
        "beta": options.beta or None,
        "procedure": UNADJUSTED if study.unadjusted else chosen["procedure"],
        "findings": tuple(findings),
        "test": grade_test,
        "seed": ranks.rng if ranks and any(each.grades and each.grades.drawn for each in findings) else None,
    }


def _with_breakdowns(found: Findings, tallies: Mapping[Key, _Tally], study: StudySpecification) -> dict[str, Any]:
    columns = next(iter(found.breakdowns.values())).columns_by_option
    choice = choose_method(columns, {**study.given, "alpha": study.alpha, "alternative": study.alternative})
    has_limits = choice.method.design == "strata"
    refuse(f"--{choice.method.design}", intervals=study.show_intervals and not has_limits, unadjusted=study.unadjusted)

    def tests_of(breakdown: Breakdown | None) -> _Tests:
        def of_groups(counts: Counts) -> RateTests:
            assert breakdown is not None  # a finding whose rows were all dropped has none, and no group to test
            return choice.tests_of(breakdown.with_groups(counts.groups))

        return _Tests(of_groups, of_groups, of_groups if has_limits else None, are_plain=False)

    tester = _Tester(found.reading.order, study)
    with counted(list(tallies), "findings") as keys:
        findings = [Finding(key, **tester.fields(tallies[key], tests_of(found.breakdowns.get(key)))) for key in keys]
    if tester.first_refusal and not any(each.error_control or each.trend_pvalue for each in findings):
        raise tester.first_refusal  # the options do not fit these data at all
    return {
        "statistic": "score",
        "method": choice.method.name,
        "beta": None,
        "procedure": "holm",
        "findings": tuple(findings),
        "adjusted_for": choice.described(),
        "seed": choice.described().seed,
    }


class _Tester:
    def __init__(self, groups: tuple[str, ...], study: StudySpecification) -> None:
        self._groups = groups
        self._study = study
        self.first_refusal: InputError | None = None

    def fields(self, tally: _Tally, tests: _Tests) -> _Fields:
        """Return the fields of a tally's `Finding`. A test that its data do not allow leaves a remark."""
        blank = (None,) * len(self._groups)
        fields: _Fields = dict.fromkeys(
            ("estimates", "lower", "upper", "raw_pvalues", "adjusted_pvalues", "reject"), blank
        )
        fields |= {"doses": tally.doses, "successes": tally.successes, "trials": tally.trials, "absent": tally.absent}
        reason = _why_untestable(tally)
        if reason:
            return fields | {"remark": f"Not tested: {reason}."}
        remarks: list[str | None] = []
        cautions = []
        steps = {"Not tested": self._comparisons, "No intervals": self._differences, "No trend test": self._trend}
        for missing, step in steps.items():
            try:
                found = step(tally, tests)
            except InputError as error:  # the options were checked before, so it is about this finding's data
                remarks.append(f"{missing}: {error}.")
                self.first_refusal = self.first_refusal or error
                continue
            remarks.append(found.pop("remark", None))
            cautions.append(found.pop("caution", None))
            fields |= found
        return fields | {"remark": joined(*remarks), "cautions": tuple(dict.fromkeys(filter(None, cautions)))}

    def _counts(self, tally: _Tally, places: list[int], most: int = MAX_WINDOWED_GROUP) -> Counts:
        counts = Counts(self._groups, tally.successes, tally.trials)
        if len(places) < len(self._groups):
            counts = counts.select(places)
        _check_trials(counts.trials, counts.groups, most=most)
        return counts

    def _comparisons(self, tally: _Tally, tests: _Tests) -> _Fields:
        counts = self._counts(tally, _examined(tally))
        if self._study.unadjusted:
            families = [counts.with_arms([arm]) for arm in range(len(counts.groups) - 1)]
        else:
            families = [counts]
        results = [compare_with_control(tests.comparisons(family), family) for family in families]
        guarantee = results[0].guarantee
        assert guarantee is not None
        if len(results) > 1:
            guarantee = replace(guarantee, family="each comparison alone")

        def of_all(values_of: Callable[[ManyToOne], tuple[Any, ...]]) -> tuple[Any, ...]:
            values = [value for result in results for value in values_of(result)]
            return by_group(self._groups, by_arm(counts.groups, values))

        return {
            "raw_pvalues": of_all(lambda result: result.raw_pvalues),
            "adjusted_pvalues": of_all(lambda result: result.adjusted_pvalues),
            "reject": of_all(lambda result: result.reject),
            "guarantee": guarantee,
            "error_control": guarantee.error_control,
            "adjusted_for": results[0].adjusted_for,
            "caution": joined(*(result.caution for result in results)),
            "remark": joined(*remarks_on(results[0].adjusted_for, counts.groups[1:])),
        }

    def _differences(self, tally: _Tally, tests: _Tests) -> _Fields:
        tests_of = tests.intervals
        counts = self._counts(tally, _examined(tally), most=MAX_GROUP if tests.are_plain else MAX_WINDOWED_GROUP)

        def of_groups(values: Sequence[float]) -> Values:
            return by_group(self._groups, by_arm(counts.groups, values))

        x0 = counts.successes[0]
        n0 = counts.trials[0]
        crude = of_groups([estimate("difference", x0, n0, x, n) for x, n in counts.arms])
        if tests_of is None:
            return {"estimates": crude}
        check_level("alpha", self._study.alpha)

        def intervals() -> Intervals:
            return estimate_effects(tests_of(counts), counts)  # plain tests keep their limits for a second call

        # Exact limits wait until they are read, unless they will be shown, or the catalog must save or refuse.
        if tests.are_plain and not self._study.show_intervals and self._study.catalog.on_miss == "compute":
            return {
                "estimates": crude,
                "lower": lambda: of_groups(intervals().lower),
                "upper": lambda: of_groups(intervals().upper),
            }
        found = intervals()
        return {
            "estimates": of_groups(found.estimates),
            "lower": of_groups(found.lower),
            "upper": of_groups(found.upper),
            "caution": found.caution if self._study.show_intervals else None,
        }

    def _trend(self, tally: _Tally, tests: _Tests) -> _Fields:
        dosed = [place for place in _examined(tally) if tally.scores[place] is not None]
        if not dosed:
            return {}
        scores = tuple(tally.scores[place] for place in dosed)
        if len(set(scores)) == 1:
            raise InputError(f"the examined groups all have the dose {scores[0]:g}")
        counts = self._counts(tally, dosed)
        result = find_trend(tests.trend(counts), counts, _check_scores(scores, len(scores)))
        return {
            "trend_statistic": result.statistic,
            "trend_pvalue": result.pvalue,
            "trend_reject": result.reject,
            "caution": result.caution,
            "remark": remark_on_enclosure("The trend's p-value", result.lower, result.pvalue, result.alpha),
        }


# A study repeats a few designs.
_check_trials = lru_cache(maxsize=64)(check_trials)
_check_scores = lru_cache(maxsize=64)(check_scores)


def _examined(tally: _Tally) -> list[int]:
    return [place for place, n in enumerate(tally.trials) if n]


def _why_untestable(tally: _Tally) -> str | None:
    examined = _examined(tally)
    if not examined:
        return "no group was examined"
    if 0 not in examined:
        return "the control has no row" if tally.absent[0] else "the control was not examined"
    if len(examined) == 1:
        return "each other group has no row" if all(tally.absent[1:]) else "only the control was examined"
    return None


def _tally(found: Findings, key: Key) -> _Tally:
    reading = found.reading
    counts_of = found.counts[key]
    successes, trials = zip(*(counts_of.get(group, (0, 0)) for group in reading.order), strict=True)
    doses = tuple(map((found.doses or {}).get(key, {}).get, reading.order))
    scores = _ranks(doses, reading, has_doses=found.doses is not None) if reading.scores_by else doses
    return _Tally(
        trials=trials,
        scores=tuple(None if group in reading.outside else x for group, x in zip(reading.order, scores, strict=True)),
        successes=successes,
        doses=doses,
        absent=tuple(group not in counts_of for group in reading.order),
    )


def _ranks(doses: Values, reading: Reading, *, has_doses: bool) -> Values:
    if not has_doses:
        return tuple(map(float, range(len(reading.order))))
    rising = sorted({dose for dose in doses if dose is not None})
    return tuple(None if dose is None else float(rising.index(dose)) for dose in doses)
