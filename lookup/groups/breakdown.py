"""Counts broken down by cluster, stratum or time of death."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lookup.groups.counts import Counts

_Whole = NDArray[np.integer]
_Selection = NDArray[np.bool_] | _Whole


class Labels(NamedTuple):
    """Which cluster, or which stratum, each part of a breakdown is in."""

    columns: tuple[str, ...]  # the headings that name it
    names: Sequence[str]
    codes: _Whole  # the index into `names`

    def only(self, parts: _Selection) -> "Labels":
        return self._replace(codes=self.codes[parts])


class Deaths(NamedTuple):
    """When the animals of each part of a breakdown died."""

    columns: tuple[str, ...]  # the heading of the times, and that of the fatal tumours if there is one
    times: NDArray[np.float64]
    fatal: _Whole  # the animals that the tumour killed

    def only(self, parts: _Selection) -> "Deaths":
        return self._replace(times=self.times[parts], fatal=self.fatal[parts])


class Breakdown(NamedTuple):
    """The counts of the groups in parts. The arrays have an item a part, and no part is empty.

    A part is a cluster, a group in a stratum, or animals of one group, time and outcome.
    """

    groups: tuple[str, ...]
    members: _Whole  # the index into `groups`
    successes: _Whole
    trials: _Whole
    clusters: Labels | None = None
    strata: Labels | None = None
    deaths: Deaths | None = None

    @classmethod
    def from_strata(
        cls, columns: tuple[str, ...], groups: tuple[str, ...], parts: Sequence[Sequence[tuple[str, int, int]]]
    ) -> "Breakdown":
        """Build it from the name, the successes and the trials of each stratum of each group."""
        names = list(dict.fromkeys(name for own in parts for name, _, _ in own))
        code_of = {name: code for code, name in enumerate(names)}
        rows = np.array([(group, x, n, code_of[name]) for group, own in enumerate(parts) for name, x, n in own])
        members, successes, trials, codes = rows.T
        return cls(groups, members, successes, trials, strata=Labels(columns, names, codes))

    @property
    def columns_by_option(self) -> dict[str, tuple[str, ...]]:
        """The headings of the further columns, by the option that named them."""
        named = {"clusters": self.clusters, "strata": self.strata, "time": self.deaths}
        return {option: each.columns for option, each in named.items() if each is not None}

    def only(self, parts: _Selection) -> "Breakdown":
        return Breakdown(
            self.groups,
            self.members[parts],
            self.successes[parts],
            self.trials[parts],
            self.clusters and self.clusters.only(parts),
            self.strata and self.strata.only(parts),
            self.deaths and self.deaths.only(parts),
        )

    def with_groups(self, groups: Sequence[str]) -> "Breakdown":
        """Return the parts of these groups, which take this order."""
        if tuple(groups) == self.groups:
            return self
        new_places = np.array([groups.index(name) if name in groups else -1 for name in self.groups])
        members = new_places[self.members]
        return self._replace(groups=tuple(groups), members=members).only(members >= 0)

    def by_group(self, values: _Whole) -> tuple[int, ...]:
        return tuple(map(int, np.bincount(self.members, values, len(self.groups)).tolist()))

    @property
    def counts(self) -> Counts:
        return Counts(self.groups, self.by_group(self.successes), self.by_group(self.trials))
