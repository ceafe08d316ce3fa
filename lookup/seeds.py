"""The seed of whatever is drawn at random. A result keeps it, so that its report can be reproduced."""

import secrets
import sys
from typing import TYPE_CHECKING, Annotated, TypeAlias

from lookup.options import number
from precompute.model import checks

if TYPE_CHECKING:
    import numpy as np

RandomSource: TypeAlias = "int | np.random.Generator"


def check_seed(name: str, value: object) -> RandomSource:
    """Return a seed, or the caller's own generator. None stands for a new seed."""
    if value is None:
        return secrets.randbits(53)  # JSON keeps so many bits
    if "numpy" in sys.modules:  # or the caller can have no generator
        import numpy as np

        if isinstance(value, np.random.Generator):
            return value
    return checks.count("the seed", value, 0, 2**128)


SEED = number("The same seed gives the same result.", "N", "--seed", "--rng", check=check_seed)
SeedValue: TypeAlias = "int | np.random.Generator | None"
Seed: TypeAlias = Annotated["int | np.random.Generator | None", SEED]


def generator_of(source: SeedValue) -> "np.random.Generator":
    """Return a generator that starts at the seed, so that no test depends on those before it."""
    import numpy as np

    return np.random.default_rng(source)


def seed_of(source: SeedValue) -> int | None:
    """Return the seed that a result records: None for a generator of the caller's."""
    return source if isinstance(source, int) else None
