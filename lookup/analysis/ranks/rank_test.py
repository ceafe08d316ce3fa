"""Rank tests of doses or treatments against a control, exact with ties."""

import math
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import Annotated, Any

from lookup.analysis import dose_steps
from lookup.analysis.results import GroupResult, group_table
from lookup.groups.reading import Reading
from lookup.groups.samples import Seed, check_rng, check_samples, with_named_samples
from lookup.options import Alpha, Alternative, RankTestName, choice, number
from lookup.plottable import Plottable
from lookup.printing.summary import Summary
from precompute.model import checks
from precompute.model.errors import InputError, InputWarning
from precompute.model.limits import MAX_DRAWS, MAX_STEEL_ARMS, MAX_TREATMENTS
from precompute.model.options import ALTERNATIVES, DEFAULT_ALPHA, NOT_GUARANTEED
from precompute.model.rank_design import DOSE_RANK_TESTS, RANK_TESTS
from precompute.model.rounding import as_pvalue

RANK_METHODS = ("permutation", "exact", "asymptotic")
# The name of each test and of its statistic, and what is compared.
WORDS = {
    "jonckheere": ("Jonckheere's test", "count", "Each p-value tests the trend from the control up to that dose"),
    "shirley": ("Shirley's test", "z", "Each dose is ranked with the control and the lower doses"),
    "steel": ("Steel's test", "z", "Each arm is ranked with the control alone; the adjustment is the closed test"),
    "wilcoxon": ("Wilcoxon's test", "count", "Each arm is ranked with the control alone; the adjustment is Holm's"),
    "dunn": ("Dunn's test", "z", "All groups are ranked together; the adjustment is Bonferroni's"),
}
_STEPS = (
    ", from the top dose down. This assumes values that move one way with the dose. No observed effect is no proof "
    "of safety."
)


@dataclass(frozen=True)
class RankTest(GroupResult, Plottable):
    """The first four fields start with the control; the other sequences have an item an arm.

    `exact` is true where an arm's p-value was counted, and false where splits were drawn or the method is asymptotic.
    `pvalue` is the least adjusted one: for jonckheere and shirley, that of all the doses together. Those two have a
    `noec` and a `loec`, each by its group's name; None where there is none. `to_dict` leaves out the `samples`.
    """

    groups: tuple[str, ...]
    trials: tuple[int, ...]
    medians: tuple[float, ...]
    means: tuple[float, ...]
    test: str
    alternative: str
    alpha: float
    method: str
    resamples: int
    statistics: tuple[float, ...]
    raw_pvalues: tuple[float, ...]
    adjusted_pvalues: tuple[float, ...]
    reject: tuple[bool, ...]
    exact: tuple[bool, ...]
    pvalue: float
    noec: str | None
    loec: str | None
    level_guaranteed: bool
    caution: str | None
    samples: tuple[tuple[float, ...], ...] = field(repr=False)
    reading: Reading | None = field(default=None, kw_only=True, compare=False, repr=False)

    def to_dict(self) -> dict[str, Any]:
        return {name: value for name, value in super().to_dict().items() if name != "samples"}

    def _by_group(self) -> dict[str, tuple[object, ...]]:
        roles = {"role": dose_steps.roles(self.groups, self.noec, self.loec)} if self.test in DOSE_RANK_TESTS else {}
        return {**super()._by_group(), **roles}

    def _summary(self) -> Summary:
        (name, statistic, compared), stepwise = WORDS[self.test], self.test in DOSE_RANK_TESTS
        data = {"n": self.trials, "median": self.medians, "mean": self.means, statistic: self.statistics}
        tests = {"raw p": self.raw_pvalues, "adjusted p": self.adjusted_pvalues, "reject": self.reject}
        notes = [
            *([dose_steps.no_effect_note(self.noec, self.loec)] if stepwise else []),
            f"Control: {self.groups[0]}. {compared}{_STEPS if stepwise else '.'}",
            self._source(),
            *filter(None, [self.caution]),
        ]
        title = f"{name}: {self.alternative}, alpha = {self.alpha}"
        return Summary(title, group_table(self.groups, {**data, **tests}), notes)

    def _source(self) -> str:
        if self.method == "asymptotic":
            return f"The p-values are asymptotic, corrected for ties but not for continuity. {NOT_GUARANTEED}"
        if all(self.exact):
            return "The p-values are exact, given the ties: every split into groups is counted."
        drawn = ", ".join(name for name, exact in zip(self.groups[1:], self.exact, strict=True) if not exact)
        return (
            f"The p-values{f' of {drawn}' if any(self.exact) else ''} rest on up to {self.resamples:,} splits drawn "
            f"at random, and keep the level{'; the others are counted exactly' if any(self.exact) else ''}."
        )


@partial(with_named_samples, ranked=lambda options: options.get("test", RANK_TESTS[0]) in DOSE_RANK_TESTS)
def rank_test(
    control: Iterable[float],
    *doses: Iterable[float],
    test: RankTestName = "jonckheere",
    alternative: Alternative = "two-sided",
    alpha: Alpha = DEFAULT_ALPHA,
    method: Annotated[str, choice(RANK_METHODS)] = "permutation",
    resamples: Annotated[int, number("The most splits to draw, where they are too many to count.", "B")] = 100_000,
    rng: Seed = 0,
    groups: Iterable[str] | None = None,
) -> RankTest:
    """Compare each dose with the control by ranks, with any ties: a sample a group, or one mapping or groupby.

    test: jonckheere or shirley, for groups in order of dose, with a NOEC and LOEC; steel, wilcoxon (with Holm's
        adjustment) or dunn (asymptotic only, with Bonferroni's), for any treatments.
    method: permutation counts the splits where that is quick, and draws some otherwise; exact counts or refuses.
    After the samples, `control` is the control's name. `rng` is a seed or a NumPy generator.
    """
    names, samples = check_samples([control, *doses], groups, 1)
    test, alpha = checks.choice("test", test, RANK_TESTS), checks.probability("alpha", alpha)
    alternative, method = checks.choice("alternative", alternative, ALTERNATIVES), _check_method(method, test, doses)
    resamples, generator = checks.count("resamples", resamples, 1, MAX_DRAWS), check_rng(rng)
    from lookup.analysis.ranks import cautions, procedures  # load NumPy
    from precompute.permutation.pvalues import Request

    request = Request(alternative, resamples, generator if method == "permutation" else None)
    asymptotic, level, sizes = method == "asymptotic", checks.typed_decimal(alpha), tuple(map(len, samples))
    found = procedures.PROCEDURES[test](samples, request, asymptotic)
    reject, adjusted = (
        tuple(each <= level for each in found.adjusted_pvalues),
        tuple(map(as_pvalue, found.adjusted_pvalues)),
    )
    caution = None if any(reject) else cautions.too_small(test, sizes, request, level, asymptotic)
    if not (caution or any(reject) or asymptotic or all(found.exact)):
        caution = cautions.too_few(test, len(doses), request, level)
    if not caution and test in DOSE_RANK_TESTS and len(doses) > 1:
        caution = cautions.other_shape(names, samples, alternative)
    if caution:
        warnings.warn(caution, InputWarning, stacklevel=3)
    noec, loec = dose_steps.no_effect(names, reject) if test in DOSE_RANK_TESTS else (None, None)
    return RankTest(
        names,
        sizes,
        tuple(map(_median, samples)),
        tuple(map(_mean, samples)),
        test,
        alternative,
        alpha,
        method,
        resamples,
        statistics=tuple(found.statistics),
        raw_pvalues=tuple(map(as_pvalue, found.raw_pvalues)),
        adjusted_pvalues=adjusted,
        reject=reject,
        exact=tuple(each and not asymptotic for each in found.exact),
        pvalue=min(adjusted),
        noec=noec,
        loec=loec,
        level_guaranteed=not asymptotic,
        caution=caution,
        samples=tuple(map(tuple, samples)),
    )


def _check_method(method: object, test: str, arms: tuple[object, ...]) -> str:
    method = checks.choice("method", method, RANK_METHODS)
    checks.count("the number of groups beside the control", len(arms), 1, MAX_TREATMENTS)
    if test == "dunn" and method == "exact":
        raise InputError("Dunn's test is asymptotic only; steel and wilcoxon are exact")
    if test == "steel" and method != "asymptotic" and len(arms) > MAX_STEEL_ARMS:
        raise InputError(
            f"Steel's test permutes every set of arms, so it takes at most {MAX_STEEL_ARMS}, got {len(arms)}; "
            "use the test wilcoxon, or the method asymptotic"
        )
    return "asymptotic" if test == "dunn" else method


def _median(sample: list[float]) -> float:
    rising = sorted(sample)
    return rising[(len(rising) - 1) // 2] / 2 + rising[len(rising) // 2] / 2 + 0.0


def _mean(sample: list[float]) -> float:
    try:
        return math.fsum(sample) / len(sample)
    except OverflowError:
        return math.fsum(value / len(sample) for value in sample)
