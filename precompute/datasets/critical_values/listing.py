"""The listing of many-to-one critical values."""

from collections.abc import Iterable, Sequence
from functools import partial

from precompute.datasets import thresholds
from precompute.datasets.thresholds import Constant, Example, Wording
from precompute.model import headings
from precompute.model.errors import InputError
from precompute.model.fisher import fisher_pvalue
from precompute.model.listing import Fetch, Listing
from precompute.model.records import CriticalRow, Enclosure, Key, MarginKey, Rule
from precompute.model.statistics import z_statistic

SIZES_LEGEND = "n0: the control's size; n: each arm's; k: the number of arms."
_DIFFERENCE = (
    "For an arm with x successes of n, against x0 of n0 in the control, let d = x/n - x0/n0. "
    "Without variance, z is 0 if d is, and else infinite."
)
_FORMULAS = {
    "pooled": "z = d / sqrt(q (1 - q) (1/n + 1/n0)), where q = (x + x0) / (n + n0)",
    "unpooled": "z = d / sqrt(p (1 - p) / n + p0 (1 - p0) / n0), where p = x/n and p0 = x0/n0",
    "difference": "d itself",
    "total-pooled": "z = d / sqrt(q (1 - q) (1/n + 1/n0)), where q is the success rate of all groups together",
    "fisher": "the p-value of Fisher's exact test of the arm against the control; one-sided, with equal tails",
}
_RULE = (
    "Rule: compare each arm's statistic with the threshold of the design. If no arm differs from the control, "
    "the chance of rejecting any is at most the size."
)


def listing(asked: Iterable[Key], fetch: Fetch, digits: int | None) -> Listing:
    keys = sorted(asked, key=table_order)
    if any(key.options.is_csm for key in keys):
        raise InputError("statistic csm has no formula to compare with a threshold; print its decisions in counts")
    statistics = dict.fromkeys(key.options.statistic for key in keys)
    formulas = [f"The statistic {headings.STATISTICS[name]} is {_FORMULAS[name]}." for name in statistics]
    wording = Wording(
        title="Exact critical values: k treatments against a control",
        lead="A treated group differs from the control if its statistic reaches the threshold for your group sizes.",
        preface=[_DIFFERENCE, *formulas, _RULE],
        legend=[SIZES_LEGEND],
        rejected="an arm",
        example=Example(_last_arm_statistic, "the last arm's statistic", "that arm differs from the control"),
    )
    return thresholds.listing([_constant(key) for key in keys], fetch, digits, round_row=_round_row, wording=wording)


def table_order(key: Key | MarginKey) -> tuple[int, str, int, int]:
    """Return what a table's rows are sorted by: the arms' sizes first, then the control's."""
    design = key.design
    return design.sizes[0], design.arms, design.n0, design.k


def _constant(key: Key) -> Constant:
    stored = key._replace(options=key.options.unmirrored())
    return Constant(stored, key.options, alpha=key.level, trials=(key.design.n0, *key.design.sizes))


def _round_row(key: Key, row: CriticalRow, digits: int | None) -> CriticalRow:
    return thresholds.rounded(row, key.options.sign, digits, partial(_rule_size, key))


def _rule_size(key: Key, rule: Rule) -> Enclosure:
    from precompute.exact.many_to_one import rule_size  # loads NumPy

    return rule_size(key.options, key.design, rule)


def _last_arm_statistic(constant: Constant, counts: Sequence[int]) -> float:
    options = constant.options
    trials = constant.trials
    pair = (counts[0], trials[0], counts[-1], trials[-1])  # x0, n0, x, n
    if options.statistic == "fisher":
        return float(fisher_pvalue(*pair, options.directions[0]))
    return z_statistic(options.statistic, *pair, sum(counts), sum(trials))
