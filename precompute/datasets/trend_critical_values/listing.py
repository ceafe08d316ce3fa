"""The listing of trend critical values."""

from collections.abc import Sequence
from functools import partial

from precompute.datasets import thresholds
from precompute.datasets.thresholds import Constant, Example, Wording
from precompute.datasets.trend_critical_values import TrendKey
from precompute.model.listing import Fetch, Listing
from precompute.model.records import CriticalRow, Enclosure, Rule

_PREFACE = (
    "With x successes of n at the score s in each group, the statistic is "
    "z = Σ x (s - m) / sqrt(q (1 - q) Σ n (s - m)^2), where m is the mean score of all subjects and q their success "
    "rate.",
    "Rule: compare z with the design's threshold. At equal rates, the chance of rejecting is at most the size.",
)


def listing(asked: Sequence[Constant], fetch: Fetch, digits: int | None) -> Listing:
    wording = Wording(
        title="Exact critical values: Cochran-Armitage trend test",
        lead="The trend is significant if its z reaches the threshold for your group sizes and scores.",
        preface=_PREFACE,
        legend=["n0: the first group's size; n: that of each of the k others."],
        rejected="equal rates",
        example=Example(_statistic, "z", "the trend is significant"),
    )
    return thresholds.listing(asked, fetch, digits, round_row=_round_row, wording=wording)


def _round_row(key: TrendKey, row: CriticalRow, digits: int | None) -> CriticalRow:
    return thresholds.rounded(row, key.options.sign, digits, partial(_rule_size, key))


def _rule_size(key: TrendKey, rule: Rule) -> Enclosure:
    from precompute.exact.trend import rule_size  # loads NumPy

    return rule_size(key.options, key.design, rule)


def _statistic(constant: Constant, counts: Sequence[int]) -> float:
    key: TrendKey = constant.key
    return key.design.statistic(counts)
