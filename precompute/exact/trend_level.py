"""The least level at which a trend test by `sup` rejects, by a bisection over all outcomes."""

import math
from fractions import Fraction

import numpy as np

from precompute.exact.trend import TrendTest
from precompute.exact.windowed.trend_region import least_sums, level_of, level_of_z
from precompute.kernels.lanes import Integers
from precompute.model import sides
from precompute.model.trend import TrendDesign

_FIRST_STEP = 0.06  # in z, from the normal quantile; the exact level comes nearer to that with more subjects
_SUBJECTS_OF_THE_FIRST_STEP = 100
_LARGEST_NARROW_SUM = 2**48  # beyond it, a level's sums might pass 64 bits


def least_proven_level(test: TrendTest, alpha: Fraction) -> Fraction | None:
    """Return the least positive level that the test rejects, or None.

    Doubling steps from the normal quantile bracket it. After that the probe is the median of the open outcomes.
    """
    design = test.design
    outcomes = _OpenOutcomes(design)
    z = sides.normal_critical_value(float(alpha), test.options.alternative)
    step = _FIRST_STEP * min(1, _SUBJECTS_OF_THE_FIRST_STEP / design.subjects)
    verdicts: set[bool] = set()
    least_proven = None
    while outcomes.remain:
        if len(verdicts) < 2 and 0 < z < math.sqrt(design.subjects):
            total, score_sum = outcomes.nearest_from(level_of_z(design, z))
        else:
            total, score_sum = outcomes.median()
        level = level_of(design, design.gap(total, score_sum), total)
        rejects = test.rejects(total, score_sum, alpha)
        if rejects:
            least_proven = level
            outcomes.close_from(level)
            z -= step
        else:
            outcomes.close_up_to(level)
            z += step
        verdicts.add(rejects)
        step *= 2
    return least_proven


class _OpenOutcomes:
    """The outcomes whose verdict is not known: at each of some totals, the score sums from `low` up to `high`."""

    def __init__(self, design: TrendDesign) -> None:
        self._design = design
        self._type = np.int64 if design.whole_sum <= _LARGEST_NARROW_SUM else object
        self._totals = np.arange(design.subjects + 1)
        totals = self._totals.astype(self._type)
        self._low = totals * design.whole_sum // design.subjects + 1  # above the mean, where the level is 0
        self._high = np.minimum(totals * max(design.lattice), design.whole_sum) + 1
        self._drop_closed_totals()

    @property
    def remain(self) -> bool:
        return len(self._totals) > 0

    def nearest_from(self, level: Fraction) -> tuple[int, int]:
        """Return the total and the sum of the open outcome that is about the first to reach the level."""
        sums = self._least_sums(level)
        place = np.argmin(self._rough_levels(sums))
        score_sum = min(max(sums[place], self._low[place]), self._high[place] - 1)
        return int(self._totals[place]), int(score_sum)

    def median(self) -> tuple[int, int]:
        """Return the total and the sum of the median, by level, of each total's middle outcome."""
        middles = (self._low + self._high) // 2
        place = np.argsort(self._rough_levels(middles))[len(middles) // 2]
        return int(self._totals[place]), int(middles[place])

    def close_from(self, level: Fraction) -> None:
        self._high = np.minimum(self._high, self._least_sums(level))
        self._drop_closed_totals()

    def close_up_to(self, level: Fraction) -> None:
        self._low = self._least_sums(level, above=True)
        self._drop_closed_totals()

    def _least_sums(self, level: Fraction, *, above: bool = False) -> Integers:
        return np.array(least_sums(self._design, level, self._totals.tolist(), above=above), self._type)

    def _rough_levels(self, sums: Integers) -> np.ndarray:
        """Return floats that are about in the order of these outcomes' levels. They only choose the probes."""
        subjects = self._design.subjects
        gaps = subjects * sums.astype(float) - self._totals * float(self._design.whole_sum)
        variances = np.maximum(self._totals * (subjects - self._totals), 1)
        return np.asarray(gaps / np.sqrt(variances))

    def _drop_closed_totals(self) -> None:
        is_open = self._low < self._high
        self._totals = self._totals[is_open]
        self._low = self._low[is_open]
        self._high = self._high[is_open]
