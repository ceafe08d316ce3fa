"""The listing of critical values with margins."""

from collections.abc import Iterable
from functools import partial

from precompute.datasets import thresholds
from precompute.datasets.critical_values.listing import SIZES_LEGEND, table_order
from precompute.datasets.margin_critical_values import MarginRow
from precompute.datasets.thresholds import Constant, Wording
from precompute.model import headings
from precompute.model.listing import Fetch, Listing
from precompute.model.records import CriticalRow, Enclosure, MarginKey, Rule, as_asked

_SCORE_CLEARANCE = 1e-9  # scores carry an absolute error too, which a rounded threshold must clear
_PREFACE = (
    "For an arm with x successes of n, against x0 of n0 in the control, the statistic difference is x/n - x0/n0. "
    "The statistic pooled z is the score of Farrington and Manning: (x/n - r x0/n0 - d) / "
    "sqrt(p (1 - p) / n + r^2 p0 (1 - p0) / n0). For a difference, d is the margin and r is 1; for a ratio, r is the "
    "margin and d is 0. p and p0 are the most likely rates with p = r p0 + d.",
    "An arm is shown to lie above the margin when its statistic is at least the threshold, and below it when the "
    "statistic is at most the threshold; each table tests one of the two. "
    "A table in counts gives the same decisions without this arithmetic.",
)


def listing(asked: Iterable[MarginKey], fetch: Fetch, digits: int | None) -> Listing:
    keys = sorted(asked, key=table_order)
    hypotheses = dict.fromkeys(_hypothesis(key) for key in keys)
    wording = Wording(
        title="Exact critical values with a margin: k treatments against a control",
        lead="A treated group is significant against the margin if its statistic reaches the threshold for your sizes.",
        preface=_PREFACE,
        legend=[SIZES_LEGEND, *hypotheses],
        rejected="an arm",
        null="the whole null hypothesis",
    )
    return thresholds.listing([_constant(key) for key in keys], fetch, digits, round_row=_round_row, wording=wording)


def _hypothesis(key: MarginKey) -> str:
    alternative = key.options.alternative
    return f"With the {key.margin}, {headings.direction(alternative, key.margin)}: {key.margin.hypothesis(alternative)}"


def _constant(key: MarginKey) -> Constant:
    return Constant(key, key.options, alpha=key.level, trials=(key.design.n0, *key.design.sizes), margin=key.margin)


def _round_row(key: MarginKey, row: MarginRow, digits: int | None) -> CriticalRow:
    """Return the rounded row. `less` has stored rows of its own, which are mirrored here, and back by the listing."""
    mirrored = as_asked(row.as_critical, key.options)
    cleared = mirrored._replace(below=(mirrored.below or 0.0) + _SCORE_CLEARANCE)
    rounded = thresholds.rounded(cleared, 1, digits, partial(_rule_size, key))
    return rounded._replace(below=mirrored.below)


def _rule_size(key: MarginKey, rule: Rule) -> Enclosure:
    from precompute.exact.margins import MarginTest  # loads NumPy

    assert isinstance(rule, float)
    return MarginTest(key.options, key.margin, key.design).pvalue(rule)
