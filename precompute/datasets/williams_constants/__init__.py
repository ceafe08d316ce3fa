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
        sizes = tuple(map(int, self.trials.split(";"))) if self.trials else (1,) * (self.k + 1)
        return [sizes[: dose + 1] for dose in range(1, self.k + 1)]


class WilliamsRow(NamedTuple):
    constants: Sequence[float]
    error: float


def check_williams(k: object, df: object, trials: object, alpha: object) -> tuple[WilliamsKey, tuple[int, ...] | None]:
    """The key, and the sizes as they were given."""
    if k is None and trials is None:
        raise InputError("Williams's constants need k, the number of doses, or trials, the size of each group")
    given = None if trials is None else checks.sequence("trials", trials)
    doses = checks.count("k, the number of doses,", len(given or ()) - 1 if k is None else k, 1, MAX_TREATMENTS)
    sizes = None if given is None else check_sizes(given, doses)
    ratios = ";".join(str(n // math.gcd(*sizes)) for n in sizes) if sizes and len(set(sizes)) > 1 else ""
    return WilliamsKey("greater", doses, check_df("df", df), ratios, check_level("alpha", alpha)), sizes


def _compute(keys: Iterable[WilliamsKey]) -> Iterator[WilliamsRow]:
    from precompute.normal.williams import top_constant  # a hit must not load the mathematics

    for key in keys:
        found = [top_constant(sizes, key.df, key.alpha) for sizes in key.steps]
        yield WilliamsRow([constant for constant, _ in found], max(error for _, error in found))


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
