"""What the core of an analysis asks of a method. Every method answers in these same terms."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from lookup.analysis.rates.adjusted_for import AdjustedFor
from lookup.analysis.specification import Specification
from lookup.groups.counts import Counts
from lookup.guarantees import Guarantee
from precompute.model.sides import tail_count


class Comparisons(NamedTuple):
    """Each arm against the control. The sequences have an item an arm, and `pvalue` is that of the global test."""

    statistics: tuple[float, ...]
    raw_pvalues: tuple[float, ...]
    adjusted_pvalues: tuple[float, ...]
    reject: tuple[bool, ...]
    pvalue: float
    source: str


class TrendOutcome(NamedTuple):
    """One trend test. The true p-value lies in [lower, pvalue], and is reached at the common rate `pi`."""

    statistic: float
    pvalue: float
    lower: float
    pi: float | None
    reject: bool
    caution: str | None = None
    exact: bool = True
    uninformative: tuple[str, ...] = ()  # the strata that had no bearing on it


class Limits(NamedTuple):
    """An estimate and its confidence limits for each arm."""

    statistic: str
    estimates: tuple[float, ...]
    lower: tuple[float, ...]
    upper: tuple[float, ...]
    source: str


class Basis(NamedTuple):
    """What some tests or limits rest on."""

    guarantee: Guarantee
    caution: str | None = None
    adjusted_for: AdjustedFor | None = None


class RateTests(ABC):
    """The tests of one specification. They may keep what they compute, so a study shares them among its findings."""

    specification: Specification

    @abstractmethod
    def arms(self, counts: Counts) -> tuple[Comparisons, Basis]:
        """Compare each arm with the control, and adjust for their number."""

    @abstractmethod
    def trend(self, counts: Counts, scores: tuple[float, ...]) -> TrendOutcome:
        """Test for a trend along the scores."""

    @abstractmethod
    def basis_of_trends(self, counts: Counts, outcomes: Sequence[TrendOutcome]) -> Basis:
        """Return what trend tests among these groups rest on."""

    @abstractmethod
    def why_hopeless(self, counts: Counts, scores: tuple[float, ...]) -> str | None:
        """Return a sentence if no responses could make the trend test of groups like these reject."""

    @abstractmethod
    def pair_z(self, pair: Counts) -> float:
        """Return how far the second group's rate lies above the first's."""

    @abstractmethod
    def pair_pvalue(self, pair: Counts, direction: str) -> float:
        """Return a quick one-sided p-value of two groups, by which the shape of a response is judged."""

    @abstractmethod
    def intervals(self, counts: Counts) -> tuple[Limits, Basis]:
        """Estimate each arm's effect, with confidence limits."""


def level_of_each_limit(specification: Specification, arms: int) -> float:
    """Return the one-sided error rate of one confidence limit."""
    level = specification.alpha
    if specification.simultaneous:
        level /= arms
    return level / tail_count(specification.alternative)
