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
    """`counts` has the subjects of each severity by group. The other sequences have an item a group.

    `means` are over all that were examined, `affected_means` over the affected. `trend_pvalue` is Jonckheere's.
    `remark` says why a test is missing, or gives its caution. `guarantee` is that of the rank test.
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
    """`key` holds its cells in the `by` columns. The sequences have an item for each group of the study.

    A group that was not examined has 0 of 0, and None stands where a value does not apply. `estimates`, `lower` and
    `upper` are of the difference from the control's rate; the limits are computed when they are first read.
    `guarantee`, `error_control` and `adjusted_for` are those of `many_to_one` on the examined groups, and `cautions`
    those of the single analyses. `remark` says why a test is missing, or how wide a p-value's enclosure is.
    `absent` is true where the data have no row. `sizes` are those of the groups, if a table of subjects gives them.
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
    """One parameter. `trials` counts its numbers, and `not_numbers` the other results, such as <0.1, by their text.

    `test` is the one that it got, and `estimates` are differences from the control's mean. The groups `apart` were
    each compared with the control alone. A test from the top dose down gives a `verdict`. The trend is Jonckheere's,
    and `trend_statistic` its sign. `drawn` says that a p-value rests on drawn splits. It has no successes or limits.
    """

    apart: tuple[str, ...] = field(default=(), kw_only=True)
    verdict: Verdict | None = field(default=None, kw_only=True)


def by_group(groups: Sequence[str], by_arm: Mapping[str, _Value]) -> tuple[_Value | None, ...]:
    """Return an item for each group of the study: None for the control, and for a group that was not tested."""
    return tuple(map(by_arm.get, groups))


def by_arm(tested_groups: Sequence[str], values: Sequence[_Value]) -> dict[str, _Value]:
    """Return the values of a single analysis, whose groups start with the control, by the names of its arms."""
    return dict(zip(tested_groups[1:], values, strict=True))
