"""Williams's test of ordered doses against a control, and its constants."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated

from lookup.analysis.adjustments import from_the_top
from lookup.analysis.dose_response import Verdict, more_extreme_fit, no_effect_verdict, shape_of_means, upper_quantile
from lookup.analysis.means.dunnett import NormalAlpha, as_asked
from lookup.analysis.means.layout import Layout, check_layout, check_variances
from lookup.analysis.results import Columns, GroupResult, columns_of_tests, warned
from lookup.catalog.catalog import StoreChoice, rows_of
from lookup.groups.reading import Reading
from lookup.groups.vectors import Vector, match_groups
from lookup.guarantees import Guarantee, joined
from lookup.methods import MEASUREMENT_TESTS
from lookup.options import checked, choice
from lookup.results import Plottable, Result
from precompute.datasets.williams_constants import WILLIAMS_CONSTANTS, check_williams
from precompute.model import checks, sides
from precompute.model.options import DEFAULT_ALPHA

WILLIAMS_ALTERNATIVES = ("greater", "less", "central")


@dataclass(frozen=True)
class WilliamsConstants(Result, Plottable):
    """The result of `williams_constants`.

    Attributes
    ----------
    values : tuple of float
        The one-sided critical value of each dose, in rising order.
    error : float
        An estimate of the largest error of the numerical integration.
    source : str
        "store" or "computed".
    k, df, trials, alpha
        The design and the level.

    Examples
    --------
    >>> round(exactcrit.williams_constants(2, df=20).values[-1], 3)
    1.807
    """

    k: int
    df: float
    trials: tuple[int, ...] | None
    alpha: float
    values: tuple[float, ...]
    error: float
    source: str

    @property
    def guarantee(self) -> Guarantee:
        return MEASUREMENT_TESTS["williams"].guarantee


def williams_constants(
    k: int | None = None,
    *,
    df: float = math.inf,
    trials: Vector[int] | None = None,
    alpha: NormalAlpha = DEFAULT_ALPHA,
    store: StoreChoice = None,
) -> WilliamsConstants:
    """Look up the one-sided critical values of Williams's test, which are good to 1e-6, or compute them.

    Parameters
    ----------
    k : int, optional
        The number of doses, if all groups have one size.
    df : float
        The degrees of freedom of the variance. They are never derived from the groups' sizes.
    trials : sequence of int, optional
        In place of `k`, the size of the control and then of each dose.

    Returns
    -------
    WilliamsConstants
        A constant for each dose.

    Examples
    --------
    >>> [round(c, 4) for c in exactcrit.williams_constants(trials=[12, 8, 8, 8], df=32).values]
    [1.6939, 1.7662, 1.7883]
    """
    given_sizes = None
    if trials is not None:
        _, matched = match_groups({"trials": trials}, None, None, ranked=True)
        given_sizes = matched["trials"]
    key, sizes = check_williams(k, df, given_sizes, alpha)
    row, source = rows_of(store).get(WILLIAMS_CONSTANTS, key)
    return WilliamsConstants(
        k=key.k, df=key.df, trials=sizes, alpha=key.alpha, values=tuple(row.constants), error=row.error, source=source
    )


@dataclass(frozen=True)
class Williams(GroupResult, Plottable):
    """The result of `williams`. Its tests have an item for each dose, in rising order.

    Attributes
    ----------
    verdict : Verdict
        The NOEC and the LOEC, with any doubt about them.
    noec, loec : str or None
        They repeat the names in `verdict`.
    fitted : tuple of float
        The monotone means. For "central", each dose has the rising or the falling fit, whichever is further from the
        control.
    statistics, critical_values : tuple of float
        For "less" the critical values are negative, and for "central" they are those of alpha / 2.
    raw_pvalues, adjusted_pvalues, reject : tuple
        Each step's p-value, the largest from the top dose down to it, and whether that is at most alpha.
    groups, trials, means, sds : tuple
        The data, with the control first.
    df : int
        The degrees of freedom of the pooled variance.
    error : float
        An estimate of the largest error of the numerical integration.
    guarantee, caution
        The `Guarantee` of the error rate, and any doubt about the data in words.
    reading, title
        The `Reading` of a table, if the data came from one, and the report's heading.
    alpha, alternative
        The options in force.

    Examples
    --------
    >>> exactcrit.williams([10, 12, 11, 14], [1.5] * 4, [8] * 4).fitted
    (11.5, 11.5, 14.0)
    """

    groups: tuple[str, ...]
    trials: tuple[int, ...]
    means: tuple[float, ...]
    sds: tuple[float, ...]
    alpha: float
    alternative: str
    df: int
    fitted: tuple[float, ...]
    statistics: tuple[float, ...]
    critical_values: tuple[float, ...]
    raw_pvalues: tuple[float, ...]
    adjusted_pvalues: tuple[float, ...]
    reject: tuple[bool, ...]
    noec: str | None
    loec: str | None
    error: float
    caution: str | None = None
    reading: Reading | None = field(default=None, kw_only=True, compare=False, repr=False)
    guarantee: Guarantee | None = field(default=None, kw_only=True)
    title: str | None = field(default=None, kw_only=True)
    verdict: Verdict | None = field(default=None, kw_only=True)

    def _columns(self) -> Columns:
        return {
            "trials": self.trials,
            **columns_of_tests(self.statistics, self.raw_pvalues, self.adjusted_pvalues, self.reject),
            "critical_value": self.critical_values,
            "mean": self.means,
            "sd": self.sds,
            "fitted": self.fitted,
            "role": self.verdict.roles(self.groups) if self.verdict else None,
        }


@checked
def williams(
    means: Vector[float],
    sds: Vector[float],
    trials: Vector[int],
    *,
    alpha: NormalAlpha = DEFAULT_ALPHA,
    alternative: Annotated[str, choice(WILLIAMS_ALTERNATIVES)] = "greater",
    groups: Iterable[str] | None = None,
    control: str | float | None = None,
    store: StoreChoice = None,
    residual: tuple[float, int] | None = None,
) -> Williams:
    """Find the NOEC and the LOEC of a mean by Williams's test.

    The groups must be in the order of dose. The test suits means that move one way with the dose.

    Parameters
    ----------
    means : sequence of float, mapping or Series
        The mean of each group, with the control first. Mappings and Series name their groups, and are matched by name.
    sds : sequence of float, mapping or Series
        The standard deviation of each group.
    trials : sequence of int, mapping or Series
        The number of subjects in each group.
    alternative
        "central" doubles the smaller p-value.

    Returns
    -------
    Williams
        The fitted means, the p-values and the verdict.

    Examples
    --------
    >>> data = exactcrit.summarise([5, 6, 7, 5], [6, 8, 7], [9, 8, 11])
    >>> exactcrit.williams(*data, groups=["0", "10", "30"]).loec
    '30'
    """
    layout = check_layout(means, sds, trials, groups, control, ranked=True, residual=residual)
    level = sides.level_per_direction(alpha, alternative)
    constants = williams_constants(df=layout.df, trials=layout.trials, alpha=level, store=store)
    result = step_down_by_williams(layout, alpha=alpha, alternative=alternative)
    return warned(replace(result, critical_values=as_asked(constants.values, alternative)))


def step_down_by_williams(layout: Layout, *, alpha: float, alternative: str) -> Williams:
    """The core of `williams`. It leaves out the critical values, which take longer than the p-values."""
    from precompute.normal.williams import top_pvalue  # loads scipy

    fitted = []
    statistics = []
    raw = []
    errors = []
    for dose, (gap, extent) in enumerate(_monotone_gaps(layout, alternative), 1):
        standard_error = layout.sd * math.sqrt(1 / layout.trials[dose] + 1 / layout.trials[0])
        fitted.append(layout.means[0] + gap)
        statistics.append(checks.finite("t", gap / standard_error))
        pvalue, error = top_pvalue(layout.trials[: dose + 1], layout.df, extent / standard_error)
        raw.append(sides.over_directions(pvalue, alternative))
        errors.append(error)
    adjusted = tuple(from_the_top(raw))
    reject = tuple(pvalue <= alpha for pvalue in adjusted)
    verdict, doubt = _verdict(layout, alpha, alternative, raw, reject)
    guarantee, unequal_variances = check_variances(layout, MEASUREMENT_TESTS["williams"].guarantee)
    return Williams(
        groups=layout.groups,
        trials=layout.trials,
        means=layout.means,
        sds=layout.sds,
        alpha=alpha,
        alternative=alternative,
        df=layout.df,
        fitted=tuple(fitted),
        statistics=tuple(statistics),
        critical_values=(),
        raw_pvalues=tuple(raw),
        adjusted_pvalues=adjusted,
        reject=reject,
        noec=verdict.noec,
        loec=verdict.loec,
        error=max(errors),
        caution=joined(doubt, unequal_variances),
        guarantee=guarantee,
        verdict=verdict,
    )


def _monotone_gaps(layout: Layout, alternative: str) -> list[tuple[float, float]]:
    """Return for each dose its fitted mean less the control's, and how far that goes toward the alternative."""
    from scipy.optimize import isotonic_regression

    gaps = [mean - layout.means[0] for mean in layout.means[1:]]
    rising = isotonic_regression(gaps, weights=layout.trials[1:]).x.tolist()
    mirrored = isotonic_regression([-gap for gap in gaps], weights=layout.trials[1:]).x.tolist()
    return [more_extreme_fit(up, 0.0 - down, alternative) for up, down in zip(rising, mirrored, strict=True)]


def _verdict(
    layout: Layout, alpha: float, alternative: str, raw_pvalues: Sequence[float], reject: Sequence[bool]
) -> tuple[Verdict, str | None]:
    shape = shape_of_means(
        layout.groups, layout.means, layout.trials, sd=layout.sd, df=layout.df, alternative=alternative, subject="means"
    )
    # The fit can average an effect away, so each dose's own t counts too, with Bonferroni's factor.
    clear_t = upper_quantile(alpha / sides.tail_count(alternative) / len(reject), layout.df)
    shows_effect = [
        pvalue <= alpha or sides.extremeness(contrast.t, alternative) >= clear_t
        for pvalue, contrast in zip(raw_pvalues, layout.pairwise(), strict=True)
    ]
    return no_effect_verdict(
        layout.groups, reject, shows_effect, shape, alpha, other_test="Dunnett's test assumes no shape."
    )
