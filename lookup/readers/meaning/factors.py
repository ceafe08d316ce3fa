"""How a column without a role divides the rows of the groups. Nothing here looks at a heading."""

import math
import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lookup.readers.formats import cells
from lookup.readers.formats.columns import Codes, Floats, Mask, combined, first_rows, repeats
from lookup.readers.meaning.contents import numbers_of
from lookup.readers.meaning.table import DataTable

CLEARLY = 0.001  # the p-value under which parts are said to differ
_MOST = 0.8  # the share that counts as nearly all
_LEAST_RISES = 7  # by chance, so many rises without a fall come once in 128 times
_NUMBERED = re.compile(r"(.*?)(\d+|(?<![^\W\d_])[^\W\d_])")


class Outcome(NamedTuple):
    """What each row says of its subjects."""

    values: Floats  # their measurement, their mean, or the share of them that is affected
    sizes: Floats  # how many they are
    is_rate: bool = False
    variances: Floats | None = None  # of a subject, where a row is a summary
    is_frequency: bool = False  # they all have that very value

    def only(self, rows: Mask | Codes) -> "Outcome":
        variances = None if self.variances is None else self.variances[rows]
        return self._replace(values=self.values[rows], sizes=self.sizes[rows], variances=variances)


def dense(*codes: Codes) -> Codes:
    """Return 0, 1, 2, ... for the combinations of these codes, in the order in which they first occur."""
    firsts = first_rows(combined(*codes))
    return np.asarray((np.cumsum(firsts == np.arange(len(firsts))) - 1)[firsts])


def distinct(*codes: Codes) -> int:
    """Return the number of combinations of these codes."""
    return int((~repeats(combined(*codes))).sum())


def in_runs(groups: Codes, parts: Codes) -> bool:
    """Whether a group's rows change their part no more than they must, or far less than shuffled ones would."""
    group_sizes = np.bincount(groups)
    part_sizes = np.bincount(parts)
    in_order = parts[np.argsort(groups, kind="stable")]
    changes = np.count_nonzero(np.diff(in_order)) - (len(group_sizes) - 1)
    by_chance = (1 - part_sizes[parts] / group_sizes[groups]).sum()
    return bool(changes <= max(len(part_sizes) - len(group_sizes), by_chance / 4))


@dataclass(frozen=True)
class Rows:
    """The rows that are looked at. The arrays have an item a row, and their codes are dense."""

    table: DataTable
    findings: Codes
    groups: Codes  # one code for each group of each finding, or of each stratum
    is_control: Mask
    outcome: Outcome | None

    def only(self, kept: Mask) -> "Rows":
        outcome = self.outcome and self.outcome.only(kept)
        findings = dense(self.findings[kept])
        return Rows(self.table.only(kept), findings, dense(self.groups[kept]), self.is_control[kept], outcome)

    def merged(self, codes: Codes) -> "Rows":
        """Return one row for each code, with the outcome of all its rows."""
        codes = dense(codes)
        firsts = self.only(~repeats(codes))
        if self.outcome is None:
            return firsts
        sizes = np.bincount(codes, self.outcome.sizes).astype(float)
        means = np.bincount(codes, self.outcome.values * self.outcome.sizes) / sizes
        if not self.outcome.is_rate:
            sizes = np.ones(len(means))
        return replace(firsts, outcome=Outcome(means, sizes, self.outcome.is_rate))

    @cached_property
    def count(self) -> int:
        """The number of groups."""
        return int(self.groups.max()) + 1

    @cached_property
    def residuals(self) -> Floats:
        """Each row's distance from its group's mean, in standard deviations of a subject."""
        if self.outcome is None:
            return np.zeros(len(self.groups))
        values = self.outcome.values
        sizes = self.outcome.sizes
        if self.outcome.variances is None:  # squares must not overflow, and ranks allow infinite values
            largest = np.abs(values[np.isfinite(values)]).max(initial=0) or 1
            values = np.clip(values / largest, -1, 1) if not self.outcome.is_rate else values
        means = _means(self.groups, values, sizes)
        if self.outcome.is_rate:
            variances = means * (1 - means)
        elif self.outcome.variances is not None:
            variances = _means(self.findings, self.outcome.variances, sizes)
        else:
            variances = _means(self.findings, (values - means) ** 2, sizes)
        return np.divide(values - means, np.sqrt(variances), out=np.zeros(len(values)), where=variances > 1e-24)

    @property
    def are_sorted(self) -> bool:
        """Whether the outcomes rise from row to row in every group, or fall."""
        order = np.argsort(self.groups, kind="stable")
        steps = np.diff(self.residuals[order])[np.diff(self.groups[order]) == 0]
        return bool((steps >= 0).all() or (steps <= 0).all())

    def pvalue(self, parts: Codes, freedom: int) -> float:
        """Return the p-value of an F test that these parts, which add `freedom` to the groups, have one mean.

        Counts and summaries are never taken to scatter less than their subjects would by chance.
        """
        if self.outcome is None or freedom < 1:
            return 1.0
        sizes = self.outcome.sizes
        residuals = self.residuals
        left = (sizes.sum() if self.outcome.is_frequency else len(sizes)) - self.count - freedom
        # Plain sums, as a dot product would wake the threads of BLAS, which costs more than all the rest.
        between = float(np.sum(sizes * _means(parts, residuals, sizes) ** 2))
        scatter = (float(np.sum(sizes * residuals**2)) - between) / left if left > 0 else 0.0
        if (self.outcome.is_rate or self.outcome.variances is not None) and scatter <= 1:
            scatter = 1.0
            left = 10**9
        if left < 1 or between <= max(freedom * scatter, 1e-9):
            return 1.0
        return _upper_tail(between / freedom / max(scatter, 1e-12), freedom, left)


def _upper_tail(f: float, freedom: float, left: float) -> float:
    """Return the tail of the F distribution. Where it is plainly large, Paulson's approximation saves loading SciPy."""
    root = f ** (1 / 3)
    z = ((1 - 2 / (9 * left)) * root - (1 - 2 / (9 * freedom))) / math.sqrt(
        2 / (9 * left) * root**2 + 2 / (9 * freedom)
    )
    if left >= 30 and z < 1.6:
        return math.erfc(z / math.sqrt(2)) / 2
    from scipy.special import fdtrc

    return float(fdtrc(freedom, left, f))


def _means(codes: Codes, values: Floats, sizes: Floats) -> Floats:
    """Return for each row the mean of those with its code."""
    return np.asarray(np.bincount(codes, values * sizes)[codes] / np.bincount(codes, sizes)[codes])


class Factor:
    """A column's distinct cells are its levels. A part is the rows of one group that have one level."""

    def __init__(self, rows: Rows, place: int) -> None:
        self.rows = rows
        self.place = place
        self.name = rows.table.label(place)
        self.levels = dense(rows.table.identities(place))

    @cached_property
    def parts(self) -> Codes:
        return dense(self.rows.groups, self.levels)

    @cached_property
    def sizes(self) -> Codes:
        """The number of rows in each part."""
        return np.bincount(self.parts)

    @cached_property
    def parts_by_group(self) -> Codes:
        return np.bincount(self.rows.groups[~repeats(self.parts)])

    @cached_property
    def texts(self) -> list[str]:
        """Each level as it is written."""
        table = self.rows.table
        column = table.whole_column(self.place)
        return [cells.text_of(cell) for cell in column.pick(column.codes[table.rows[~repeats(self.levels)]])]

    @cached_property
    def is_missing(self) -> Mask:
        """By level."""
        return np.array([cells.is_missing(text) for text in self.texts])

    @cached_property
    def numbers(self) -> Floats | None:
        """By level, if all that are not missing are numbers."""
        numbers = numbers_of(self.rows.table, [text.removesuffix("%") for text in self.texts])
        return numbers if np.isfinite(numbers[~self.is_missing]).all() else None

    def levels_among(self, kept: Mask) -> list[int]:
        return list(dict.fromkeys(self.levels[kept].tolist()))

    @property
    def divides_groups(self) -> bool:
        return len(self.sizes) > self.rows.count

    @cached_property
    def _divided(self) -> Mask:
        """The rows of the groups that it divides."""
        return np.asarray(self.parts_by_group[self.rows.groups] > 1)

    @cached_property
    def repeats_in_parts(self) -> bool:
        """Whether it divides groups, and most of their rows have company in their part."""
        return self.divides_groups and bool((self.sizes[self.parts[self._divided]] > 1).mean() > 0.6)

    @property
    def has_gaps(self) -> bool:
        """Whether many cells are missing, as those of a note are."""
        return bool(self.is_missing[self.levels].mean() > 1 - _MOST)

    @property
    def is_words(self) -> bool:
        return self.numbers is None and not self.has_gaps

    @cached_property
    def _sharing(self) -> Codes:
        """For each row, the number of groups of its finding that have its level."""
        own = dense(self.rows.findings, self.levels)
        return np.bincount(own, ~repeats(self.parts))[own]

    @property
    def is_nested(self) -> bool:
        """Whether each level is inside one group, as a tank or a subject is."""
        return not self.has_gaps and bool((self._sharing[~self.is_missing[self.levels]] == 1).mean() > 0.9)

    @property
    def is_crossed(self) -> bool:
        """Whether the groups have the same levels, as they have the same days."""
        groups = np.bincount(self.rows.findings, ~repeats(self.rows.groups))[self.rows.findings]
        return bool((self._sharing == groups).mean() > _MOST)

    @cached_property
    def is_balanced(self) -> bool:
        """Whether the parts of a group are about equally large."""
        usual = (np.bincount(self.rows.groups) / self.parts_by_group)[self.rows.groups]
        sizes = self.sizes[self.parts]
        is_usual = (sizes >= 0.7 * usual) & (sizes <= 1.3 * usual)
        return self.divides_groups and bool(is_usual[self._divided].mean() > _MOST)

    @cached_property
    def is_planned(self) -> bool:
        """Whether its levels were chosen, and not measured: its parts are of like size, or stand in runs of rows."""
        if self.has_gaps or not self.divides_groups:
            return False
        if not self.repeats_in_parts:
            return self.is_crossed and self.is_balanced
        is_few = self.sizes[self.parts[self._divided]].mean() < 3
        if self.numbers is not None and is_few:  # a few equal numbers prove nothing, unless they form a pattern
            return self.is_balanced and (self.is_crossed or self.is_nested)
        return self.is_balanced or self.stands_in_runs

    @property
    def is_contiguous(self) -> bool:
        """Whether the rows of each level stand together in the table."""
        return bool(np.count_nonzero(np.diff(self.levels)) == self.levels.max())

    @property
    def stands_in_runs(self) -> bool:
        return in_runs(self.rows.groups, self.parts)

    @cached_property
    def restates_outcome(self) -> bool:
        """Whether a level tells the outcome, in whichever group it is."""
        if self.rows.outcome is None:
            return False
        own = dense(self.rows.findings, self.levels)
        values = self.rows.outcome.values
        if (values != values[first_rows(own)]).any():
            return False
        # A subject's id tells its outcome too, if that stands in each of its rows.
        return not self.is_nested or not (self.rows.outcome.is_rate or self.numbers is None or self.is_count)

    @cached_property
    def is_count(self) -> bool:
        """Whether its levels are 1, 2, 3 or A, B, C, perhaps after one word, as those of replicates are."""
        known = [text for text, missing in zip(self.texts, self.is_missing, strict=True) if not missing]
        if self.numbers is not None:
            steps = np.diff(np.unique(self.numbers[~self.is_missing]))
            return bool(len(steps) and (steps == 1).mean() >= _MOST)
        matches = [_NUMBERED.fullmatch(text) for text in known]
        letters = sorted(ord(text) for text in known if len(text) == 1)
        if len(letters) == len(known):
            return bool(letters) and chr(letters[0]) in "Aa" and letters[-1] - letters[0] <= len(letters)
        stems = {match[1] if match else text for match, text in zip(matches, known, strict=True)}
        return all(matches) and 2 * len(stems) <= len(known)

    @cached_property
    def shift_pvalue(self) -> float:
        """That of one shift for each level, the same in every group."""
        own = dense(self.rows.findings, self.levels)
        freedom = min(distinct(own) - distinct(self.rows.findings), len(self.sizes) - self.rows.count)
        return self.rows.pvalue(own, freedom)

    @cached_property
    def pvalue(self) -> float:
        """That of any difference between the parts of a group."""
        apart = self.rows.pvalue(self.parts, len(self.sizes) - self.rows.count) if self.repeats_in_parts else 1.0
        return min(apart, self.shift_pvalue) if self.is_crossed else apart

    @property
    def differs(self) -> bool:
        return self.pvalue < CLEARLY

    @cached_property
    def ranks(self) -> Codes:
        """By level, its place in the order of its number, or else of the rows. Missing cells come first."""
        numbers = np.arange(len(self.texts)) if self.numbers is None else self.numbers
        return np.where(self.is_missing, -np.inf, numbers).argsort(kind="stable").argsort()

    @cached_property
    def has_trend(self) -> bool:
        """Whether the parts of a group move one way with its levels, as weights or running totals do with time."""
        if self.rows.outcome is None or not all(re.search(r"\d", text) for text in self.texts):
            return False
        firsts = np.flatnonzero(~repeats(self.parts))
        firsts = firsts[np.lexsort((self.ranks[self.levels[firsts]], self.rows.groups[firsts]))]
        means = _means(self.parts, self.rows.residuals, self.rows.outcome.sizes)[firsts]
        steps = np.diff(means)[np.diff(self.rows.groups[firsts]) == 0]
        fewer, more = sorted([int((steps > 1e-9).sum()), int((steps < -1e-9).sum())])
        return more >= _LEAST_RISES + 4 * fewer

    @property
    def count_by_finding(self) -> int:
        """The number of levels, of which each finding has its own."""
        return distinct(self.rows.findings, self.levels)
