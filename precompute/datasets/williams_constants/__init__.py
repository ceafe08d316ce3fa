"""The dataset of Williams's constants."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from precompute.datasets.columns import ALPHA_COLUMN, same_key
from precompute.datasets.dunnett_constants.key import check_df, check_level, check_sizes
from precompute.model import checks
from precompute.model.errors import InputError
from precompute.model.limits import MAX_TREATMENTS
from precompute.store.dataset import Column, Dataset, Ordered


class WilliamsKey(NamedTuple):
    """Only the ratios of the sizes matter, so `trials` has them in lowest terms; it is empty if all are equal."""

    alternative: str  # always greater
    k: int
    df: float
    trials: str
    alpha: float

    def columns(self) -> tuple[object, ...]:
        return self

    @property
    def steps(self) -> list[tuple[int, ...]]:
        """For each dose, the sizes from the control up to it."""
        sizes = (1,) * (self.k + 1)
        if self.trials:
            sizes = tuple(map(int, self.trials.split(";")))
        return [sizes[: dose + 1] for dose in range(1, self.k + 1)]


class WilliamsRow(NamedTuple):
    constants: Sequence[float]
    error: float


def check_williams(k: object, df: object, trials: object, alpha: object) -> tuple[WilliamsKey, tuple[int, ...] | None]:
    """Return the key, and the sizes as they were given. Raises InputError if an argument is invalid."""
    if k is None and trials is None:
        raise InputError("Williams's constants need k, the number of doses, or trials, the size of each group")
    sizes = None
    if trials is None:
        doses = _check_doses(k)
    else:
        given = checks.sequence("trials", trials)
        doses = _check_doses(len(given) - 1 if k is None else k)
        sizes = check_sizes(given, doses)
    key = WilliamsKey(
        alternative="greater",
        k=doses,
        df=check_df("df", df),
        trials=_lowest_terms(sizes),
        alpha=check_level("alpha", alpha),
    )
    return key, sizes


def _check_doses(k: object) -> int:
    return checks.count("k, the number of doses,", k, 1, MAX_TREATMENTS)


def _lowest_terms(sizes: Sequence[int] | None) -> str:
    """Return the ratios of the sizes, like "2;1;1"; nothing if they are equal or not given."""
    if sizes is None or len(set(sizes)) == 1:
        return ""
    divisor = math.gcd(*sizes)
    return ";".join(str(size // divisor) for size in sizes)


def _compute(keys: Iterable[WilliamsKey]) -> Iterator[WilliamsRow]:
    from precompute.normal.williams import top_constant  # a hit must not load the mathematics

    for key in keys:
        constants = []
        errors = []
        for sizes in key.steps:
            constant, error = top_constant(sizes, key.df, key.alpha)
            constants.append(constant)
            errors.append(error)
        yield WilliamsRow(constants, max(errors))


WILLIAMS_CONSTANTS = Dataset(
    name="williams_constants",
    description="One-sided constants of Williams's test of ordered doses against a control.",
    keys=(
        Column("alternative", "VARCHAR", "Always greater; less negates the constants, and central halves alpha."),
        Column("k", "INTEGER", "Number of doses."),
        Column("df", "DOUBLE", "Degrees of freedom of the variance; may be infinite."),
        Column("trials", "VARCHAR", "The sizes in lowest terms, control first, like 2;1;1; empty if all are equal."),
        ALPHA_COLUMN,
    ),
    results=(
        Column("constants", "DOUBLE[]", "One for each dose, in rising order; the last is the top dose's."),
        Column("error", "DOUBLE", "Estimate of the largest quadrature error."),
    ),
    partition=("alternative",),
    key_from_columns=WilliamsKey._make,
    row_from_columns=WilliamsRow._make,
    compute=_compute,
    seconds="k * (3e-4 + CASE WHEN isinf(df) THEN 0 ELSE k * (5e-5 + 5e-4 / df) END)",
    size="20 + 8 * k",
    invariants={
        "k constants, none under the first": "len(constants) = k AND list_min(constants) >= constants[1] - 1e-6",
        "a small error": "error BETWEEN 0 AND 1e-7 + 1e-10 * greatest(abs(constants[1]), list_max(constants))",
    },
    second_opinion=same_key,
    orders=(
        Ordered("k", "constants[k] + 1e-6 * k * greatest(1, abs(constants[1]))", "trials = ''"),
        Ordered("alpha", "-constants[1]", "true"),
    ),
    dense=("k",),
    unstable=frozenset({"error"}),
    tolerance=1e-7,
)
