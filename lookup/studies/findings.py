"""The rows of a study's result: the incidence of a finding, its grades, or the means of a parameter."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from lookup.analysis.dose_response import Verdict
from lookup.analysis.rates.adjusted_for import AdjustedFor
from lookup.guarantees import Guarantee
from lookup.results import Result, defer

Values = tuple[float | None, ...]  # an item for each group of the study
_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Grading(Result):
    """The severities of a `Finding`. Its sequences have an item for each group.

    Attributes
    ----------
    counts : dict
        For each severity, the number of subjects in each group.
    means, affected_means : tuple
        The mean grade of all that were examined, and of the affected.
    test, adjusted_pvalues, reject, guarantee
        The rank test against the control.
    trend_pvalue, trend_reject
        Jonckheere's test.
    drawn : bool
        Whether a p-value rests on drawn splits.
    remark : str or None
        Why a test is missing, or its caution.

    Examples
    --------
    >>> data = {"finding": ["necrosis"] * 8, "dose": [0] * 4 + [10] * 4, "grade": [0, 0, 0, 1, 1, 2, 2, 3]}
    >>> exactcrit.study(data, by="finding").findings[0].grades.means
    (0.25, 2.0)
    """

    counts: dict[str, tuple[int, ...]]
    means: Values
    affected_means: Values
    test: str
    adjusted_pvalues: Values
    reject: tuple[bool | None, ...]
    trend_pvalue: float | None = None
    trend_reject: bool | None = None
    drawn: bool = False
    remark: str | None = None
    guarantee: Guarantee | None = None


# A field keeps its place in every release. So the later fields of `Finding` must follow those of `Measurement` too,
# and two bases hold the earlier ones.
@dataclass(frozen=True)
class _Row(Result):
    key: tuple[str, ...]
    doses: Values
    successes: tuple[int, ...]
    trials: tuple[int, ...]
    estimates: Values
    lower: Values
    upper: Values
    raw_pvalues: Values
    adjusted_pvalues: Values
    reject: tuple[bool | None, ...]
    trend_statistic: float | None = None
    trend_pvalue: float | None = None
    trend_reject: bool | None = None
    error_control: str | None = None
    remark: str | None = None
    cautions: tuple[str, ...] = ()
    absent: tuple[bool, ...] = ()
    adjusted_for: AdjustedFor | None = None
    sizes: tuple[int, ...] = ()
    grades: Grading | None = None


@dataclass(frozen=True)
class _Means(_Row):
    means: Values = ()
    sds: Values = ()
    unit: str = ""
    test: str | None = None
    not_numbers: tuple[dict[str, int], ...] = ()
    drawn: bool = False


@dataclass(frozen=True)
class Finding(_Row):
    """One finding of a `Study`. Its sequences have an item for each group, and None where a value does not apply.

    Attributes
    ----------
    key : tuple of str
        Its cells in the columns of `by`.
    doses, successes, trials : tuple
        The data. A group that was not examined has 0 of 0.
    absent, sizes : tuple
        Whether the data lack a group's row, and the groups' sizes if a table of subjects gives them.
    estimates, lower, upper : tuple
        The difference from the control's rate, and its limits, which are computed when they are first read.
    raw_pvalues, adjusted_pvalues, reject : tuple
        The comparisons with the control.
    trend_statistic, trend_pvalue, trend_reject
        The test for a trend, if there are doses.
    grades : Grading or None
        The severities, if the data have them.
    guarantee, error_control, adjusted_for
        Those of `many_to_one` on the examined groups.
    remark, cautions
        Why a test is missing, or how wide a p-value's enclosure is; and the cautions of the single analyses.

    Examples
    --------
    >>> finding = exactcrit.study("findings.csv", by=["sex", "organ", "finding"]).findings[0]
    >>> finding.key, finding.reject
    (('M', 'liver', 'hypertrophy'), (None, False, True, True))
    """

    guarantee: Guarantee | None = field(default=None, kw_only=True)

    def _further_cautions(self) -> list[str]:
        """Return the cautions that the remark does not repeat."""
        return [caution for caution in self.cautions if caution not in (self.remark or "")]

    def _adjusted_rates(self) -> Values:
        """Return poly-k's rate of each group of the study."""
        rates = iter(self.adjusted_for.rates if self.adjusted_for else ())
        return tuple(next(rates, None) if n else None for n in self.trials)


defer(Finding, "lower", "upper")


@dataclass(frozen=True)
class Measurement(Finding, _Means):
    """One parameter of a `Study`. It has the attributes of a `Finding`, but no successes and no limits.

    Attributes
    ----------
    means, sds, trials, unit
        The summary of each group's numbers.
    not_numbers : tuple of dict
        Each group's other results, such as <0.1, counted by their text.
    estimates : tuple
        The differences from the control's mean.
    test : str or None
        The test that this parameter got.
    trend_statistic, trend_pvalue
        The sign and the p-value of Jonckheere's test.
    drawn : bool
        Whether a p-value rests on drawn splits.
    apart : tuple of str
        The groups that were each compared with the control alone.
    verdict : Verdict or None
        The NOEC and the LOEC, for a test from the top dose down.

    Examples
    --------
    >>> data = {"organ": ["liver"] * 6, "dose": [0, 0, 0, 10, 10, 10], "value": [6, 7, 8, 9, 10, 11]}
    >>> liver = exactcrit.study(data, by="organ").findings[0]
    >>> liver.means, liver.test
    ((7.0, 10.0), 'dunnett')
    """

    apart: tuple[str, ...] = field(default=(), kw_only=True)
    verdict: Verdict | None = field(default=None, kw_only=True)


def by_group(groups: Sequence[str], by_arm: Mapping[str, _Value]) -> tuple[_Value | None, ...]:
    """Return an item for each group of the study: None for the control, and for a group that was not tested."""
    return tuple(map(by_arm.get, groups))


def by_arm(tested_groups: Sequence[str], values: Sequence[_Value]) -> dict[str, _Value]:
    """Return the values of a single analysis, whose groups start with the control, by the names of its arms."""
    return dict(zip(tested_groups[1:], values, strict=True))
