"""Keys of the normal-theory constants, and their validation."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from precompute.model import checks
from precompute.model.design import check_group
from precompute.model.errors import InputError
from precompute.model.limits import LEAST_ALPHA, MAX_STEP_UP_SUBSETS, MAX_TREATMENTS

DUNNETT_PROCEDURES = ("step-down", "single-step", "step-up", "step-up-down")
DUNNETT_ALTERNATIVES = ("two-sided", "greater", "less")
ORDERS = ("observed", "least-favourable")
DEFAULT_RHO = 0.5


NOT_PROVEN = (
    "The familywise error rate is not proven: stepping up in the observed order of unequal groups can exceed "
    "alpha slightly. The order least-favourable keeps it."
)


class DunnettKey(NamedTuple):
    """The key of one set of constants.

    Equal arms have `rho`, with `trials` and `ordering` empty; unequal ones have the reverse, and rho 0.
    """

    alternative: str
    procedure: str
    r: int  # 0 unless step-up-down
    k: int
    df: float
    rho: float
    trials: str  # control first, then the arms in the order of their constants
    ordering: str
    alpha: float

    def columns(self) -> tuple[object, ...]:
        return self

    @property
    def rhos(self) -> tuple[float, ...]:
        """n / (n0 + n) for each treatment: its correlation with another of its size."""
        if not self.trials:
            return (self.rho,) * self.k
        n0, *arms = map(int, self.trials.split(";"))
        return tuple(n / (n0 + n) for n in arms)

    @property
    def start(self) -> int:
        """The r for which the procedure is SUDP(r)."""
        if self.r:
            return self.r
        if self.procedure == "step-up":
            return 1
        return self.k

    @property
    def first_step(self) -> int:
        """The least m whose constant is computed: single-step has the last one alone."""
        return self.k if self.procedure == "single-step" else 1

    @property
    def every_subset(self) -> bool:
        """Whether constant m must hold for any m of the treatments, and not only for the first m."""
        return self.ordering == "least-favourable"

    @property
    def level_guaranteed(self) -> bool:
        """In the observed order, stepping down is the closed test; stepping up has counterexamples."""
        return self.ordering != "observed" or self.start == self.k

    def unmirrored(self) -> "DunnettKey":
        """Return the stored key: `less` has the constants of `greater`, negated."""
        return self._replace(alternative="greater") if self.alternative == "less" else self


class DunnettRow(NamedTuple):
    constants: Sequence[float]
    error: float


def check_df(name: str, value: object) -> float:
    df = checks.number(name, value)
    if df < 1:
        raise InputError(f"{name} must be at least 1, got {checks.shown(value)}")
    return df


def check_rho(name: str, value: object) -> float:
    rho = checks.number(name, value)
    if not 0 <= rho < 1:
        raise InputError(f"{name} must be at least 0 and under 1, got {checks.shown(value)}")
    return rho + 0.0  # never -0.0


def check_level(name: str, value: object) -> float:
    alpha = checks.probability(name, value)
    if not LEAST_ALPHA <= alpha <= 0.999:
        raise InputError(
            f"{name} must lie between {LEAST_ALPHA} and 0.999 for Dunnett's and Williams's tests, got {alpha}"
        )
    return alpha


def check_sizes(trials: object, k: int) -> tuple[int, ...]:
    sizes = tuple(check_group("a group's size", n) for n in checks.sequence("trials", trials))
    if len(sizes) != k + 1:
        raise InputError(f"trials must list the control and {k} treatments, got {len(sizes)} sizes")
    return sizes


def check_dunnett(
    k: object,
    df: object,
    rho: object,
    trials: object,
    alpha: object,
    alternative: object,
    procedure: object,
    r: object,
    order: object,
) -> DunnettKey:
    """Return the key of these arguments. Raises InputError if one is invalid, or if they conflict."""
    k = checks.count("k", k, 1, MAX_TREATMENTS)
    procedure = checks.choice("procedure", procedure, DUNNETT_PROCEDURES)
    if (r is not None) != (procedure == "step-up-down"):
        raise InputError(
            f"r, from 1 to {k}, goes with step-up-down and no other procedure; got {procedure} and r = {r}"
        )
    key = DunnettKey(
        alternative=checks.choice("alternative", alternative, DUNNETT_ALTERNATIVES),
        procedure=procedure,
        r=0 if r is None else checks.count("r", r, 1, k),
        k=k,
        df=check_df("df", df),
        rho=check_rho("rho", rho),
        trials="",
        ordering="",
        alpha=check_level("alpha", alpha),
    )
    order = checks.choice("order", order, ORDERS)
    if trials is None:
        return key
    if key.rho != DEFAULT_RHO:
        raise InputError(f"give either rho or trials, which fix the correlations; got rho = {key.rho} as well")
    return _with_sizes(key, check_sizes(trials, k), order)


def _with_sizes(key: DunnettKey, sizes: Sequence[int], order: str) -> DunnettKey:
    """Return the key for these group sizes. Equal arms need only their common correlation."""
    n0, *arms = sizes
    if len(set(arms)) == 1:
        return key._replace(rho=arms[0] / (n0 + arms[0]))
    steps_up = key.start < key.k
    subsets = math.prod(copies + 1 for copies in Counter(arms).values())
    if steps_up and subsets > MAX_STEP_UP_SUBSETS:
        raise InputError(
            f"stepping up with the sizes {arms} takes {subsets:,} subsets, beyond the limit of "
            f"{MAX_STEP_UP_SUBSETS:,} (ten different sizes); step-down has no such limit"
        )
    if order != "observed" or key.procedure == "single-step":
        # Smaller arms are less correlated, so they are the least favourable for a maximum (Liu, 1996).
        arms.sort()
    return key._replace(rho=0.0, trials=";".join(map(str, [n0, *arms])), ordering=order)
