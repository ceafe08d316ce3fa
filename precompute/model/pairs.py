"""Pairs of yes-or-no responses, one under the control and one under the treatment: their counts, tests and keys."""

from typing import Any, NamedTuple

from precompute.model import checks
from precompute.model.errors import InputError, LimitError
from precompute.model.limits import MAX_PAIRS, MAX_TABULATED_SUBJECTS
from precompute.model.margins import Margin, check_margin
from precompute.model.options import Options

PAIRED_STATISTIC = "paired"  # McNemar's z, or with a margin Tango's score


class PairCounts(NamedTuple):
    """The pairs that respond under one condition only, which are the discordant ones, and all the pairs."""

    control_only: int
    treatment_only: int
    pairs: int

    @property
    def discordant(self) -> int:
        return self.control_only + self.treatment_only

    def swapped(self) -> "PairCounts":
        """Return the counts with the two conditions exchanged."""
        return PairCounts(self.treatment_only, self.control_only, self.pairs)


def check_pairs(pairs: object) -> int:
    return checks.count("pairs", pairs, 1, MAX_PAIRS)


def check_pair_counts(control_only: object, treatment_only: object, pairs: object) -> PairCounts:
    counts = PairCounts(
        checks.count("control_only", control_only, 0, MAX_PAIRS),
        checks.count("treatment_only", treatment_only, 0, MAX_PAIRS),
        check_pairs(pairs),
    )
    if counts.discordant > counts.pairs:
        raise InputError(
            f"control_only and treatment_only add up to {counts.discordant:,}, but pairs is {counts.pairs:,}; "
            "pairs counts them all, those with equal responses too"
        )
    return counts


class PairedTest(NamedTuple):
    """The null hypothesis puts treatment − control at `margin`, which is 0 for equal rates."""

    options: Options
    margin: float

    @property
    def null(self) -> Margin | None:
        """The margin as reports take it."""
        return Margin("difference", self.margin) if self.margin else None

    def unmirrored(self) -> "PairedTest":
        """`less` is `greater` with the two conditions exchanged; only `greater` is computed and stored."""
        if self.options.alternative != "less":
            return self
        return PairedTest(self.options.unmirrored(), 0.0 - self.margin)

    def upward(self) -> "PairedTest":
        """Return the test, `greater` or `two-sided`, that judges each of `directed_counts`."""
        options, margin = self.unmirrored()
        return PairedTest(options.one_direction(), margin)

    def directed_counts(self, counts: PairCounts) -> list[PairCounts]:
        """Return the counts as `upward` sees them, for each direction that the alternative looks in."""
        return [counts.swapped() if direction == "less" else counts for direction in self.options.directions]

    def has_rule(self, pairs: int) -> bool:
        """Whether the whole rule can be computed. Only that of `sup` needs no table of all outcomes."""
        needs_table = self.options.by_total or self.options.bound != "convex"
        return not needs_table or pairs <= MAX_TABULATED_SUBJECTS

    def check_rule(self, pairs: int) -> None:
        if not self.has_rule(pairs):
            what = f"method {self.options.method}" if self.options.by_total else f"bound {self.options.bound}"
            raise LimitError(
                f"{what} needs a table of all outcomes, which takes at most {MAX_TABULATED_SUBJECTS:,} pairs, "
                f"got {pairs:,}; the default, sup, takes {MAX_PAIRS:,}"
            )

    def check_pvalue(self, pairs: int) -> None:
        """Raise `LimitError` if a p-value of this many pairs is beyond a limit."""
        if pairs > MAX_PAIRS:
            raise LimitError(f"a paired test takes at most {MAX_PAIRS:,} pairs, got {pairs:,}")
        if self.options.method == "e+m":
            self.check_rule(pairs)


@checks.remembered
def paired_test(alternative: str, method: str, beta: float, margin: float | None, bound: str) -> PairedTest:
    """Return the test of options that are each valid. A choice that contradicts another is refused."""
    options = Options(PAIRED_STATISTIC, alternative, method, beta if method == "berger-boos" else 0.0, bound)
    if margin is not None and abs(margin) >= 1:
        hint = f"; for {margin:g} percentage points write {margin / 100:g}" if abs(margin) < 100 else ""
        raise InputError(f"the margin of pairs is a difference of rates, between -1 and 1, got {margin:.10g}{hint}")
    checked = check_margin(margin, "difference", options._replace(statistic="pooled"))
    return PairedTest(options, checked.value if checked else 0.0)


class PairedKey(NamedTuple):
    """A stored rule. Its test is never `less`."""

    test: PairedTest
    pairs: int
    level: float

    @classmethod
    def from_columns(cls, values: tuple[Any, ...]) -> "PairedKey":
        alternative, method, beta, bound, margin, pairs, alpha = values
        return cls(PairedTest(Options(PAIRED_STATISTIC, alternative, method, beta, bound), margin), pairs, alpha)

    def columns(self) -> tuple[object, ...]:
        options, margin = self.test
        return options.alternative, options.method, options.beta, options.bound, margin, self.pairs, self.level
