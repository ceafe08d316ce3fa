"""Rank tests of doses or treatments against a control, exact with ties."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from lookup.analysis.dose_response import Shape, Verdict, no_effect_verdict
from lookup.analysis.results import Columns, GroupResult, columns_of_tests, warned
from lookup.groups.reading import Reading
from lookup.groups.samples import check_samples, with_named_samples
from lookup.guarantees import Guarantee, joined
from lookup.methods import ASYMPTOTIC, MEASUREMENT_TESTS
from lookup.options import Alpha, Alternative, RankTestName, checked, choice, whole_number
from lookup.results import Plottable
from lookup.seeds import SEED, SeedValue, generator_of, seed_of
from precompute.model import checks
from precompute.model.errors import InputError, LimitError
from precompute.model.limits import MAX_DRAWS, MAX_STEEL_ARMS, MAX_TREATMENTS
from precompute.model.options import DEFAULT_ALPHA
from precompute.model.rank_design import DOSE_RANK_TESTS, RANK_TESTS
from precompute.model.rounding import as_pvalue

if TYPE_CHECKING:
    from lookup.analysis.ranks.procedures import Outcome
    from precompute.permutation.pvalues import Counting

RANK_METHODS = ("permutation", "exact", "asymptotic")
DEFAULT_RESAMPLES = 100_000
_Samples = Sequence[Sequence[float]]
_RESAMPLES = whole_number("The most splits to draw, where they are too many to count.", "B", 1, MAX_DRAWS)
_PERMUTED_TESTS = tuple(test for test in RANK_TESTS if test != "dunn")
_Resamples = Annotated[int, _RESAMPLES.only_with("method", "permutation").only_with("test", *_PERMUTED_TESTS)]
_Seed = Annotated[SeedValue, SEED.only_with("method", "permutation").only_with("test", *_PERMUTED_TESTS)]


class RankSpecification(NamedTuple):
    alpha: float
    alternative: str
    test: str
    method: str = "permutation"
    resamples: int = DEFAULT_RESAMPLES
    rng: SeedValue = 0

    @property
    def is_asymptotic(self) -> bool:
        return self.method == "asymptotic" or self.test == "dunn"

    @property
    def guarantee(self) -> Guarantee:
        guarantee = MEASUREMENT_TESTS[self.test].guarantee
        return guarantee.withdrawn(ASYMPTOTIC) if self.is_asymptotic else guarantee

    def counting(self) -> "Counting":
        from precompute.permutation.pvalues import Counting  # loads the kernels

        generator = generator_of(self.rng) if self.method == "permutation" else None
        return Counting(self.alternative, self.resamples, generator)


@dataclass(frozen=True)
class RankTest(GroupResult, Plottable):
    """The result of `rank_test`. Its tests have an item for each treated group.

    Attributes
    ----------
    statistics, raw_pvalues, adjusted_pvalues, reject : tuple
        The test of each group.
    exact : tuple of bool
        It is true where a p-value was counted, and false where splits were drawn or the method is asymptotic.
    pvalue : float
        The least adjusted p-value. For Jonckheere's and Shirley's tests it is that of all doses together.
    verdict, noec, loec
        For those two tests, the `Verdict` and its two names.
    groups, trials, medians, means, samples : tuple
        The data, with the control first. `to_dict` leaves out the samples.
    level_guaranteed : bool
        Whether the error rate is proven to be at most alpha.
    guarantee, caution
        The `Guarantee` of the error rate, and any doubt about the data in words.
    reading, title
        The `Reading` of a table, if the data came from one, and the report's heading.
    test, alternative, alpha, method, resamples, seed
        The options in force.

    Examples
    --------
    >>> result = exactcrit.rank_test([0, 0, 1, 0], [0, 1, 1, 2], [2, 1, 3, 3])
    >>> round(result.pvalue, 4), result.exact
    (0.0078, (True, True))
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
    guarantee: Guarantee | None = field(default=None, kw_only=True)
    title: str | None = field(default=None, kw_only=True)
    verdict: Verdict | None = field(default=None, kw_only=True)
    seed: int | None = field(default=None, kw_only=True, compare=False)

    @property
    def _was_drawn(self) -> bool:
        return self.method != "asymptotic" and not all(self.exact)

    def to_dict(self) -> dict[str, Any]:
        return {name: value for name, value in super().to_dict().items() if name != "samples"}

    def _columns(self) -> Columns:
        return {
            "trials": self.trials,
            **columns_of_tests(self.statistics, self.raw_pvalues, self.adjusted_pvalues, self.reject),
            "exact": self.exact,
            "mean": self.means,
            "median": self.medians,
            "role": self.verdict.roles(self.groups) if self.verdict else None,
        }


def _takes_doses(options: Mapping[str, Any]) -> bool:
    return options.get("test", RANK_TESTS[0]) in DOSE_RANK_TESTS


@partial(with_named_samples, ranked=_takes_doses)
@checked
def rank_test(
    control: Iterable[float],
    *doses: Iterable[float],
    test: RankTestName = "jonckheere",
    alternative: Alternative = "two-sided",
    alpha: Alpha = DEFAULT_ALPHA,
    method: Annotated[str, choice(RANK_METHODS)] = "permutation",
    resamples: _Resamples = DEFAULT_RESAMPLES,
    rng: _Seed = 0,
    groups: Iterable[str] | None = None,
) -> RankTest:
    """Compare grades or measurements with the control's by ranks, exactly also with ties.

    Parameters
    ----------
    control : sequence of float, mapping or pandas groupby
        The control's values, or all the samples by name. As a keyword after the samples, it is the control's name.
    *doses : sequence of float
        The values of each treated group.
    test
        "jonckheere" and "shirley" take the groups in the order of dose, and give a NOEC and a LOEC. "steel", "wilcoxon"
        (with Holm's adjustment) and "dunn" (asymptotic, with Bonferroni's) take any treatments.
    method
        "permutation" counts all splits of the values where that is quick, and draws some otherwise. "exact" counts them
        or refuses.

    Returns
    -------
    RankTest
        The p-values and the decisions.

    Examples
    --------
    >>> found = exactcrit.rank_test([0, 0, 1, 0], [0, 1, 1, 2], [2, 1, 3, 3], test="steel", alternative="greater")
    >>> [round(p, 4) for p in found.adjusted_pvalues]
    [0.1857, 0.0286]
    """
    names, samples = check_samples([control, *doses], groups, 1, finite=False)
    return warned(compare_ranks(RankSpecification(alpha, alternative, test, method, resamples, rng), names, samples))


def compare_ranks(specification: RankSpecification, groups: tuple[str, ...], samples: _Samples) -> RankTest:
    """The core of `rank_test`."""
    _check_size(specification, arms=len(samples) - 1)
    from lookup.analysis.ranks import procedures, ties  # load NumPy

    tied_samples, near_ties = ties.with_restored_ties(samples)
    is_asymptotic = specification.is_asymptotic
    found = procedures.PROCEDURES[specification.test](tied_samples, specification.counting(), is_asymptotic)
    level = checks.typed_decimal(specification.alpha)
    reject = tuple(pvalue <= level for pvalue in found.adjusted_pvalues)
    adjusted = tuple(map(as_pvalue, found.adjusted_pvalues))
    sizes = tuple(map(len, samples))
    verdict = None
    if specification.test in DOSE_RANK_TESTS:
        verdict, caution = _verdict(specification, groups, tied_samples, found, reject)
    else:
        caution = None if any(reject) else _why_hopeless(specification, sizes, all(found.exact))
    return RankTest(
        groups=groups,
        trials=sizes,
        medians=tuple(map(_median, samples)),
        means=tuple(map(_mean, samples)),
        test=specification.test,
        alternative=specification.alternative,
        alpha=specification.alpha,
        method="asymptotic" if is_asymptotic else specification.method,
        resamples=specification.resamples,
        statistics=tuple(found.statistics),
        raw_pvalues=tuple(map(as_pvalue, found.raw_pvalues)),
        adjusted_pvalues=adjusted,
        reject=reject,
        exact=tuple(exact and not is_asymptotic for exact in found.exact),
        pvalue=min(adjusted),
        noec=verdict.noec if verdict else None,
        loec=verdict.loec if verdict else None,
        level_guaranteed=specification.guarantee.level_guaranteed,
        caution=joined(caution, near_ties),
        samples=tuple(map(tuple, samples)),
        guarantee=specification.guarantee,
        verdict=verdict,
        seed=None if is_asymptotic or all(found.exact) else seed_of(specification.rng),
    )


_TREND_EFFORT = 0.25  # the share of a single analysis's counting that a study spends on a row's trend


class RankTrend(NamedTuple):
    """Jonckheere's test of all the groups. `direction` is the sign of its statistic."""

    direction: float
    pvalue: float
    reject: bool
    drawn: bool


def find_rank_trend(specification: RankSpecification, samples: _Samples) -> RankTrend:
    """Return the first step of `compare_ranks` by Jonckheere's test, without the work of the others.

    It serves every row of a study, so where counting would be slow it draws the splits sooner than that call does.
    """
    from lookup.analysis.ranks import procedures, ties  # load NumPy
    from precompute.permutation.pooled import Pooled

    tied_samples, _ = ties.with_restored_ties(samples)
    pooled = Pooled.from_samples(tied_samples)
    is_asymptotic = specification.method == "asymptotic"
    counting = specification.counting()._replace(effort=_TREND_EFFORT)
    _, found = procedures.count_test(pooled, counting, is_asymptotic)
    concordance = pooled.concordance
    return RankTrend(
        direction=math.copysign(1.0, concordance) if concordance else 0.0,
        pvalue=as_pvalue(found.value),
        reject=found.value <= checks.typed_decimal(specification.alpha),
        drawn=not (is_asymptotic or found.exact),
    )


def _check_size(specification: RankSpecification, arms: int) -> None:
    checks.count("the number of groups beside the control", arms, 1, MAX_TREATMENTS)
    if specification.test == "dunn" and specification.method == "exact":
        raise InputError("Dunn's test is asymptotic only; steel and wilcoxon are exact")
    if specification.test == "steel" and not specification.is_asymptotic and arms > MAX_STEEL_ARMS:
        raise LimitError(
            f"Steel's test permutes every set of arms, so it takes at most {MAX_STEEL_ARMS}, got {arms}; "
            "use the test wilcoxon, or the method asymptotic"
        )


def _why_hopeless(specification: RankSpecification, sizes: tuple[int, ...], counted: bool) -> str | None:
    from lookup.analysis.ranks import cautions

    too_small = cautions.too_small(specification, sizes)
    if too_small or counted or specification.is_asymptotic:
        return too_small
    return cautions.too_few_resamples(specification, arms=len(sizes) - 1)


def _verdict(
    specification: RankSpecification,
    groups: tuple[str, ...],
    samples: _Samples,
    found: "Outcome",
    reject: tuple[bool, ...],
) -> tuple[Verdict, str | None]:
    from lookup.analysis.ranks import cautions

    sizes = tuple(map(len, samples))
    shape = cautions.shape_of_ranks(groups, samples, specification.alternative) if len(groups) > 2 else Shape()
    level = checks.typed_decimal(specification.alpha)
    return no_effect_verdict(
        groups,
        reject,
        [pvalue <= level for pvalue in found.raw_pvalues],
        shape,
        specification.alpha,
        why_hopeless=lambda dose: _why_hopeless(specification, sizes[: dose + 1], found.exact[dose - 1]),
        other_test="Steel's test assumes no shape.",
    )


def _median(sample: Sequence[float]) -> float:
    rising = sorted(sample)
    lower = rising[(len(rising) - 1) // 2]
    upper = rising[len(rising) // 2]
    return lower / 2 + upper / 2 + 0.0  # halving first cannot overflow, and adding 0 turns -0 into 0


def _mean(sample: Sequence[float]) -> float:
    if not all(map(math.isfinite, sample)):
        return sum(value for value in sample if math.isinf(value))
    try:
        return math.fsum(sample) / len(sample)
    except OverflowError:
        return math.fsum(value / len(sample) for value in sample)
