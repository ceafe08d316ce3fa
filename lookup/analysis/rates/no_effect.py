"""The no-observed-effect dose, by the step-down trend test."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import accumulate, pairwise

from lookup.analysis.rates.adjusted_for import AdjustedFor
from lookup.analysis.rates.dose_response import Pairs, fisher_pairs, shape_of
from lookup.analysis.rates.trend import Trend, is_wide, trend
from lookup.analysis.results import GroupResult
from lookup.groups.arrangement import Wording, arrange
from lookup.groups.counts import Counts, check_scored_counts
from lookup.groups.reading import Reading
from lookup.groups.vectors import Vector, labelled
from lookup.options import Alpha, Alternative, Beta, TrendMethod
from lookup.plottable import Plottable
from lookup.printing.summary import Summary, yes_or_no
from precompute.model.errors import InputError
from precompute.model.limits import MAX_WINDOWED_GROUP
from precompute.model.options import DEFAULT_ALPHA, DEFAULT_BETA, NOT_GUARANTEED, method_name
from precompute.model.progress import counted
from precompute.model.trend import check_scores
from precompute.model.wording import figure

_ASSUMPTIONS = (
    "Each p-value tests the trend from the control up to that dose; the top dose is dropped while the trend is "
    "significant. This assumes independent {}, and a rate that moves one way with the dose. No observed effect "
    "is no proof of safety: small groups give a high NOEC."
)


@dataclass(frozen=True)
class NoEffectDose(GroupResult, Plottable):
    """The first four fields start with the control; the other sequences have an item a dose, in rising order.

    `raw_pvalues` are those of the trend from the control up to each dose. `noec` is the highest dose that is not
    rejected and `loec` the lowest that is, each by its group's name; None where there is none.
    Do not rely on them if the rate is clearly not `monotone`, or if doses were `passed_over`: not rejected, though
    they show an effect by themselves. `caution` explains both. Each true p-value is at least its `raw_lower`.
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

    def _test_name(self) -> str:
        if self.adjusted_for:
            return f"step-down {self.adjusted_for._test_name(trend=True)}"
        return f"step-down trend test, method {method_name(self.method, self.beta)}"

    def _roles(self) -> dict[str, str]:
        """For the outputs that have no room for the caution."""
        doubt = " (in doubt)" if self.passed_over or not self.monotone else ""
        return {name: role + doubt for name, role in ((self.noec, "NOEC"), (self.loec, "LOEC")) if name is not None}

    def _by_group(self) -> dict[str, tuple[object, ...]]:
        roles = tuple(map(self._roles().get, self.groups))
        adjusted = self.adjusted_for._by_group() if self.adjusted_for else {}
        return {"group": self.groups, "score": self.scores, **super()._by_group(), **adjusted, "role": roles}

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
        adjusted = self.adjusted_for
        notes = [
            self._verdict(),
            *filter(None, [self.caution]),
            f"Control: {self.groups[0]}. Alternative: {self.alternative}. Decisions at alpha = {self.alpha}.",
            _ASSUMPTIONS.format("clusters" if adjusted and adjusted.kind == "clusters" else "subjects"),
            *(adjusted._notes(self.groups[1:]) if adjusted else []),
            *self._widths(),
            *([] if self.level_guaranteed else [NOT_GUARANTEED]),
        ]
        return Summary(f"No-effect dose: {self._test_name()}", adjusted._widened(table) if adjusted else table, notes)

    def _verdict(self) -> str:
        if self.passed_over or not self.monotone:
            found = f"NOEC {self.noec or 'none'} and LOEC {self.loec or 'none'}"
            return f"NOEC and LOEC: in doubt. The steps give {found}, but see the caution."
        noec = "none, as the lowest dose shows an effect" if self.noec is None else self.noec
        against = {"greater": -1, "less": 1}.get(self.alternative, 0) * self.statistics[-1] > 0
        loec = "none in the direction tested" if against and self.caution else "none, as no dose shows an effect"
        return f"NOEC: {noec}. LOEC: {self.loec or loec}."

    def _widths(self) -> list[str]:
        steps = zip(self.groups[1:], self.raw_lower, self.raw_pvalues, strict=False)
        wide = [
            f"at {name} from {figure(lower)}" + (", so alpha lies inside" if lower <= self.alpha < upper else "")
            for name, lower, upper in steps
            if is_wide(lower, upper)
        ]
        return [f"Some trend p-values are the upper ends of proven enclosures: {'; '.join(wide)}."] if wide else []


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
    rejection as an effect of that very dose, the rate must be monotone in the dose; the result says where it is not.
    """
    vectors = [
        labelled(name, each) for name, each in (("successes", successes), ("trials", trials)) if hasattr(each, "keys")
    ]
    counts, matched = check_scored_counts(successes, trials, scores, groups, control, most=MAX_WINDOWED_GROUP)
    by_name = control is None and groups is None and any(each.names_groups for each in vectors)
    (names, xs, ns), doses = rising(counts, check_scores(matched, len(counts.trials)), by_name)
    with counted(range(len(names), 1, -1), "doses") as tops:
        test = partial(trend, alpha=alpha, alternative=alternative, method=method, beta=beta)
        steps = [test(xs[:top], ns[:top], doses[:top], groups=names[:top]) for top in tops]
    return from_steps(steps, fisher_pairs(Counts(names, xs, ns)))


def from_steps(steps: Sequence[Trend], pairs: Pairs) -> NoEffectDose:
    """The trends from the control up to each dose, from the top dose down."""
    whole = steps[0]
    names, xs, ns = whole.groups, whole.successes, whole.trials
    reject = tuple(accumulate((step.reject for step in steps), min))[::-1]
    raw = tuple(step.pvalue for step in reversed(steps))
    shape = shape_of(Counts(names, xs, ns), pairs, whole.alpha, whole.alternative, whole.statistic, raw, reject)
    return NoEffectDose(
        names,
        xs,
        ns,
        whole.scores,
        whole.alpha,
        whole.alternative,
        whole.method,
        whole.beta,
        statistics=tuple(step.statistic for step in reversed(steps)),
        raw_pvalues=raw,
        adjusted_pvalues=tuple(accumulate((step.pvalue for step in steps), max))[::-1],
        reject=reject,
        noec=None if reject[0] else names[reject.count(False)],
        loec=names[1 + reject.index(True)] if reject[-1] else None,
        level_guaranteed=whole.level_guaranteed,
        caution=" ".join(dict.fromkeys(filter(None, [shape.caution, *(step.caution for step in steps)]))) or None,
        monotone=shape.monotone,
        passed_over=shape.passed_over,
        raw_lower=tuple(step.lower for step in reversed(steps)),
    )


def rising(counts: Counts, scores: tuple[float, ...], by_name: bool) -> tuple[Counts, tuple[float, ...]]:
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
