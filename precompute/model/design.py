"""The group sizes of a many-to-one design."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from precompute.model import checks
from precompute.model.errors import InputError
from precompute.model.limits import MAX_ARMS, MAX_GROUP


class Design(NamedTuple):
    """Equal arms have `arms` empty. Unequal arms have n = 0 and `arms` like "6;9;13", ascending."""

    n0: int
    n: int
    k: int
    arms: str

    @classmethod
    def from_sizes(cls, n0: int, sizes: Sequence[int]) -> "Design":
        if min(sizes) == max(sizes):
            return cls(n0, sizes[0], len(sizes), "")
        return cls(n0, 0, len(sizes), ";".join(map(str, sorted(sizes))))

    @property
    def sizes(self) -> tuple[int, ...]:
        return tuple(map(int, self.arms.split(";"))) if self.arms else (self.n,) * self.k

    @property
    def copies(self) -> dict[int, int]:
        """Each distinct arm size, ascending, with the number of arms that have it."""
        return Counter(self.sizes) if self.arms else {self.n: self.k}

    @property
    def subjects(self) -> int:
        return self.n0 + sum(self.sizes)

    def __str__(self) -> str:
        return f"n0 = {self.n0}, n = {self.arms or self.n}, k = {self.k}"


def check_group(name: str, size: object, most: int = MAX_GROUP) -> int:
    return checks.count(name, size, 1, most)


def check_design(n0: object, n: object, k: object, most: int = MAX_GROUP) -> Design:
    """`n` is one size for all k arms, or one size per arm; k then stays at 1 or agrees."""
    n0 = check_group("n0", n0, most)
    k = checks.count("k", k, 1, MAX_ARMS)
    sizes = None if type(n) is int else checks.as_list(n)
    if sizes is None:
        return Design(n0, check_group("n", n, most), k, "")
    if not 1 <= len(sizes) <= MAX_ARMS:
        raise InputError(f"n must list 1 to {MAX_ARMS} arms, got {len(sizes)}")
    if k not in (1, len(sizes)):
        raise InputError(f"k is {k}, but n lists {len(sizes)} arms")
    return Design.from_sizes(n0, [check_group("n", size, most) for size in sizes])
