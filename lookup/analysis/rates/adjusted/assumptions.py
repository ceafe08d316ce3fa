"""Checks of what the tests of clusters and of early deaths assume, where the data can contradict it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lookup.groups.breakdown import Breakdown, Deaths
from precompute.model.sides import normal_pvalue
from precompute.model.wording import figure

_LEVEL = 0.05  # of each check, over all groups
_LEAST_SIZE_RATIO = 1.2  # of mean cluster sizes; a smaller difference hardly moves the error rate


class Contradiction(NamedTuple):
    reason: str  # why the guarantee is withdrawn
    caution: str


def unequal_cluster_sizes(data: Breakdown) -> Contradiction | None:
    """Permuting clusters takes their sizes for exchangeable, too."""
    ones = np.ones(len(data.trials), int)
    mean_sizes = np.bincount(data.members, data.trials) / np.bincount(data.members)
    if mean_sizes.max() < _LEAST_SIZE_RATIO * mean_sizes.min():
        return None
    if not _groups_differ(data.trials, data.members, subjects=ones, blocks=ones):
        return None
    smallest, largest = (
        f"{figure(mean_sizes[group], 3)} in {data.groups[group]}"
        for group in (mean_sizes.argmin(), mean_sizes.argmax())
    )
    return Contradiction(
        "the clusters' sizes differ by group",
        f"The clusters' sizes differ by group, from a mean of {smallest} to {largest}. Permuting whole clusters "
        "assumes that they do not, so a false finding can be more likely than alpha.",
    )


def unequal_mortality(
    data: Breakdown, deaths: Deaths, cuts: tuple[float, ...], terminal: float
) -> Contradiction | None:
    """Peto's test compares the animals of an interval as if they had died together."""
    incidental = data.trials - deaths.fatal
    before_kill = np.where(deaths.times < terminal, incidental, 0)
    differs = _groups_differ(
        deaths.times, data.members, subjects=before_kill, blocks=np.searchsorted(cuts, deaths.times)
    )
    if not differs and not cuts and before_kill.any():
        # One interval holds nearly the whole study. If survival differs, so do the times inside it.
        times = np.minimum(deaths.times, terminal)
        differs = _groups_differ(times, data.members, subjects=incidental, blocks=np.zeros(len(times), int))
    if not differs:
        return None
    return Contradiction(
        "mortality differs between the groups inside an interval",
        "Mortality differs between the groups inside an interval of Peto's test, which assumes that it does not. "
        "Animals that lived longer had more time for a tumour, so a false finding can be far more likely than alpha. "
        "Cut the study into shorter intervals (cuts), or use the poly-k test.",
    )


def _groups_differ(
    values: NDArray[np.number],
    members: NDArray[np.integer],
    *,
    subjects: NDArray[np.integer],
    blocks: NDArray[np.integer],
) -> bool:
    """Whether some group's values differ from the others', by van Elteren's rank test within the blocks.

    Each row stands for so many `subjects`. The groups share the level by Bonferroni's rule.
    """
    groups = int(members.max()) + 1
    gaps = np.zeros(groups)
    variances = np.zeros(groups)
    for block in np.unique(blocks[subjects > 0]):
        rows = (blocks == block) & (subjects > 0)
        weights = subjects[rows].astype(float)
        total = weights.sum()
        if total < 2:
            continue
        _, places = np.unique(values[rows], return_inverse=True)
        ties = np.bincount(places, weights)
        ranks = ((ties.cumsum() - ties / 2) / total - 0.5)[places]  # midranks, scaled and centred on 0
        sizes = np.bincount(members[rows], weights, groups)
        gaps += np.bincount(members[rows], weights * ranks, groups)
        variances += sizes * (total - sizes) / (total * (total - 1)) * (weights @ ranks**2)
    varies = variances > 0
    if not varies.any():
        return False
    largest_z = float(np.max(np.abs(gaps[varies]) / np.sqrt(variances[varies])))
    comparisons = groups if groups > 2 else 1
    return normal_pvalue(largest_z, "two-sided") * comparisons <= _LEVEL
