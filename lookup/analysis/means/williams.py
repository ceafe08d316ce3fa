"""Williams's test of ordered doses against a control, and its constants."""

import math
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Annotated, NamedTuple

from lookup.analysis import dose_steps
from lookup.analysis.means.layout import Layout, check_layout
from lookup.analysis.results import GroupResult, group_table
from lookup.catalog.catalog import Catalog, StoreChoice, rows_of
from lookup.groups.reading import Reading
from lookup.groups.vectors import Vector, match_groups
from lookup.options import Alpha, choice
from lookup.plottable import Plottable
from lookup.printing.summary import Result, Summary
from precompute.datasets.dunnett_constants.key import check_level
from precompute.datasets.williams_constants import WILLIAMS_CONSTANTS, check_williams
from precompute.model import checks
from precompute.model.errors import InputWarning
from precompute.model.options import DEFAULT_ALPHA
from precompute.model.wording import listed
from precompute.store.layout import StorePath

WILLIAMS_ALTERNATIVES = ("greater", "less", "central")
_ASSUMPTIONS = (
    "Doses are tested from the top down. This assumes normal values with one variance, and means that move one way "
    "with the dose. No observed effect is no proof of safety."
)


@dataclass(frozen=True)
class WilliamsConstants(Result, Plottable):
    """`values` are one-sided, one a dose in rising order. `error` estimates the largest quadrature error."""

    k: int
    df: float
    trials: tuple[int, ...] | None
    alpha: float
    values: tuple[float, ...]
    error: float
    source: str

    def _summary(self) -> Summary:
        table = [["dose", "constant"], *([str(dose), f"{value:.6f}"] for dose, value in enumerate(self.values, 1))]
        design = f"groups of {listed(self.trials)}" if self.trials else "equal groups"
        title = f"Williams's constants: one-sided, alpha = {self.alpha}, df = {self.df:g}, {design}"
        return Summary(title, table, [f"Estimated error: {self.error:.0e}. Source: {self.source}."])


def williams_constants(
    k: int | None = None,
    *,
    df: float = math.inf,
    trials: Vector[int] | None = None,
    alpha: float = DEFAULT_ALPHA,
    store: StorePath | Catalog = None,
) -> WilliamsConstants:
    """The one-sided constants of Williams's test for doses 1 to k, good to 1e-6.

    trials: group sizes, control first and then by dose, in place of k equal groups; `df` is not derived from them.
    """
    sizes = None if trials is None else match_groups({"trials": trials}, None, None, ranked=True)[1]["trials"]
    key, checked = check_williams(k, df, sizes, alpha)
    row, source = rows_of(store).get(WILLIAMS_CONSTANTS, key)
    return WilliamsConstants(key.k, key.df, checked, key.alpha, tuple(row.constants), row.error, source)


@dataclass(frozen=True)
class Williams(GroupResult, Plottable):
    """The first four fields start with the control; the other sequences have an item a dose, in rising order.

    `fitted` are the monotone means. For `less` the critical values are negative; for `central` they are those of
    alpha / 2, and each dose has the fit, rising or falling, that lies further from the control. `noec` is the highest
    dose that is not rejected and `loec` the lowest that is, each by its group's name; None where there is none.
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

    def _by_group(self) -> dict[str, tuple[object, ...]]:
        roles = dose_steps.roles(self.groups, self.noec, self.loec)
        return {**super()._by_group(), "fitted": self.fitted, "role": roles}

    def _summary(self) -> Summary:
        data = {"n": self.trials, "mean": self.means, "SD": self.sds, "t": self.statistics}
        tests = {"critical": self.critical_values, "adjusted p": self.adjusted_pvalues, "reject": self.reject}
        notes = [
            dose_steps.no_effect_note(self.noec, self.loec),
            f"Control: {self.groups[0]}. A positive t means a fitted mean above the control's.",
            _ASSUMPTIONS,
            *filter(None, [self.caution]),
        ]
        title = f"Williams's test: {self.alternative}, alpha = {self.alpha}, df = {self.df}"
        return Summary(title, group_table(self.groups, {**data, **tests}), notes)


def williams(
    means: Vector[float],
    sds: Vector[float],
    trials: Vector[int],
    *,
    alpha: Alpha = DEFAULT_ALPHA,
    alternative: Annotated[str, choice(WILLIAMS_ALTERNATIVES)] = "greater",
    groups: Iterable[str] | None = None,
    control: str | float | None = None,
    store: StoreChoice = None,
) -> Williams:
    """Williams's test from the top dose down, with the NOEC and LOEC. Groups are in order of dose, control first.

    Series and mappings name their groups and are matched by name. `control` is the control's name.
    alternative: greater, less, or central, which doubles the smaller p-value.
    From measurements: `williams(*summarise(control, low, high))`.
    """
    layout, alpha = check_layout(means, sds, trials, groups, control, ranked=True), check_level("alpha", alpha)
    alternative = checks.choice("alternative", alternative, WILLIAMS_ALTERNATIVES)
    level = alpha / 2 if alternative == "central" else alpha
    constants = williams_constants(df=layout.df, trials=layout.trials, alpha=level, store=store)
    steps = williams_steps(layout, alternative)
    reject = tuple(pvalue <= alpha for pvalue in steps.adjusted_pvalues)
    spread, words = (layout.sd, layout.df), ("means", "Dunnett's")
    if caution := dose_steps.shape_caution(layout.groups, layout.means, layout.trials, spread, alternative, words):
        warnings.warn(caution, InputWarning, stacklevel=2)
    noec, loec = dose_steps.no_effect(layout.groups, reject)
    return Williams(
        layout.groups,
        layout.trials,
        layout.means,
        layout.sds,
        alpha,
        alternative,
        layout.df,
        critical_values=tuple(0.0 - value if alternative == "less" else value for value in constants.values),
        reject=reject,
        noec=noec,
        loec=loec,
        caution=caution,
        **steps._asdict(),
    )


class Steps(NamedTuple):
    fitted: tuple[float, ...]
    statistics: tuple[float, ...]
    raw_pvalues: tuple[float, ...]
    adjusted_pvalues: tuple[float, ...]
    error: float


def williams_steps(layout: Layout, alternative: str) -> Steps:
    """The test without its critical values, which take longer than the p-values."""
    from precompute.normal.williams import top_pvalue  # loads scipy

    n0, *sizes = layout.trials
    gaps = [mean - layout.means[0] for mean in layout.means[1:]]
    rising, falling = _rising_fit(gaps, sizes), _rising_fit([-gap for gap in gaps], sizes)
    fits = [dose_steps.directed(up, 0.0 - down, alternative) for up, down in zip(rising, falling, strict=True)]
    t, found = [], []
    for dose, (fit, extent) in enumerate(fits, 1):
        error = layout.sd * math.sqrt(1 / layout.trials[dose] + 1 / n0)
        t.append(checks.finite("t", fit / error))
        found.append(top_pvalue(layout.trials[: dose + 1], layout.df, extent / error))
    raw = [min(2 * pvalue, 1.0) if alternative == "central" else pvalue for pvalue, _ in found]
    fitted = tuple(layout.means[0] + fit for fit, _ in fits)
    return Steps(fitted, tuple(t), tuple(raw), tuple(dose_steps.from_the_top(raw)), max(error for _, error in found))


def _rising_fit(means: Sequence[float], sizes: Sequence[int]) -> list[float]:
    from scipy.optimize import isotonic_regression

    return list(isotonic_regression(means, weights=sizes).x.tolist())
