"""The options that together name an exact test."""

from typing import NamedTuple

from precompute.model import checks, sides
from precompute.model.errors import InputError
from precompute.model.rounding import ZERO

PAIR_Z_STATISTICS = ("pooled", "unpooled", "difference")  # these depend on one arm and the control alone
STATISTICS = (*PAIR_Z_STATISTICS, "total-pooled", "fisher")  # each has a formula, and goes with every method
CSM = "csm"  # Barnard's order, which is found by a search
ALL_STATISTICS = (*STATISTICS, CSM)
PVALUE_STATISTICS = ("fisher", CSM)  # these are p-values: they have no sign, and the smaller is the more extreme
ALTERNATIVES = ("two-sided", "greater", "less", "central")
METHODS = ("sup", "conditional", "estimated", "berger-boos", "e+m")
BOUNDS = ("convex", "suissa-shuster")

DEFAULT_ALPHA = 0.05
DEFAULT_BETA = 0.001
DEFAULT_CUTOFF = 0.1


NOT_GUARANTEED = "The level is not guaranteed: the true size of this method can exceed alpha."


class Options(NamedTuple):
    """`beta` is 0 unless the method is berger-boos, so that equal tests have equal options."""

    statistic: str
    alternative: str
    method: str
    beta: float
    bound: str

    @property
    def factored(self) -> bool:
        """Whether the staircase serves the test's critical values too. See `workload.choose_engine`."""
        return self.method == "sup" and self.bound == "convex" and self.statistic in PAIR_Z_STATISTICS

    @property
    def is_csm(self) -> bool:
        """Whether the outcomes are in Barnard's order, which each design has of its own."""
        return self.statistic == CSM

    @property
    def has_edges(self) -> bool:
        """Whether the rule at a level is one edge for each arm size and control count."""
        return self.factored or self.is_csm

    @property
    def has_staircase(self) -> bool:
        """Whether the test's region is a staircase, over which a supremum is enclosed by the convexity bound."""
        unconditional = self.method in ("sup", "berger-boos", "estimated")
        return unconditional and self.bound == "convex" and self.statistic in PAIR_Z_STATISTICS

    @property
    def is_windowed(self) -> bool:
        """Whether a p-value needs only the counts near the observed ones."""
        if self.method == "berger-boos":
            return self.bound == "convex"
        return self.method in ("conditional", "estimated")

    @property
    def arms_factor(self) -> bool:
        """Whether an arm's statistic and its law ignore the other arms' counts."""
        return self.method == "sup" and self.statistic != "total-pooled"

    @property
    def steps_down(self) -> bool:
        """Whether adding an arm only raises a p-value, so that the closed test is a step-down test."""
        return self.arms_factor and not self.is_csm

    @property
    def is_fisher_exact(self) -> bool:
        """Whether the test of one arm is Fisher's, whose statistic is its own p-value."""
        return self.statistic == "fisher" and self.method == "conditional"

    @property
    def sign(self) -> int:
        """Statistic times sign is the score: the larger, the more extreme."""
        return -1 if self.statistic in PVALUE_STATISTICS or self.alternative == "less" else 1

    @property
    def by_total(self) -> bool:
        """Whether the rule is a threshold for each total number of successes."""
        return self.method not in ("sup", "asymptotic")

    @property
    def level_guaranteed(self) -> bool:
        return self.method not in ("estimated", "asymptotic")

    @property
    def directions(self) -> tuple[str, ...]:
        return sides.directions(self.alternative)

    def score(self, direction: str, t: float) -> float:
        """How extreme the statistic t is in one direction: the larger, the more."""
        if self.statistic in PVALUE_STATISTICS:
            return -t
        if abs(t) < ZERO:
            return 0.0
        return sides.extremeness(t, direction)

    def directed(self, direction: str, t: float, total: int | None, subjects: int) -> tuple[float, int | None]:
        """The score and the total that `one_direction` is asked for; no total where the method ignores it."""
        if total is None or not self.by_total:
            return self.score(direction, t), None
        if direction == "less":
            total = subjects - total
        return self.score(direction, t), total

    def other_bound(self) -> "Options":
        """Return the same test with the other proof of its supremum."""
        return self._replace(bound="suissa-shuster" if self.bound == "convex" else "convex")

    def unmirrored(self) -> "Options":
        """`less` is `greater` with successes and failures swapped; only `greater` is computed and stored."""
        return self._replace(alternative="greater") if self.alternative == "less" else self

    def one_direction(self) -> "Options":
        """P-values of `central` come from those of `greater` too."""
        return self if self.alternative in ("two-sided", "greater") else self._replace(alternative="greater")


@checks.remembered
def check_options(statistic: object, alternative: object, method: object, beta: object, bound: object) -> Options:
    method = checks.choice("method", method, METHODS)
    beta = checks.probability("beta", beta)
    options = Options(
        checks.choice("statistic", statistic, ALL_STATISTICS),
        checks.choice("alternative", alternative, ALTERNATIVES),
        method,
        beta if method == "berger-boos" else 0.0,
        checks.choice("bound", bound, BOUNDS),
    )
    check_fit(options)
    return options


def check_fit(options: Options) -> None:
    """Refuse a method or a bound that the statistic does not go with."""
    if options.is_csm and options.method != "sup":
        raise InputError(f"statistic csm does not go with method {options.method}; its method is sup")
    if options.is_csm and options.bound != "convex":
        raise InputError(f"statistic csm does not go with bound {options.bound}; its bound is convex")


def rejection_rule(statistic: str, alternative: str, threshold: str) -> str:
    if statistic == "fisher":
        return f"Fisher's p-value is at most {threshold}"
    if statistic == CSM:
        side = "one-sided " if alternative == "central" else ""
        return f"its {side}p-value in Barnard's order for this design is at most {threshold}"
    if alternative in ("two-sided", "central"):
        return f"the absolute statistic is at least {threshold}"
    return f"the statistic is {'at least' if alternative == 'greater' else 'at most'} {threshold}"
