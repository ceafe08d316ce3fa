"""Whether each arm's rate lies within two margins of the control's: two one-sided tests an arm."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Annotated

from lookup.analysis.adjustments import holm
from lookup.analysis.rates import conservatism
from lookup.analysis.rates.intersections import Hypothesis, Intersections
from lookup.analysis.results import Columns, GroupResult
from lookup.catalog.catalog import rows_of
from lookup.catalog.rows import Rows
from lookup.groups.counts import Counts, check_counts
from lookup.groups.reading import Reading
from lookup.groups.vectors import Vector
from lookup.guarantees import Guarantee, joined
from lookup.methods import PLAIN_METHODS
from lookup.options import Alpha, checked, choice, numbers
from lookup.results import Plottable
from precompute.model import checks
from precompute.model.equivalence import Margins, check_margins
from precompute.model.margins import MEASURES, estimate
from precompute.model.options import DEFAULT_ALPHA
from precompute.model.rounding import as_pvalue

_Margins = Annotated[Sequence[float], numbers("The range that counts as equivalent, such as -0.2,0.2.", "LOW,HIGH")]


@dataclass(frozen=True)
class Equivalence(GroupResult, Plottable):
    """The result of `equivalence`. Its tests have an item for each treated group.

    Attributes
    ----------
    estimates : tuple of float
        The differences or ratios.
    lower_pvalues, upper_pvalues : tuple of float
        The tests that the true value is above the lower margin, and that it is below the upper one.
    raw_pvalues, adjusted_pvalues : tuple of float
        The larger of those two, and its adjustment by Holm's method.
    reject : tuple of bool
        Whether equivalence is shown.
    groups, successes, trials : tuple
        The data, with the control first.
    control : str
        The control's name.
    level_guaranteed : bool
        Whether the error rate is proven to be at most alpha.
    guarantee, caution
        The `Guarantee` of the error rate, and any doubt about the data in words.
    reading, title
        The `Reading` of a table, if the data came from one, and the report's heading.
    alpha, measure, margins
        The options in force.

    Examples
    --------
    >>> exactcrit.equivalence([80, 79, 70], [94, 94, 94], margins=(0.8, 1.25), measure="ratio").reject
    (True, False)
    """

    groups: tuple[str, ...]
    successes: tuple[int, ...]
    trials: tuple[int, ...]
    control: str
    alpha: float
    measure: str
    margins: tuple[float, float]
    estimates: tuple[float, ...]
    lower_pvalues: tuple[float, ...]
    upper_pvalues: tuple[float, ...]
    raw_pvalues: tuple[float, ...]
    adjusted_pvalues: tuple[float, ...]
    reject: tuple[bool, ...]
    level_guaranteed: bool
    guarantee: Guarantee
    caution: str | None = None
    reading: Reading | None = field(default=None, kw_only=True, compare=False, repr=False)
    title: str | None = field(default=None, kw_only=True)

    def _columns(self) -> Columns:
        return {
            "successes": self.successes,
            "trials": self.trials,
            "estimate": self.estimates,
            "lower_pvalue": self.lower_pvalues,
            "upper_pvalue": self.upper_pvalues,
            "raw_pvalue": self.raw_pvalues,
            "adjusted_pvalue": self.adjusted_pvalues,
            "reject": self.reject,
        }


@checked
def equivalence(
    successes: Vector[int],
    trials: Vector[int],
    *,
    margins: _Margins,
    measure: Annotated[str, choice(MEASURES)] = "difference",
    alpha: Alpha = DEFAULT_ALPHA,
    groups: Iterable[str] | None = None,
    control: str | float | None = None,
) -> Equivalence:
    """Test whether each treated group's rate lies within two margins of the control's, by two exact one-sided tests.

    Parameters
    ----------
    successes : sequence of int, mapping or Series
        The number affected in each group, with the control first. Mappings and Series name their groups, and are
        matched by name.
    trials : sequence of int, mapping or Series
        The number examined in each group.
    margins : (float, float)
        They lie on either side of no effect, as (0.8, 1.25) do for a ratio.
    alpha
        Each one-sided test has this level, and so has the whole. At 0.05 it goes with a 90% interval.

    Returns
    -------
    Equivalence
        The p-values, adjusted by Holm's method, and the decisions.

    Examples
    --------
    >>> found = exactcrit.equivalence([80, 79], [94, 94], margins=(-0.15, 0.15))
    >>> round(found.adjusted_pvalues[0], 3), found.reject
    (0.006, (True,))
    """
    counts = check_counts(successes, trials, groups, control)
    return find_equivalence(check_margins("margins", margins, measure), alpha, counts, rows_of(None))


def find_equivalence(margins: Margins, alpha: float, counts: Counts, rows: Rows) -> Equivalence:
    """The core of `equivalence`. Each side is the test of `many_to_one` with a margin, of one arm."""
    level = checks.typed_decimal(alpha)
    arm_count = len(counts.arms)
    holm_levels = [level / remaining for remaining in range(arm_count, 0, -1)]
    each_arm = [Hypothesis((arm,)) for arm in range(arm_count)]
    by_side = []
    cautions = []
    for options, margin in margins.tests:
        bounds, _ = Intersections(counts, options, margin).upper_bounds(rows, each_arm, holm_levels)
        by_side.append(bounds)
        cautions.append(conservatism.of_margin(counts, margin, [float(bound) for bound in bounds]))
    above_low, below_high = by_side
    raw = list(map(max, above_low, below_high))
    adjusted = holm(raw)

    x0 = counts.successes[0]
    n0 = counts.trials[0]
    guarantee = PLAIN_METHODS["sup"].guarantee
    return Equivalence(
        groups=counts.groups,
        successes=counts.successes,
        trials=counts.trials,
        control=counts.groups[0],
        alpha=alpha,
        measure=margins.measure,
        margins=(margins.low, margins.high),
        estimates=tuple(estimate(margins.measure, x0, n0, x, n) for x, n in counts.arms),
        lower_pvalues=tuple(map(as_pvalue, above_low)),
        upper_pvalues=tuple(map(as_pvalue, below_high)),
        raw_pvalues=tuple(map(as_pvalue, raw)),
        adjusted_pvalues=tuple(map(as_pvalue, adjusted)),
        reject=tuple(pvalue <= level for pvalue in adjusted),
        level_guaranteed=guarantee.level_guaranteed,
        guarantee=guarantee,
        caution=joined(*cautions),
    )
