"""The no-observed-effect dose, by the step-down trend test."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

from lookup.analysis.adjustments import from_the_top
from lookup.analysis.dose_response import Verdict, no_effect_verdict
from lookup.analysis.rates.adjusted_for import AdjustedFor, adjusted_columns
from lookup.analysis.rates.interface import RateTests, TrendOutcome
from lookup.analysis.rates.plain import PlainTests
from lookup.analysis.rates.shape import differs_from_control, shape_of_rates
from lookup.analysis.results import Columns, GroupResult, columns_of_tests
from lookup.analysis.specification import Specification, options_of_test
from lookup.catalog.catalog import rows_of
from lookup.groups.arrangement import Wording, arrange
from lookup.groups.counts import Counts, check_scored_counts
from lookup.groups.reading import Reading
from lookup.groups.vectors import Vector, labelled
from lookup.guarantees import Guarantee, joined
from lookup.options import Alpha, Alternative, Beta, TrendMethod, checked
from lookup.results import Plottable
from precompute.model.errors import InputError
from precompute.model.limits import MAX_WINDOWED_GROUP
from precompute.model.options import DEFAULT_ALPHA, DEFAULT_BETA
from precompute.model.progress import counted
from precompute.model.trend import check_scores

_OTHER_TEST = "Comparing each dose with the control (many_to_one) assumes no shape."


@dataclass(frozen=True)
class NoEffectDose(GroupResult, Plottable):
    """The result of `no_effect_dose`. Its tests have an item for each dose, in rising order.

    Attributes
    ----------
    verdict : Verdict
        The NOEC and the LOEC, with any doubt about them.
    noec, loec, monotone, passed_over
        They repeat fields of `verdict`.
    statistics, raw_pvalues : tuple of float
        The test of the trend from the control up to each dose.
    raw_lower : tuple of float
        A lower bound of each of those p-values.
    adjusted_pvalues, reject : tuple
        The largest p-value from the top dose down to each dose, and whether it is at most alpha.
    groups, successes, trials, scores : tuple
        The data, with the control first.
    level_guaranteed : bool
        Whether the error rate is proven to be at most alpha.
    guarantee, caution
        The `Guarantee` of the error rate, and any doubt about the data in words.
    reading, title
        The `Reading` of a table, if the data came from one, and the report's heading.
    adjusted_for : AdjustedFor or None
        The clusters, strata or times of death that the test allows for.
    alpha, alternative, method, beta
        The options in force.

    Examples
    --------
    >>> exactcrit.no_effect_dose([0, 1, 8], [20, 20, 20]).reject
    (False, True)
    """

    groups: tuple[str, ...]
    successes: tuple[int, ...]
    trials: tuple[int, ...]
    scores: tuple[float, ...]
    alpha: float
    alternative: str
    method: str
    beta: float | None
    statistics: tuple[float, ...]
    raw_pvalues: tuple[float, ...]
    adjusted_pvalues: tuple[float, ...]
    reject: tuple[bool, ...]
    noec: str | None
    loec: str | None
    level_guaranteed: bool
    caution: str | None = None
    reading: Reading | None = field(default=None, kw_only=True, compare=False, repr=False)
    monotone: bool = field(default=True, kw_only=True)
    passed_over: tuple[str, ...] = field(default=(), kw_only=True)
    raw_lower: tuple[float, ...] = field(default=(), kw_only=True)
    adjusted_for: AdjustedFor | None = field(default=None, kw_only=True)
    guarantee: Guarantee | None = field(default=None, kw_only=True)
    title: str | None = field(default=None, kw_only=True)
    verdict: Verdict | None = field(default=None, kw_only=True)

    def _columns(self) -> Columns:
        return {
            "score": self.scores,
            "successes": self.successes,
            "trials": self.trials,
            **columns_of_tests(self.statistics, self.raw_pvalues, self.adjusted_pvalues, self.reject),
            **adjusted_columns(self.adjusted_for),
            "role": self.verdict.roles(self.groups) if self.verdict else None,
        }


@checked
def no_effect_dose(
    successes: Vector[int],
    trials: Vector[int],
    scores: Vector[float] | None = None,
    *,
    alpha: Alpha = DEFAULT_ALPHA,
    alternative: Alternative = "greater",
    method: TrendMethod = "sup",
    beta: Beta = DEFAULT_BETA,
    groups: Iterable[str] | None = None,
    control: str | float | None = None,
) -> NoEffectDose:
    """Find the NOEC and the LOEC of a rate, by the step-down Cochran-Armitage test.

    The trend is tested over all groups, and the top dose is dropped for as long as the trend is significant.

    Parameters
    ----------
    successes : sequence of int, mapping or Series
        The number affected in each group, with the control first. Mappings and Series name their groups, and are
        matched by name.
    trials : sequence of int, mapping or Series
        The number examined in each group.
    scores : sequence of float, optional
        The dose of each group, which also orders the groups. The default is 0, 1, 2, and so on.
    alternative
        "greater" stands for a rising rate, so give "less" for counts of survivors.

    Returns
    -------
    NoEffectDose
        The p-value of each step, and the verdict.

    Notes
    -----
    The chance of rejecting any dose up to which all rates equal the control's is at most alpha. A rejection shows an
    effect of that very dose only if the rate is monotone in the dose, and the result says where it clearly is not.

    Examples
    --------
    >>> result = exactcrit.no_effect_dose([0, 1, 8], [20, 20, 20], groups=["water", "low", "high"])
    >>> result.noec, result.loec
    ('low', 'high')
    """
    is_named = _names_groups("successes", successes) or _names_groups("trials", trials)
    counts, doses = check_scored_counts(successes, trials, scores, groups, control, most=MAX_WINDOWED_GROUP)
    if is_named and control is None and groups is None:  # the order is not the user's, so it names no control
        counts, doses = _in_rising_order(counts, doses, control=None)
    specification = Specification(alpha, options_of_test("trend", alternative, method, beta))
    result = find_no_effect_dose(PlainTests(specification, rows_of(None)), counts, doses)
    if scores is None or result.verdict is None:
        return result
    return replace(result, verdict=result.verdict.with_doses(dict(zip(counts.groups, doses, strict=True)), unit=""))


def find_no_effect_dose(tests: RateTests, counts: Counts, scores: tuple[float, ...]) -> NoEffectDose:
    """The core of `no_effect_dose`."""
    counts, scores = _in_rising_order(counts, scores, control=counts.groups[0])
    alpha = tests.specification.alpha
    options = tests.specification.options

    def up_to(dose: int) -> tuple[Counts, tuple[float, ...]]:
        return counts.select(range(dose + 1)), check_scores(scores[: dose + 1], dose + 1)

    doses = range(1, len(counts.groups))
    with counted(doses[::-1], "doses") as falling:  # the largest design first, as it may be refused
        steps = [tests.trend(*up_to(dose)) for dose in falling][::-1]
    reject = _rejected_from_the_top(steps)
    basis = tests.basis_of_trends(counts, steps)
    shape = shape_of_rates(tests, counts, steps[-1].statistic, pooled_rates_apply=basis.adjusted_for is None)
    shows_effect = [
        reject[dose - 1] or steps[dose - 1].reject or differs_from_control(tests, counts, dose) for dose in doses
    ]
    verdict, doubt = no_effect_verdict(
        counts.groups,
        reject,
        shows_effect,
        shape,
        alpha,
        why_hopeless=lambda dose: tests.why_hopeless(*up_to(dose)),
        other_test=_OTHER_TEST,
    )
    raw_pvalues = tuple(step.pvalue for step in steps)
    return NoEffectDose(
        groups=counts.groups,
        successes=counts.successes,
        trials=counts.trials,
        scores=scores,
        alpha=alpha,
        alternative=options.alternative,
        method=options.method,
        beta=options.beta or None,
        statistics=tuple(step.statistic for step in steps),
        raw_pvalues=raw_pvalues,
        adjusted_pvalues=tuple(from_the_top(raw_pvalues)),
        reject=reject,
        noec=verdict.noec,
        loec=verdict.loec,
        level_guaranteed=basis.guarantee.level_guaranteed,
        caution=joined(doubt, basis.caution, *(step.caution for step in steps)),
        monotone=verdict.monotone,
        passed_over=verdict.passed_over,
        raw_lower=tuple(step.lower for step in steps),
        adjusted_for=basis.adjusted_for,
        guarantee=basis.guarantee,
        verdict=verdict,
    )


def _rejected_from_the_top(steps: Sequence[TrendOutcome]) -> tuple[bool, ...]:
    """Each step's own decision is used, as it is exact even where its rounded p-value equals alpha."""
    return tuple(all(step.reject for step in steps[dose:]) for dose in range(len(steps)))


def _names_groups(name: str, vector: object) -> bool:
    return hasattr(vector, "keys") and labelled(name, vector).names_groups


def _in_rising_order(
    counts: Counts, scores: tuple[float, ...], control: str | None
) -> tuple[Counts, tuple[float, ...]]:
    dose_of = dict(zip(counts.groups, scores, strict=True))
    names = arrange(counts.groups, control, Wording("control=", "scores"), doses=dose_of, ranked=True).names
    for lower, higher in pairwise(names):
        if dose_of[lower] >= dose_of[higher]:
            raise InputError(
                f"the doses must rise from the control on, but {lower!r} has {dose_of[lower]:g} and {higher!r} has "
                f"{dose_of[higher]:g}; give the control first, and each dose once"
            )
    return counts.select([counts.groups.index(name) for name in names]), tuple(dose_of[name] for name in names)
