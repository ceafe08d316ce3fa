"""Counts broken down by cluster, stratum or time of death."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lookup.groups.counts import Counts

_Whole = NDArray[np.integer]


class Breakdown(NamedTuple):
    """`kind` is the option, clusters, strata or time, that named the `columns`. The arrays have an item a part.

    A part is a cluster, a group in a stratum, or animals of one group, time and outcome. None is empty.
    """

    kind: str
    columns: tuple[str, ...]
    groups: tuple[str, ...]
    names: Sequence[str]  # of the clusters or strata
    members: _Whole  # the index into `groups`
    successes: _Whole
    trials: _Whole
    labels: _Whole  # the index into `names`
    times: NDArray[np.float64]
    fatal: _Whole  # the animals that the tumour killed

    @classmethod
    def of_strata(
        cls, columns: tuple[str, ...], groups: tuple[str, ...], parts: Sequence[Sequence[tuple[str, int, int]]]
    ) -> "Breakdown":
        """From each group's strata: their names, successes and trials."""
        names = list(dict.fromkeys(name for own in parts for name, _, _ in own))
        index = {name: place for place, name in enumerate(names)}
        rows = np.array([(group, x, n, index[name]) for group, own in enumerate(parts) for name, x, n in own])
        members, successes, trials, labels = rows.T
        return cls(
            "strata", columns, groups, names, members, successes, trials, labels, np.zeros(len(rows)), 0 * trials
        )

    def only(self, parts: NDArray[np.bool_] | _Whole) -> "Breakdown":
        return Breakdown._make(each[parts] if isinstance(each, np.ndarray) else each for each in self)

    def of(self, groups: Sequence[str]) -> "Breakdown":
        """These groups, in this order."""
        if tuple(groups) == self.groups:
            return self
        members = np.array([groups.index(name) if name in groups else -1 for name in self.groups])[self.members]
        return self._replace(groups=tuple(groups), members=members).only(members >= 0)

    def by_group(self, values: _Whole) -> tuple[int, ...]:
        return tuple(map(int, np.bincount(self.members, values, len(self.groups)).tolist()))

    @property
    def counts(self) -> Counts:
        return Counts(self.groups, self.by_group(self.successes), self.by_group(self.trials))
