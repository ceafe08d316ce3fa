"""How a study is to be tested."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from lookup.analysis.ranks.rank_test import RANK_METHODS
from lookup.analysis.rates.adjusted.methods import with_methods
from lookup.analysis.rates.many_to_one import Procedure
from lookup.catalog.catalog import Catalog
from lookup.groups.samples import check_rng
from lookup.options import Beta, Method, Statistic, options_of
from precompute.model import checks
from precompute.model.errors import InputError
from precompute.model.limits import MAX_DRAWS
from precompute.model.options import DEFAULT_BETA
from precompute.model.rank_design import DOSE_RANK_TESTS, RANK_TESTS

if TYPE_CHECKING:
    from lookup.studies.rank_tests import RankPlan

ON_MEANS = ("dunnett", "williams")
# The usual test, and the one that a significant trend, or unequal variances, lead to.
RULES = {"ntp": ("dunnett", "williams"), "ntp-ranks": ("dunn", "shirley"), "levene": ("dunnett", "dunn")}
TESTS = (*ON_MEANS, *RANK_TESTS, *RULES)
IN_DOSE_ORDER = ("williams", *DOSE_RANK_TESTS)


def crude(
    statistic: Statistic = "pooled",
    method: Method = "sup",
    procedure: Procedure = "step-down",
    beta: Beta = DEFAULT_BETA,
) -> tuple[str, str, str, float]:
    """The options whose defaults hold only for incidence, and without clusters, strata and times."""
    return statistic, method, procedure, beta


TEST_OPTIONS = with_methods(options_of(crude))


class Request(NamedTuple):
    alpha: float
    alternative: str
    given: Mapping[str, Any]  # those of `TEST_OPTIONS` that the user gave
    test: str | None
    catalog: Catalog
    show_intervals: bool
    unadjusted: bool

    def of_ranks(self, method: object = None) -> "RankPlan":
        from lookup.studies.rank_tests import RankPlan  # loads the permutation engine

        resamples = checks.count("resamples", self.given.get("resamples", 100_000), 1, MAX_DRAWS)
        rng = self.given.get("rng", 0)
        seed = checks.count("the seed", rng, 0, 2**128) if isinstance(rng, int) else int(check_rng(rng).integers(2**63))
        method = checks.choice("method of the rank tests", method or RANK_METHODS[0], RANK_METHODS)
        return RankPlan(self.alpha, self.alternative, method, resamples, seed)


def refuse(where: str, **given: object) -> None:
    """Each of these options that is set."""
    for name, value in given.items():
        if value:
            raise InputError(
                f"--{name.replace('_', '-')}{'' if value is True else f' {value}'} does not go with {where}"
            )
