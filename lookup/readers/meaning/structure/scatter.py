"""The rows' outcomes, their scatter within the groups, and the F test of whether some parts of the groups differ."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lookup.readers.formats.columns import Codes, Floats, Mask, dense, repeats
from lookup.readers.meaning.table import DataTable

CLEARLY = 0.001  # the p-value under which parts are said to differ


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


@dataclass(frozen=True)
class Rows:
    """The rows that are looked at. The arrays have an item a row, and their codes are dense."""

    table: DataTable
    findings: Codes
    groups: Codes  # one code for each group of each finding, or of each stratum
    is_control: Mask
    outcome: Outcome | None
    are_clusters: bool = False  # each row stands for all those of its cluster

    def only(self, kept: Mask) -> "Rows":
        outcome = self.outcome and self.outcome.only(kept)
        findings = dense(self.findings[kept])
        groups = dense(self.groups[kept])
        return Rows(self.table.only(kept), findings, groups, self.is_control[kept], outcome, self.are_clusters)

    def merged(self, codes: Codes) -> "Rows":
        """Return one row for each code, with the outcome of all its rows."""
        codes = dense(codes)
        firsts = replace(self.only(~repeats(codes)), are_clusters=True)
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
    def finding_count(self) -> int:
        return int(self.findings.max()) + 1

    @property
    def is_rate(self) -> bool:
        return self.outcome is not None and self.outcome.is_rate

    @cached_property
    def residuals(self) -> Floats:
        """Each row's distance from its group's mean, in standard deviations of a subject."""
        if self.outcome is None:
            return np.zeros(len(self.groups))
        values = self.outcome.values
        sizes = self.outcome.sizes
        if self.outcome.variances is None and not self.is_rate:
            # Squares must not overflow, and ranks allow infinite values.
            largest = np.abs(values[np.isfinite(values)]).max(initial=0) or 1
            values = np.clip(values / largest, -1, 1)
        means = means_by(self.groups, values, sizes)
        if self.outcome.is_rate:
            variances = means * (1 - means)
        elif self.outcome.variances is not None:
            variances = means_by(self.findings, self.outcome.variances, sizes)
        else:
            variances = means_by(self.findings, (values - means) ** 2, sizes)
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
        observations = sizes.sum() if self.outcome.is_frequency else len(sizes)
        left = observations - self.count - freedom
        # Plain sums, as a dot product would wake the threads of BLAS, which costs more than all the rest.
        between = float(np.sum(sizes * means_by(parts, residuals, sizes) ** 2))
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
    between = 2 / (9 * freedom)
    within = 2 / (9 * left)
    z = ((1 - within) * root - (1 - between)) / math.sqrt(within * root**2 + between)
    if left >= 30 and z < 1.6:
        return math.erfc(z / math.sqrt(2)) / 2
    from scipy.special import fdtrc

    return float(fdtrc(freedom, left, f))


def means_by(codes: Codes, values: Floats, sizes: Floats) -> Floats:
    """Return for each row the mean of those with its code."""
    return np.asarray(np.bincount(codes, values * sizes)[codes] / np.bincount(codes, sizes)[codes])
