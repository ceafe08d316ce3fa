"""How a study is to be tested."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from lookup.analysis.ranks.rank_test import DEFAULT_RESAMPLES, RANK_METHODS, RankSpecification
from lookup.analysis.rates.adjusted.choice import with_design_methods
from lookup.analysis.rates.many_to_one import many_to_one
from lookup.catalog.catalog import Catalog
from lookup.methods import MEASUREMENT_TESTS
from lookup.options import options_of
from lookup.seeds import generator_of
from precompute.model import checks
from precompute.model.errors import InputError

UNADJUSTED = "none"  # as a procedure


class Rule(NamedTuple):
    """A choice between two tests, which each parameter's own data make."""

    usual: str
    other: str
    criterion: str  # trend or variances: which, if significant at `level`, leads to the other test
    level: float
    procedure: str = "step-down"  # Dunnett's, by default


# The National Toxicology Program's Dunnett's test is the single-step one.
RULES = {
    "ntp": Rule("dunnett", "williams", "trend", 0.01, procedure="single-step"),
    "ntp-ranks": Rule("dunn", "shirley", "trend", 0.01),
    "levene": Rule("dunnett", "dunn", "variances", 0.05),
}
TESTS = (*MEASUREMENT_TESTS, *RULES)

# The options of `many_to_one` that a study takes. Their defaults hold for plain counts only.
COUNT_OPTIONS = {name: options_of(many_to_one)[name] for name in ("statistic", "method", "procedure", "beta")}
TEST_OPTIONS = with_design_methods(COUNT_OPTIONS)


def possible_tests(test: str) -> tuple[str, ...]:
    """Return the tests that a test or a rule can lead to."""
    return (RULES[test].usual, RULES[test].other) if test in RULES else (test,)


def needs_dose_order(test: str | None) -> bool:
    return test is not None and any(MEASUREMENT_TESTS[each].in_dose_order for each in possible_tests(test))


class StudySpecification(NamedTuple):
    alpha: float
    alternative: str
    given: Mapping[str, Any]  # those of `TEST_OPTIONS` that the user gave
    test: str | None
    catalog: Catalog
    show_intervals: bool
    unadjusted: bool
    variances: str

    def of_ranks(self, test: str, method: object = None) -> RankSpecification:
        """Return the rank test's options. Each test starts from one seed, so no finding depends on the others."""
        source = self.given.get("rng", 0)
        return RankSpecification(
            alpha=self.alpha,
            alternative=self.alternative,
            test=test,
            method=checks.choice("method of the rank tests", method or RANK_METHODS[0], RANK_METHODS),
            resamples=self.given.get("resamples", DEFAULT_RESAMPLES),
            rng=source if isinstance(source, int) else int(generator_of(source).integers(2**63)),
        )


def refuse(where: str, **given: object) -> None:
    """Refuse the first of these options that is set."""
    for name, value in given.items():
        if value:
            flag = f"--{name.replace('_', '-')}"
            typed = flag if value is True else f"{flag} {value}"
            raise InputError(f"{typed} does not go with {where}")
