"""A class for each method. Each has one test of some groups along their scores; a pair has the scores 0 and 1."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from lookup.analysis.adjustments import holm
from lookup.analysis.rates.adjusted.assumptions import Contradiction, unequal_cluster_sizes, unequal_mortality
from lookup.analysis.rates.adjusted.choice import Choice
from lookup.analysis.rates.adjusted.effects import common_effects
from lookup.analysis.rates.adjusted_for import AdjustedFor
from lookup.analysis.rates.interface import Basis, Comparisons, Limits, RateTests, TrendOutcome
from lookup.analysis.rates.plain import clean_splits, is_clearly_large_enough
from lookup.analysis.rates.procedures import from_fractions
from lookup.groups.breakdown import Breakdown, Labels
from lookup.groups.counts import Counts
from lookup.guarantees import guaranteed_if, joined, not_guaranteed
from lookup.methods import INDEPENDENT
from lookup.seeds import generator_of
from precompute.adjusted import clusters, survival
from precompute.adjusted.conditional import Bounds, conditional_test
from precompute.adjusted.effects import MiettinenNurminen
from precompute.adjusted.strata import Reals, Strata, mantel_z
from precompute.model import checks, sides
from precompute.model.errors import InputError, LimitError
from precompute.model.progress import counted
from precompute.model.rank_design import splits
from precompute.model.rounding import as_pvalue
from precompute.model.wording import figure, listed

_PAIR = (0.0, 1.0)


class _Outcome(NamedTuple):
    z: float
    pvalue: Bounds
    exact: bool
    uninformative: tuple[str, ...] = ()


_NO_EVIDENCE = _Outcome(0.0, Bounds(Fraction(1), Fraction(1)), exact=False)


class _NotComparableError(InputError):
    """These groups have no test, though others of the same data may."""


def _asymptotic(z: float, alternative: str, correction: float = 0.0) -> _Outcome:
    """Return the normal test of z. The correction for continuity works against the alternative."""
    if alternative == "greater":
        z -= correction
    elif alternative == "less":
        z += correction
    else:
        z = math.copysign(max(abs(z) - correction, 0.0), z)
    pvalue = Fraction(sides.normal_pvalue(z, alternative))
    return _Outcome(z + 0.0, Bounds(pvalue, pvalue), exact=False)  # adding 0 turns -0 into 0


class ScoreTests(RateTests):
    """The tests of one breakdown. A call's counts only name the groups to take from it."""

    def __init__(self, data: Breakdown, choice: Choice) -> None:
        self.specification = choice.specification
        self._data = data
        self._choice = choice
        self._level = checks.typed_decimal(self.specification.alpha)

    @abstractmethod
    def _test(self, groups: Sequence[str], scores: Sequence[float], alternative: str) -> _Outcome: ...

    def _details(self, described: AdjustedFor, data: Breakdown) -> AdjustedFor:
        """Add what the method found in the data."""
        return described

    def _contradiction(self, data: Breakdown) -> Contradiction | None:
        """Return how the data contradict an assumption of the method, if they do."""
        return None

    def _why_no_arm_can_reject(self, counts: Counts) -> str | None:
        return None

    def _test_arm(self, pair: Sequence[str]) -> _Outcome:
        return self._test(pair, _PAIR, self.specification.alternative)

    def arms(self, counts: Counts) -> tuple[Comparisons, Basis]:
        control, *arms = counts.groups
        with counted(arms, "arms") as each_arm:
            outcomes = [self._test_arm((control, arm)) for arm in each_arm]
        raw = [outcome.pvalue.upper for outcome in outcomes]
        found = from_fractions([outcome.z for outcome in outcomes], raw, holm(raw), self.specification.alpha)
        basis = self._basis(counts, outcomes)
        if not any(found.reject):
            basis = basis._replace(caution=joined(basis.caution, self._why_no_arm_can_reject(counts)))
        return found, basis

    def trend(self, counts: Counts, scores: tuple[float, ...]) -> TrendOutcome:
        outcome = self._test(counts.groups, scores, self.specification.alternative)
        return TrendOutcome(
            statistic=outcome.z,
            pvalue=as_pvalue(outcome.pvalue.upper),
            lower=as_pvalue(outcome.pvalue.lower),
            pi=None,
            reject=outcome.pvalue.upper <= self._level,
            exact=outcome.exact,
            uninformative=outcome.uninformative,
        )

    def basis_of_trends(self, counts: Counts, outcomes: Sequence[TrendOutcome]) -> Basis:
        return self._basis(counts, outcomes)

    def _basis(self, counts: Counts, outcomes: Sequence[_Outcome | TrendOutcome]) -> Basis:
        data = self._data.with_groups(counts.groups)
        described = replace(self._choice.described(), exact=tuple(outcome.exact for outcome in outcomes))
        if data.strata:
            described = replace(described, uninformative=tuple(outcome.uninformative for outcome in outcomes))
        described = self._details(described, data)
        guarantee = self._choice.method.guarantee
        if data.deaths and data.deaths.fatal.any():
            guarantee = guarantee.withdrawn("the tables of fatal tumours are taken as independent, which they are not")
        contradiction = self._contradiction(data)
        if contradiction is None:
            return Basis(guarantee, None, described)
        return Basis(guarantee.withdrawn(contradiction.reason), contradiction.caution, described)

    def why_hopeless(self, counts: Counts, scores: tuple[float, ...]) -> str | None:
        return None

    def pair_z(self, pair: Counts) -> float:
        return self._test_if_comparable(pair, "two-sided").z

    def pair_pvalue(self, pair: Counts, direction: str) -> float:
        return float(self._test_if_comparable(pair, direction).pvalue.upper)

    def _test_if_comparable(self, pair: Counts, alternative: str) -> _Outcome:
        try:
            return self._test(pair.groups, _PAIR, alternative)
        except (_NotComparableError, LimitError):
            return _NO_EVIDENCE

    def intervals(self, counts: Counts) -> tuple[Limits, Basis]:
        raise InputError(f"--{self._choice.method.design} gives no confidence limits")

    def _why_tables_are_hopeless(self, tables: Strata, scores: Sequence[float]) -> str | None:
        """Try the conditional test on the most extreme responses that tables of these sizes can have."""
        trials = tables.only(tables.compare(scores)).trials
        if is_clearly_large_enough(trials.tolist(), scores, self.specification.alpha):
            return None
        for responds in clean_splits(scores):
            extreme = Strata(trials * np.array(responds), trials)
            _, pvalue = conditional_test(extreme.only(extreme.inform(scores)), scores, self.specification.alternative)
            if pvalue.upper <= self._level:
                return None
        return (
            "Too few subjects can be compared with each other: the trend test can never reject at alpha = "
            f"{self.specification.alpha}."
        )


def _parts(data: Breakdown, labels: Labels | None) -> tuple[tuple[tuple[str, int, int], ...], ...]:
    """Return the name, the successes and the trials of each cluster or stratum of each group."""
    assert labels is not None
    parts: list[list[tuple[str, int, int]]] = [[] for _ in data.groups]
    columns = (each.tolist() for each in (data.members, labels.codes, data.successes, data.trials))
    for group, code, x, n in zip(*columns, strict=True):
        parts[group].append((labels.names[code], x, n))
    return tuple(map(tuple, parts))


class ClusterPermutation(ScoreTests):
    def _test(self, groups: Sequence[str], scores: Sequence[float], alternative: str) -> _Outcome:
        from precompute.permutation.pvalues import Counting, linear_pvalue  # loads the kernels

        data = self._data.with_groups(groups)
        options = self._choice.options
        excesses = clusters.excesses(data.successes, data.trials)
        by_group: list[list[int]] = [[] for _ in groups]
        for group, excess in zip(data.members.tolist(), excesses, strict=True):
            by_group[group].append(excess)
        generator = generator_of(options.rng) if "rng" in self._choice.method.options else None
        pvalue, exact = linear_pvalue(by_group, scores, Counting(alternative, options.resamples, generator))
        return _Outcome(clusters.permutation_z(data.members, excesses, scores), Bounds(pvalue, pvalue), exact)

    def _details(self, described: AdjustedFor, data: Breakdown) -> AdjustedFor:
        return replace(described, parts=_parts(data, data.clusters))

    def _contradiction(self, data: Breakdown) -> Contradiction | None:
        return unequal_cluster_sizes(data)

    def why_hopeless(self, counts: Counts, scores: tuple[float, ...]) -> str | None:
        return self._too_few_clusters(self._cluster_counts(counts), tests=1)

    def _why_no_arm_can_reject(self, counts: Counts) -> str | None:
        control, *arms = self._cluster_counts(counts)
        return self._too_few_clusters([control, max(arms)], tests=len(arms))

    def _cluster_counts(self, counts: Counts) -> list[int]:
        data = self._data.with_groups(counts.groups)
        return list(data.by_group(np.ones(len(data.trials), int)))

    def _too_few_clusters(self, sizes: list[int], tests: int) -> str | None:
        """The least p-value is that of one split, or of one and its mirror image; Holm multiplies it by `tests`."""
        alternative = self.specification.alternative
        is_symmetric = len(sizes) == 2 and sizes[0] == sizes[1]
        has_mirror_image = alternative == "central" or (alternative == "two-sided" and is_symmetric)
        extreme_splits = 2 if has_mirror_image else 1
        least = Fraction(extreme_splits * tests, splits(sizes))
        if least <= self._level:
            return None
        pvalue = "adjusted p-value" if tests > 1 else "p-value"
        return (
            f"With {listed(sizes)} clusters in the groups compared, no {pvalue} can be under "
            f"{figure(min(float(least), 1), 3)}, so the test can never reject at alpha = {self.specification.alpha}."
        )


class RaoScott(ScoreTests):
    def __init__(self, data: Breakdown, choice: Choice) -> None:
        super().__init__(data, choice)
        cluster_counts = np.bincount(data.members)
        if cluster_counts.min() < 2:
            group = data.groups[cluster_counts.argmin()]
            raise InputError(f"method rao-scott needs two clusters a group, but {group} has one")

    def _test(self, groups: Sequence[str], scores: Sequence[float], alternative: str) -> _Outcome:
        data = self._data.with_groups(groups)
        if data.successes.sum() in (0, data.trials.sum()):
            return _NO_EVIDENCE
        return _asymptotic(clusters.rao_scott_z(data.members, data.successes, data.trials, scores), alternative)

    def _details(self, described: AdjustedFor, data: Breakdown) -> AdjustedFor:
        effects = clusters.design_effects(data.members, data.successes, data.trials)
        return replace(described, parts=_parts(data, data.clusters), design_effects=tuple(effects.tolist()))


class Stratified(ScoreTests):
    def __init__(self, data: Breakdown, choice: Choice) -> None:
        super().__init__(data, choice)
        assert data.strata is not None
        codes, rows = np.unique(data.strata.codes, return_inverse=True)
        self._names = [data.strata.names[code] for code in codes.tolist()]
        shape = (len(codes), len(data.groups))
        self._tables = Strata(
            survival.cross_table(rows, data.members, data.successes, shape),
            survival.cross_table(rows, data.members, data.trials, shape),
        )

    def _tables_of(self, groups: Sequence[str]) -> Strata:
        return self._tables.with_groups([self._data.groups.index(name) for name in groups])

    def _informative(
        self, groups: Sequence[str], scores: Sequence[float], *, given_totals: bool
    ) -> tuple[Strata, tuple[str, ...]]:
        """Return the strata that have a bearing on these groups, and the names of the others."""
        tables = self._tables_of(groups)
        kept = tables.compare(scores)
        if not kept.any():
            which = f"both {' and '.join(groups)}" if len(groups) == 2 else f"two doses among {', '.join(groups)}"
            columns = " and ".join(self._choice.columns)
            raise _NotComparableError(f"no stratum of {columns} holds {which}; for tanks or litters, give --clusters")
        if given_totals:
            kept = tables.inform(scores)
        return tables.only(kept), tuple(self._names[row] for row in np.flatnonzero(~kept).tolist())

    def _test(self, groups: Sequence[str], scores: Sequence[float], alternative: str) -> _Outcome:
        tables, others = self._informative(groups, scores, given_totals=True)
        if self._choice.method.name == "conditional":
            z, pvalue = conditional_test(tables, scores, alternative)
            return _Outcome(z, pvalue, exact=True, uninformative=others)
        outcome = _asymptotic(mantel_z(tables, scores), alternative) if len(tables.trials) else _NO_EVIDENCE
        return outcome._replace(uninformative=others)

    def _test_arm(self, pair: Sequence[str]) -> _Outcome:
        margin = self.specification.margin
        if margin is None:
            return super()._test_arm(pair)
        tables, others = self._informative(pair, _PAIR, given_totals=False)
        z = MiettinenNurminen(tables, margin.measure).z(margin.value)
        return _asymptotic(z, self.specification.alternative)._replace(uninformative=others)

    def _details(self, described: AdjustedFor, data: Breakdown) -> AdjustedFor:
        return replace(described, parts=_parts(data, data.strata))

    def why_hopeless(self, counts: Counts, scores: tuple[float, ...]) -> str | None:
        if self._choice.method.name != "conditional":
            return None
        return self._why_tables_are_hopeless(self._tables_of(counts.groups), scores)

    def intervals(self, counts: Counts) -> tuple[Limits, Basis]:
        """The measure decides the method: only the odds ratio has exact limits."""
        is_exact = self.specification.measure == "odds-ratio"
        control, *arms = counts.groups
        found = [self._informative((control, arm), _PAIR, given_totals=is_exact) for arm in arms]
        described = replace(
            self._details(self._choice.described(), self._data.with_groups(counts.groups)),
            method="conditional" if is_exact else "asymptotic",
            exact=(is_exact,) * len(arms),
            uninformative=tuple(others for _, others in found),
        )
        if is_exact:
            guarantee = guaranteed_if(INDEPENDENT, "the strata share one odds ratio")
        else:
            guarantee = not_guaranteed("the limits are asymptotic", INDEPENDENT)
        return common_effects([tables for tables, _ in found], self.specification), Basis(guarantee, None, described)


def _animals(data: Breakdown) -> survival.Animals:
    assert data.deaths is not None
    return survival.Animals(data.members, data.successes, data.trials, data.deaths.times, data.deaths.fatal)


class PolyK(ScoreTests):
    def __init__(self, data: Breakdown, choice: Choice) -> None:
        super().__init__(data, choice)
        at_risk = self._at_risk(data)
        if at_risk.min() < 1e-100:
            raise InputError(f"no animal of the group {data.groups[at_risk.argmin()]} was at risk for any time")

    def _at_risk(self, data: Breakdown) -> Reals:
        animals = _animals(data)
        return animals.by_group(survival.poly_k_weights(animals, self._choice.options.poly) * data.trials)

    def _test(self, groups: Sequence[str], scores: Sequence[float], alternative: str) -> _Outcome:
        animals = _animals(self._data.with_groups(groups))
        if not animals.successes.any() or (animals.successes == animals.trials).all():
            return _NO_EVIDENCE
        z, correction = survival.poly_k_z(animals, scores, self._choice.options.poly)
        if math.isnan(z):
            raise _NotComparableError(
                f"the poly-k test has no variance, as the animals of each of {', '.join(groups)} are all alike; "
                "use method peto"
            )
        return _asymptotic(z, alternative, correction)

    def _details(self, described: AdjustedFor, data: Breakdown) -> AdjustedFor:
        at_risk = self._at_risk(data)
        rates = data.by_group(data.successes) / at_risk
        return replace(described, at_risk=tuple(at_risk.tolist()), rates=tuple(rates.tolist()))


class Peto(ScoreTests):
    def __init__(self, data: Breakdown, choice: Choice) -> None:
        super().__init__(data, choice)
        animals = _animals(data)
        last_death = float(animals.times.max())
        self._cuts = choice.described().cuts
        self._terminal = choice.options.terminal or last_death
        if self._terminal > last_death:
            raise InputError(f"terminal is {self._terminal:.10g}, but the last animal died at {last_death:.10g}")
        if self._cuts and self._cuts[-1] > self._terminal:
            raise InputError(f"cuts must end by the terminal kill at {self._terminal:.10g}, got {listed(self._cuts)}")
        self._tables = survival.peto_tables(animals, self._cuts, self._terminal)

    def _tables_of(self, groups: Sequence[str]) -> Strata:
        return self._tables.with_groups([self._data.groups.index(name) for name in groups])

    def _test(self, groups: Sequence[str], scores: Sequence[float], alternative: str) -> _Outcome:
        tables = self._tables_of(groups)
        z, pvalue = conditional_test(tables.only(tables.inform(scores)), scores, alternative)
        return _Outcome(z, pvalue, exact=True)

    def _details(self, described: AdjustedFor, data: Breakdown) -> AdjustedFor:
        return replace(described, terminal=self._terminal)

    def _contradiction(self, data: Breakdown) -> Contradiction | None:
        assert data.deaths is not None
        return unequal_mortality(data, data.deaths, self._cuts, self._terminal)

    def why_hopeless(self, counts: Counts, scores: tuple[float, ...]) -> str | None:
        return self._why_tables_are_hopeless(self._tables_of(counts.groups), scores)


TESTS: dict[str, type[ScoreTests]] = {
    "permutation": ClusterPermutation,
    "exact": ClusterPermutation,
    "rao-scott": RaoScott,
    "conditional": Stratified,
    "asymptotic": Stratified,
    "poly-k": PolyK,
    "peto": Peto,
}
