"""The counts and names of the groups in a binomial analysis."""

import sys
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

from lookup.groups.vectors import match_groups
from precompute.model import checks
from precompute.model.errors import InputError
from precompute.model.limits import MAX_ARMS, MAX_GROUP
from precompute.model.trend import check_scores

_LISTS = (list, tuple)


class Counts(NamedTuple):
    """Group 0 is the control."""

    groups: tuple[str, ...]
    successes: tuple[int, ...]
    trials: tuple[int, ...]

    def select(self, places: Sequence[int]) -> "Counts":
        """Return the groups at these places, in this order."""
        return Counts._make(tuple(column[place] for place in places) for column in self)

    def with_arms(self, arms: Sequence[int]) -> "Counts":
        """Return the control with these arms, which are numbered from 0."""
        return self.select([0, *(arm + 1 for arm in arms)])

    @property
    def arms(self) -> list[tuple[int, int]]:
        """The successes and the trials of each group but the control."""
        return list(zip(self.successes[1:], self.trials[1:], strict=True))


def group_names(groups: object, count: int) -> tuple[str, ...]:
    if not 2 <= count <= MAX_ARMS + 1:
        raise InputError(f"an analysis needs a control and 1 to {MAX_ARMS} other groups, got {count} in all")
    if groups is None:
        return ("control", *(f"arm {number}" for number in range(1, count)))
    names = tuple(map(str, checks.sequence("groups", groups)))
    if len(names) != count or len(set(names)) != count:
        raise InputError(f"groups must be {count} different names, got {checks.shown(names)}")
    return names


def check_trials(
    trials: object, groups: object = None, *, most: int = MAX_GROUP
) -> tuple[tuple[str, ...], tuple[int, ...]]:
    sizes = checks.sequence("trials", trials)
    names = group_names(groups, len(sizes))
    return names, tuple(
        checks.count(f"trials of group {index} ({name})", size, 1, most)
        for index, (name, size) in enumerate(zip(names, sizes, strict=True))
    )


def check_counts(
    successes: object, trials: object, groups: object, control: object = None, *, most: int = MAX_GROUP
) -> Counts:
    """Return the counts, matched by name, with the control first. `most` is the largest size of a group."""
    if groups is None and control is None:
        plain = _plain_counts(_as_list(successes), _as_list(trials), most)
        if plain:
            return plain
    names, columns = match_groups({"successes": successes, "trials": trials}, groups, control)
    return _checked(names, columns, most)


def _as_list(vector: Any) -> object:
    """Return a NumPy array of integers as a list, and anything else as it is. A subclass may carry a mask."""
    numpy = sys.modules.get("numpy")  # which is loaded if there is an array
    if numpy and type(vector) is numpy.ndarray and vector.dtype.kind in "iu":
        return vector.tolist()
    return vector


def _plain_counts(successes: object, trials: object, most: int) -> Counts | None:
    """Take lists of valid integers quickly: in a simulation, naming each value would take as long as its test."""
    if not (isinstance(successes, _LISTS) and isinstance(trials, _LISTS)) or len(successes) != len(trials):
        return None
    for x, n in zip(successes, trials, strict=True):
        if not (type(x) is type(n) is int and 0 <= x <= n and 0 < n <= most):
            return None
    return Counts(_default_names(len(trials)), tuple(successes), tuple(trials))


@cache
def _default_names(count: int) -> tuple[str, ...]:
    return group_names(None, count)


def check_scored_counts(
    successes: object, trials: object, scores: object, groups: object, control: object = None, *, most: int = MAX_GROUP
) -> tuple[Counts, tuple[float, ...]]:
    """Return `check_counts` for groups in order of dose, and their scores, which default to 0, 1, 2, ..."""
    vectors = {"successes": successes, "trials": trials, "scores": scores}
    names, columns = match_groups(vectors, groups, control, ranked=True)
    counts = _checked(names, columns, most)
    return counts, check_scores(columns.get("scores"), len(counts.groups))


def _checked(groups: object, columns: Mapping[str, list[object]], most: int) -> Counts:
    names, sizes = check_trials(columns.get("trials"), groups, most=most)
    counts = []
    given = checks.sequence("successes", columns.get("successes"))
    for index, (name, count, size) in enumerate(zip(names, given, sizes, strict=True)):
        counts.append(checks.count(f"successes of group {index} ({name})", count, 0, most))
        if counts[-1] > size:
            raise InputError(f"group {index} ({name}) has {counts[-1]} successes, above its {size} trials")
    return Counts(names, tuple(counts), sizes)
