"""The listing of the critical values of pairs."""

from collections.abc import Sequence
from functools import partial

from precompute.datasets import thresholds
from precompute.datasets.thresholds import Constant, Wording
from precompute.model.listing import Fetch, Listing, Record, Stubs
from precompute.model.pairs import PairedKey
from precompute.model.records import CriticalRow, Enclosure, Rule, as_asked

_SCORE_CLEARANCE = 1e-9  # scores with a margin carry an absolute error too, which a rounded threshold must clear
_MCNEMAR = (
    "Of N pairs, a respond under the treatment only and b under the control only. The statistic is McNemar's "
    "z = (a - b) / sqrt(a + b), and 0 if no pair is discordant. For example, a = 16 and b = 6 give z = 2.132."
)
_TANGO = (
    "With a margin d, the statistic is Tango's score (a - b - N d) / sqrt(N (2 q + d (1 - d))), where q is the larger "
    "root of 2 N q^2 + ((2 N - a + b) d - a - b) q - b d (1 - d)."
)
_RULE = "Rule: read the row of N, which counts the concordant pairs too, and compare the statistic with the threshold."


class PairedConstant(Constant):
    """`trials` holds the number of pairs alone. The levels stand side by side."""

    @property
    def section(self) -> str:
        return self.test_name if self.margin is None else f"{self.margin}, {self.test_name}"

    @property
    def stubs(self) -> Stubs:
        return (("pairs", str(self.key.pairs)),)

    @property
    def headings(self) -> tuple[str, ...]:
        return (f"alpha = {self.alpha}",)

    @property
    def design_columns(self) -> Record:
        return {"pairs": self.key.pairs}

    def as_asked(self, row: CriticalRow) -> CriticalRow:
        """Exchanging the conditions changes the statistic's sign, but not the number of discordant pairs."""
        if self.options.alternative != "less":
            return row
        mirrored = as_asked(row, self.options)
        by_total = mirrored.by_total and mirrored.by_total[::-1]
        return mirrored._replace(by_total=by_total, pi=row.pi)


def listing(asked: Sequence[Constant], fetch: Fetch, digits: int | None) -> Listing:
    hypotheses = dict.fromkeys(_hypothesis(constant) for constant in asked if constant.margin)
    wording = Wording(
        title="Exact critical values: paired rates",
        lead="The result is significant if the statistic reaches the threshold in the row of your number of pairs.",
        preface=[_MCNEMAR, _TANGO, _RULE] if hypotheses else [_MCNEMAR, _RULE],
        legend=list(hypotheses),
        rejected="the null hypothesis",
        null="every rate of discordant pairs",
        units="pairs",
        total="the discordant pairs, a + b",
        totals_are_mirrored=False,
    )
    return thresholds.listing(asked, fetch, digits, round_row=_round_row, wording=wording)


def _hypothesis(constant: Constant) -> str:
    assert constant.margin is not None
    hypothesis = constant.margin.hypothesis(constant.options.alternative, "the treatment")
    return f"With the {constant.margin}, {constant.direction}: {hypothesis}"


def _round_row(key: PairedKey, row: CriticalRow, digits: int | None) -> CriticalRow:
    cleared = row
    if key.test.margin and row.below is not None:
        cleared = row._replace(below=row.below + _SCORE_CLEARANCE)
    return thresholds.rounded(cleared, 1, digits, partial(_rule_size, key))._replace(below=row.below)


def _rule_size(key: PairedKey, rule: Rule) -> Enclosure:
    from precompute.exact.paired import rule_size  # loads NumPy

    return rule_size(key.test, key.pairs, rule)
