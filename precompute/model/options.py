"""The options that together name an exact test."""

from typing import NamedTuple

from precompute.model import checks

STATISTICS = ("pooled", "unpooled", "difference", "total-pooled", "fisher")
ALTERNATIVES = ("two-sided", "greater", "less", "central")
METHODS = ("sup", "conditional", "estimated", "berger-boos", "e+m")
BOUNDS = ("convex", "suissa-shuster")
PROCEDURES = ("step-down", "single-step", "bonferroni", "holm", "hochberg", "hommel", "permutation")
PAIR_TESTS = ("barnard", "fisher", "mid-p")

DEFAULT_ALPHA = 0.05
DEFAULT_BETA = 0.001
DEFAULT_CUTOFF = 0.1


class Options(NamedTuple):
    """`beta` is 0 unless the method is berger-boos, so that equal tests have equal options."""

    statistic: str
    alternative: str
    method: str
    beta: float
    bound: str

    @property
    def factored(self) -> bool:
        """Whether the fast path serves this test; the others tabulate the joint distribution."""
        return self.method == "sup" and self.bound == "convex" and self.statistic in STATISTICS[:3]

    @property
    def sign(self) -> int:
        """Statistic times sign is the score: the larger, the more extreme."""
        return -1 if self.statistic == "fisher" or self.alternative == "less" else 1

    def unmirrored(self) -> "Options":
        """`less` is `greater` with successes and failures swapped; only `greater` is computed and stored."""
        return self._replace(alternative="greater") if self.alternative == "less" else self

    def one_direction(self) -> "Options":
        """P-values of `central` come from those of `greater` too."""
        return self if self.alternative == "two-sided" else self._replace(alternative="greater")


def check_options(statistic: object, alternative: object, method: object, beta: object, bound: object) -> Options:
    method = checks.choice("method", method, METHODS)
    beta = checks.probability("beta", beta)
    return Options(
        checks.choice("statistic", statistic, STATISTICS),
        checks.choice("alternative", alternative, ALTERNATIVES),
        method,
        beta if method == "berger-boos" else 0.0,
        checks.choice("bound", bound, BOUNDS),
    )
