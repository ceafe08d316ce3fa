"""The severity of a finding: subjects by grade, mean grades, and rank tests in which an unaffected subject has 0."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import lru_cache
from statistics import fmean
from typing import Any

from lookup.analysis.ranks.rank_test import RankSpecification, compare_ranks, find_rank_trend
from lookup.methods import MEASUREMENT_TESTS
from lookup.studies.findings import Grading, Values, by_arm, by_group
from lookup.studies.series import series_of
from precompute.model.errors import InputError

_UNGRADED = "not graded"


def grading_of(
    groups: tuple[str, ...],
    by_grade: Sequence[Counter[int | None]],
    labels: Mapping[int, str],
    trials: tuple[int, ...],
    scores: Values,
    specification: RankSpecification,
) -> Grading | None:
    """Return the grading from each group's affected subjects by grade. A tumour, which is not graded, has none."""
    grades = sorted({grade for subjects in by_grade for grade, count in subjects.items() if grade and count})
    if not grades:
        return None
    counts = {labels[grade]: tuple(subjects[grade] for subjects in by_grade) for grade in grades}
    ungraded = tuple(subjects[None] for subjects in by_grade)
    if any(ungraded):
        blank = (None,) * len(groups)
        return Grading(
            counts=counts | {_UNGRADED: ungraded},
            means=blank,
            affected_means=blank,
            test=specification.test,
            adjusted_pvalues=blank,
            reject=blank,
            remark="No mean grade or rank test: some are not graded.",
        )
    affected = [sorted(grade or 0 for grade in subjects.elements()) for subjects in by_grade]
    samples = tuple((0,) * (n - len(own)) + tuple(own) for n, own in zip(trials, affected, strict=True))
    return Grading(
        counts=counts,
        means=tuple(fmean(sample) if sample else None for sample in samples),
        affected_means=tuple(fmean(sample) if sample else None for sample in affected),
        test=specification.test,
        **_tests(groups, samples, scores, specification),
    )


@lru_cache(maxsize=1024)  # rare findings repeat their grades
def _tests(
    groups: tuple[str, ...], samples: tuple[tuple[int, ...], ...], scores: Values, specification: RankSpecification
) -> dict[str, Any]:
    """Return the fields of a `Grading` that its tests give."""
    fields: dict[str, Any] = dict.fromkeys(("adjusted_pvalues", "reject"), (None,) * len(groups))
    series = series_of(list(map(len, samples)), scores)
    if MEASUREMENT_TESTS[specification.test].in_dose_order:
        compared = series
    else:
        compared = [place for place, sample in enumerate(samples) if sample]
    try:
        if len(compared) > 1 and compared[0] == 0:
            names = tuple(groups[place] for place in compared)
            result = compare_ranks(specification, names, [samples[place] for place in compared])
            fields["adjusted_pvalues"] = by_group(groups, by_arm(names, result.adjusted_pvalues))
            fields["reject"] = by_group(groups, by_arm(names, result.reject))
            fields |= {"drawn": result._was_drawn, "remark": result.caution, "guarantee": result.guarantee}
        if series:
            trend = find_rank_trend(specification, [samples[place] for place in series])
            fields |= {"trend_pvalue": trend.pvalue, "trend_reject": trend.reject}
            fields["drawn"] = trend.drawn or fields.get("drawn", False)
    except InputError as error:
        fields["remark"] = f"No rank test: {error}."
    return fields
