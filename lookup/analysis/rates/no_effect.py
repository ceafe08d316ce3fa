"""The no-observed-effect dose, by the step-down trend test."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import accumulate, pairwise

from lookup.analysis.rates.trend import Trend, trend
from lookup.analysis.results import GroupResult
from lookup.groups.arrangement import Wording, arrange
from lookup.groups.counts import Counts, check_scored_counts
from lookup.groups.reading import Reading
from lookup.groups.vectors import Vector, labelled
from lookup.options import Alpha, Alternative, Beta, TrendMethod
from lookup.plottable import Plottable
from precompute.model.errors import InputError
from precompute.model.limits import MAX_WINDOWED_GROUP
from precompute.model.options import DEFAULT_ALPHA, DEFAULT_BETA, NOT_GUARANTEED, method_name
from precompute.model.progress import counted
from precompute.model.summary import Summary, figure, yes_or_no
from precompute.model.trend import check_scores

_ASSUMPTIONS = (
    "Each p-value tests the trend from the control up to that dose; the top dose is dropped while the trend is "
    "significant. This assumes independent subjects, and a rate that moves one way with the dose. No observed effect "
    "is no proof of safety: small groups give a high NOEC."
)
_WRONG_WAY = (
    "The rate {} with the dose, but the alternative is {}, so such an effect is not looked for. "
    "Check that the successes count what you mean, or use the alternative {}."
)
_CLEAR_TREND = 1.96


@dataclass(frozen=True)
class NoEffectDose(GroupResult, Plottable):
    """The first four fields start with the control; the other sequences have an item a dose, in rising order.

    `raw_pvalues` are those of the trend from the control up to each dose. `noec` is the highest dose that is not
    rejected and `loec` the lowest that is, each by its group's name; None where there is none.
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

    def _by_group(self) -> dict[str, tuple[object, ...]]:
        roles = tuple("NOEC" if name == self.noec else "LOEC" if name == self.loec else None for name in self.groups)
        return {"group": self.groups, "score": self.scores, **super()._by_group(), "role": roles}

    def _summary(self) -> Summary:
        tests = [
            [figure(raw), figure(adjusted), yes_or_no(reject)]
            for raw, adjusted, reject in zip(self.raw_pvalues, self.adjusted_pvalues, self.reject, strict=True)
        ]
        rows = zip(self.groups, self.scores, self.successes, self.trials, [["", "", ""], *tests], strict=True)
        table = [
            ["group", "score", "successes", "rate", "trend p", "adjusted p", "reject"],
            *([name, figure(score, 10), f"{x}/{n}", f"{x / n:.3f}", *test] for name, score, x, n, test in rows),
        ]
        noec = "none, as the lowest dose shows an effect" if self.noec is None else self.noec
        loec = "none, as no dose shows an effect" if self.loec is None else self.loec
        notes = [
            f"NOEC: {noec}. LOEC: {loec}.",
            f"Control: {self.groups[0]}. Alternative: {self.alternative}. Decisions at alpha = {self.alpha}.",
            _ASSUMPTIONS,
            *([] if self.level_guaranteed else [NOT_GUARANTEED]),
            *filter(None, [self.caution]),
        ]
        return Summary(
            f"No-effect dose: step-down trend test, method {method_name(self.method, self.beta)}", table, notes
        )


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
    """NOEC and LOEC by the step-down Cochran-Armitage test: drop the top dose while the trend is significant.

    The arguments are those of `trend`, but the default alternative is a rising rate. The scores order the doses.
    The chance of rejecting any dose up to which all rates equal the control's is at most alpha. To read a
    rejection as an effect of that very dose, the rate must be monotone in the dose.
    """
    vectors = [
        labelled(name, each) for name, each in (("successes", successes), ("trials", trials)) if hasattr(each, "keys")
    ]
    counts, matched = check_scored_counts(successes, trials, scores, groups, control, most=MAX_WINDOWED_GROUP)
    by_name = control is None and groups is None and any(each.names_groups for each in vectors)
    (names, xs, ns), doses = _rising(counts, check_scores(matched, len(counts.trials)), by_name)
    with counted(range(len(names), 1, -1), "doses") as tops:
        steps = [
            trend(xs[:top], ns[:top], doses[:top], alpha=alpha, alternative=alternative, method=method, beta=beta)
            for top in tops
        ]
    whole = steps[0]
    reject = tuple(accumulate((step.reject for step in steps), min))[::-1]
    return NoEffectDose(
        names,
        xs,
        ns,
        doses,
        whole.alpha,
        whole.alternative,
        whole.method,
        whole.beta,
        statistics=tuple(step.statistic for step in reversed(steps)),
        raw_pvalues=tuple(step.pvalue for step in reversed(steps)),
        adjusted_pvalues=tuple(accumulate((step.pvalue for step in steps), max))[::-1],
        reject=reject,
        noec=None if reject[0] else names[reject.count(False)],
        loec=names[1 + reject.index(True)] if reject[-1] else None,
        level_guaranteed=whole.level_guaranteed,
        caution=" ".join(dict.fromkeys(filter(None, [_wrong_way(whole), *(step.caution for step in steps)]))) or None,
    )


def _rising(counts: Counts, scores: tuple[float, ...], by_name: bool) -> tuple[Counts, tuple[float, ...]]:
    """`by_name` says that the groups came in no order of the user's, so that the control is still to be found."""
    doses = dict(zip(counts.groups, scores, strict=True))
    control = None if by_name else counts.groups[0]
    names = arrange(counts.groups, control, Wording("control=", "scores"), doses=doses, ranked=True).names
    for lower, higher in pairwise(names):
        if doses[lower] >= doses[higher]:
            raise InputError(
                f"the doses must rise from the control on, but {lower!r} has {doses[lower]:g} and {higher!r} has "
                f"{doses[higher]:g}; give the control first, and each dose once"
            )
    order = [counts.groups.index(name) for name in names]
    return Counts._make(tuple(column[at] for at in order) for column in counts), tuple(map(doses.__getitem__, names))


def _wrong_way(whole: Trend) -> str | None:
    """Counts of survivors, tested for a rise, would make the top dose the NOEC."""
    if whole.alternative == "greater" and whole.statistic <= -_CLEAR_TREND:
        return _WRONG_WAY.format("falls", "greater", "less")
    if whole.alternative == "less" and whole.statistic >= _CLEAR_TREND:
        return _WRONG_WAY.format("rises", "less", "greater")
    return None
