"""The function from keys to Dunnett's constants, and the error rates of rounded ones."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial

from precompute.datasets.dunnett_constants.key import DunnettKey, DunnettRow
from precompute.normal.quadrature import Family, Nodes, refined
from precompute.normal.stepwise import Tail, constants_at, steps


def family_of(key: DunnettKey) -> Family:
    """Return the joint law of the key's t statistics."""
    return Family(key.rhos, key.df, key.alternative == "two-sided")


def constant_rows(keys: Iterable[DunnettKey]) -> Iterator[DunnettRow]:
    for key in keys:
        compute = partial(constants_at, family_of(key), key.start, key.every_subset, key.alpha, key.first_step, key.k)
        constants, error = refined(compute, absolute=1e-7, relative=1e-10)
        if key.procedure == "single-step":
            constants = constants * key.k  # a list of its one constant, k times
        yield DunnettRow(constants, error)


def error_rates(key: DunnettKey, constants: Sequence[float]) -> list[float]:
    """Return the error rate with m = first_step … k true hypotheses, the others being infinitely false."""
    family = family_of(key)

    def compute(fineness: float) -> list[float]:
        rates = []

        def choose(m: int, tail: Tail) -> float:
            rates.append(tail(constants[m - 1]))
            return constants[m - 1]

        nodes = Nodes(family, constants[0], constants[-1], fineness)
        steps(nodes, family, key.start, key.every_subset, choose, key.first_step, key.k)
        return rates

    rates, _ = refined(compute, absolute=0, relative=1e-8)
    return rates
