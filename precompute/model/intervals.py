"""The kinds of confidence interval, and the stored key of each."""

from precompute.model import checks
from precompute.model.errors import InputError, LimitError
from precompute.model.limits import LEAST_INTERVAL_ALPHA, MAX_INTERVAL_TABLES
from precompute.model.margins import MEASURES, check_statistic
from precompute.model.options import STATISTICS
from precompute.model.records import IntervalKey

INTERVAL_ALTERNATIVES = ("central", "two-sided", "greater", "less")


def check_kind(statistic: object, alternative: object, measure: object) -> tuple[str, str, str]:
    statistic, measure = checks.choice("statistic", statistic, STATISTICS), checks.choice("measure", measure, MEASURES)
    alternative = checks.choice("alternative", alternative, INTERVAL_ALTERNATIVES)
    check_statistic(statistic, measure, "an interval")
    if (statistic, alternative) == ("difference", "two-sided"):
        raise InputError("statistic difference has no two-sided interval; use alternative central, or statistic pooled")
    return statistic, alternative, measure


def check_level(name: str, alpha: object) -> float:
    level = checks.probability(name, alpha)
    if level < LEAST_INTERVAL_ALPHA:
        raise InputError(f"{name} must be at least {LEAST_INTERVAL_ALPHA:g} for an interval, got {checks.shown(alpha)}")
    return level


def stored_level(alternative: str, alpha: float, arms: int) -> tuple[str, float]:
    """Bonferroni's share of alpha. A one-sided bound is an end of the central interval at twice that."""
    share = checks.typed_decimal(alpha) / arms
    return ("central", float(2 * share)) if alternative in ("greater", "less") else (alternative, float(share))


def check_storable(key: IntervalKey) -> None:
    if (tables := (key.n0 + 1) * (key.n + 1)) > MAX_INTERVAL_TABLES:
        raise LimitError(
            f"groups of {key.n0} and {key.n} have {tables:,} tables, beyond the limit of {MAX_INTERVAL_TABLES:,} "
            "for the intervals of a whole design; ask for the interval of your own counts"
        )


def interval_name(statistic: str, alternative: str) -> str:
    return "Agresti-Min" if alternative == "two-sided" else "Chan-Zhang" if statistic == "pooled" else "Santner-Snell"


def whole_range(measure: str) -> tuple[float, float]:
    return (0.0, float("inf")) if measure == "ratio" else (-1.0, 1.0)


def confidence(alpha: float) -> str:
    return f"{float(100 * (1 - checks.typed_decimal(alpha))):.10g}%"
