"""The severity of a finding: subjects by grade, mean grades, and rank tests in which an unaffected subject has 0."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from lookup.printing.summary import Result, Summary
from precompute.model.errors import InputError
from precompute.model.rank_design import DOSE_RANK_TESTS

if TYPE_CHECKING:
    from lookup.studies.rank_tests import RankPlan

_Values = tuple[float | None, ...]
_UNGRADED = "not graded"


@dataclass(frozen=True)
class Grading(Result):
    """`counts` has the subjects of each severity by group. The other sequences have an item a group.

    `means` are over all that were examined, `affected_means` over the affected. `trend_pvalue` is Jonckheere's.
    """

    counts: dict[str, tuple[int, ...]]
    means: _Values
    affected_means: _Values
    test: str
    adjusted_pvalues: _Values
    reject: tuple[bool | None, ...]
    trend_pvalue: float | None = None
    trend_reject: bool | None = None
    drawn: bool = False
    remark: str | None = None

    def _summary(self) -> Summary:
        return Summary("; ".join(f"{label}: {', '.join(map(str, each))}" for label, each in self.counts.items()))


def graded(
    by_group: Sequence[Counter[int | None]],
    labels: Mapping[int, str],
    design: tuple[tuple[int, ...], _Values],
    test: str,
    plan: "RankPlan",
) -> Grading | None:
    """`design` is the numbers examined and the scores. None for a finding that is not graded, such as a tumour."""
    trials, blank = design[0], (None,) * len(by_group)
    if not (grades := sorted({grade for each in by_group for grade in +each if grade})):
        return None
    counts = {labels[grade]: tuple(each[grade] for each in by_group) for grade in grades}
    if any(ungraded := tuple(each[None] for each in by_group)):
        remark = "No mean grade or rank test: some are not graded."
        return Grading(counts | {_UNGRADED: ungraded}, blank, blank, test, blank, blank, remark=remark)
    affected = [sorted(grade or 0 for grade in each.elements()) for each in by_group]
    samples = tuple((0,) * (n - len(each)) + tuple(each) for n, each in zip(trials, affected, strict=True))
    means, of_affected = (
        tuple(sum(each) / len(each) if each else None for each in kind) for kind in (samples, affected)
    )
    return Grading(counts, means, of_affected, test, **_tests(samples, design[1], test, plan))


@lru_cache(maxsize=1024)
def _tests(samples: tuple[tuple[int, ...], ...], scores: _Values, test: str, plan: "RankPlan") -> dict[str, Any]:
    from lookup.studies.rank_tests import compared, rank_trend, series_of  # load the permutation engine

    fields: dict[str, Any] = dict.fromkeys(("adjusted_pvalues", "reject"), (None,) * len(samples))
    series = series_of(list(map(len, samples)), scores)
    groups = series if test in DOSE_RANK_TESTS else [group for group, sample in enumerate(samples) if sample]
    try:
        if len(groups) > 1 and not groups[0]:
            found = compared(test, [samples[group] for group in groups], plan)
            for name in ("adjusted_pvalues", "reject"):
                by_group = dict(zip(groups[1:], getattr(found, name), strict=True))
                fields[name] = tuple(map(by_group.get, range(len(samples))))
            fields["drawn"] = found.drawn
        if series:
            trend = rank_trend([samples[group] for group in series], plan)
            fields |= {
                "trend_pvalue": trend.pvalue,
                "trend_reject": trend.reject,
                "drawn": trend.drawn or fields.get("drawn", False),
            }
    except InputError as error:
        fields["remark"] = f"No rank test: {error}."
    return fields
