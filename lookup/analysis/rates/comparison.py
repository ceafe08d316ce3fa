"""The comparisons with the control and the test for a trend, as one result."""

from dataclasses import dataclass, field, fields

from lookup.analysis.rates.many_to_one import ManyToOne
from lookup.analysis.rates.trend import Trend
from lookup.analysis.results import Columns


@dataclass(frozen=True)
class ComparisonWithTrend(ManyToOne):
    """The fields of `ManyToOne`, and the `trend` of the same counts."""

    trend: Trend = field(kw_only=True)

    @classmethod
    def from_results(cls, comparison: ManyToOne, trend: Trend) -> "ComparisonWithTrend":
        return cls(**{each.name: getattr(comparison, each.name) for each in fields(comparison)}, trend=trend)

    def _columns(self) -> Columns:
        trend_pvalues = [self.trend.pvalue] * len(self.groups)
        return {"dose": self.trend.scores, **super()._columns(), "trend_pvalue": trend_pvalues}
