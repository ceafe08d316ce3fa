"""One test of some groups along their scores, by each method. A pair has the scores 0 and 1."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from lookup.analysis.rates.adjusted.methods import Method
from lookup.analysis.rates.adjusted_for import AdjustedFor
from lookup.groups.breakdown import Breakdown
from lookup.groups.samples import check_rng
from precompute.adjusted import clusters, survival
from precompute.adjusted.conditional import Bounds, conditional_test
from precompute.adjusted.effects import MiettinenNurminen
from precompute.adjusted.strata import Strata, mantel_z
from precompute.model.errors import InputError
from precompute.model.margins import Margin
from precompute.model.wording import listed

PAIR = (0.0, 1.0)


class Outcome(NamedTuple):
    z: float
    pvalue: Bounds
    exact: bool
    uninformative: tuple[str, ...] = ()


def normal(z: float, alternative: str, correction: float = 0.0) -> Outcome:
    """The correction for continuity works against the alternative."""
    side = {"greater": 1, "less": -1}.get(alternative)
    toward = side * z - correction if side else max(abs(z) - correction, 0.0)
    tail = Fraction(math.erfc(toward / math.sqrt(2)) / (2 if side else 1))
    return Outcome((side or math.copysign(1, z)) * toward + 0.0, Bounds(tail, tail), False)


_NO_EVIDENCE = Outcome(0.0, Bounds(Fraction(1), Fraction(1)), False)


class Tests:
    """Of one breakdown, whose groups are named in each call."""

    def __init__(self, data: Breakdown, method: Method) -> None:
        self.data, self.method = data, method

    @property
    def level_guaranteed(self) -> bool:
        return self.method.name in ("permutation", "exact", "conditional")

    def test(self, groups: Sequence[str], scores: Sequence[float], alternative: str) -> Outcome:
        raise NotImplementedError

    def described(self, outcomes: Sequence[Outcome]) -> AdjustedFor:
        return replace(
            self.method.described(self.data.kind, self.data.columns), exact=tuple(each.exact for each in outcomes)
        )

    def _parts(self) -> tuple[tuple[tuple[str, int, int], ...], ...]:
        data = self.data
        parts: list[list[tuple[str, int, int]]] = [[] for _ in data.groups]
        columns = (each.tolist() for each in (data.members, data.labels, data.successes, data.trials))
        for group, label, x, n in zip(*columns, strict=True):
            parts[group].append((data.names[label], x, n))
        return tuple(map(tuple, parts))


class Permutation(Tests):
    def test(self, groups: Sequence[str], scores: Sequence[float], alternative: str) -> Outcome:
        from precompute.permutation.pvalues import Request, linear_pvalue  # loads the kernels

        data, method = self.data.of(groups), self.method
        values = clusters.excesses(data.successes, data.trials)
        by_group: list[list[int]] = [[] for _ in groups]
        for group, value in zip(data.members.tolist(), values, strict=True):
            by_group[group].append(value)
        rng = check_rng(method.rng) if method.name == "permutation" else None
        pvalue, exact = linear_pvalue(by_group, scores, Request(alternative, method.resamples, rng))
        return Outcome(clusters.permutation_z(data.members, values, scores), Bounds(pvalue, pvalue), exact)

    def described(self, outcomes: Sequence[Outcome]) -> AdjustedFor:
        return replace(super().described(outcomes), parts=self._parts())


class RaoScott(Tests):
    def __init__(self, data: Breakdown, method: Method) -> None:
        super().__init__(data, method)
        if (sizes := np.bincount(data.members)).min() < 2:
            raise InputError(f"method rao-scott needs two clusters a group, but {data.groups[sizes.argmin()]} has one")

    def test(self, groups: Sequence[str], scores: Sequence[float], alternative: str) -> Outcome:
        data = self.data.of(groups)
        if data.successes.sum() in (0, data.trials.sum()):
            return _NO_EVIDENCE
        return normal(clusters.rao_scott_z(data.members, data.successes, data.trials, scores), alternative)

    def described(self, outcomes: Sequence[Outcome]) -> AdjustedFor:
        effects = clusters.design_effects(self.data.members, self.data.successes, self.data.trials)
        return replace(super().described(outcomes), parts=self._parts(), design_effects=tuple(effects.tolist()))


class Stratified(Tests):
    def __init__(self, data: Breakdown, method: Method) -> None:
        super().__init__(data, method)
        self._labels, rows = np.unique(data.labels, return_inverse=True)
        shape = len(self._labels), len(data.groups)
        self._strata = Strata._make(
            survival.cross_table(rows, data.members, each, shape) for each in (data.successes, data.trials)
        )

    def strata(
        self, groups: Sequence[str], scores: Sequence[float], *, given_totals: bool
    ) -> tuple[Strata, tuple[str, ...]]:
        """Those that have a bearing, and the names of the others."""
        strata = self._strata.of(list(map(self.data.groups.index, groups)))
        if not (kept := strata.compare(scores)).any():
            which = f"both {' and '.join(groups)}" if len(groups) == 2 else f"two doses among {', '.join(groups)}"
            columns = " and ".join(self.data.columns)
            raise InputError(f"no stratum of {columns} holds {which}; for tanks or litters, give --clusters")
        kept = strata.inform(scores) if given_totals else kept
        return strata.only(kept), tuple(self.data.names[label] for label in self._labels[~kept].tolist())

    def test(self, groups: Sequence[str], scores: Sequence[float], alternative: str) -> Outcome:
        strata, others = self.strata(groups, scores, given_totals=True)
        if self.method.name == "conditional":
            return Outcome(*conditional_test(strata, scores, alternative), True, others)
        outcome = normal(mantel_z(strata, scores), alternative) if len(strata.trials) else _NO_EVIDENCE
        return outcome._replace(uninformative=others)

    def test_margin(self, pair: Sequence[str], margin: Margin, alternative: str) -> Outcome:
        strata, others = self.strata(pair, PAIR, given_totals=False)
        z = MiettinenNurminen(strata, margin.measure).z(margin.value)
        return normal(z, alternative)._replace(uninformative=others)

    def described(self, outcomes: Sequence[Outcome]) -> AdjustedFor:
        uninformative = tuple(each.uninformative for each in outcomes)
        return replace(super().described(outcomes), parts=self._parts(), uninformative=uninformative)


def _animals(data: Breakdown) -> survival.Animals:
    return survival.Animals(data.members, data.successes, data.trials, data.times, data.fatal)


class PolyK(Tests):
    def __init__(self, data: Breakdown, method: Method) -> None:
        super().__init__(data, method)
        animals = _animals(data)
        self._at_risk = animals.by_group(survival.poly_k_weights(animals, method.poly) * data.trials)
        if self._at_risk.min() < 1e-100:
            raise InputError(f"no animal of the group {data.groups[self._at_risk.argmin()]} was at risk for any time")

    def test(self, groups: Sequence[str], scores: Sequence[float], alternative: str) -> Outcome:
        animals = _animals(self.data.of(groups))
        if not animals.successes.any() or (animals.successes == animals.trials).all():
            return _NO_EVIDENCE
        z, correction = survival.poly_k_z(animals, scores, self.method.poly)
        if math.isnan(z):
            raise InputError(
                f"the poly-k test has no variance, as the animals of each of {', '.join(groups)} are all alike; "
                "use method peto"
            )
        return normal(z, alternative, correction)

    def described(self, outcomes: Sequence[Outcome]) -> AdjustedFor:
        at_risk, rates = self._at_risk, self.data.by_group(self.data.successes) / self._at_risk
        common = super().described(outcomes)
        return replace(common, at_risk=tuple(at_risk.tolist()), rates=tuple(rates.tolist()))


class Peto(Tests):
    def __init__(self, data: Breakdown, method: Method) -> None:
        super().__init__(data, method)
        self._cuts, last = tuple(map(float, method.cuts or ())), float(data.times.max())
        self._terminal = method.terminal or last
        if self._terminal > last:
            raise InputError(f"terminal is {self._terminal:.10g}, but the last animal died at {last:.10g}")
        if self._cuts and self._cuts[-1] > self._terminal:
            raise InputError(f"cuts must end by the terminal kill at {self._terminal:.10g}, got {listed(self._cuts)}")
        self._tables = survival.peto_tables(_animals(data), self._cuts, self._terminal)

    @property
    def level_guaranteed(self) -> bool:
        """The tables of fatal tumours are not independent."""
        return not self.data.fatal.any()

    def test(self, groups: Sequence[str], scores: Sequence[float], alternative: str) -> Outcome:
        tables = self._tables.of(list(map(self.data.groups.index, groups)))
        tables = tables.only(tables.inform(scores))
        return Outcome(*conditional_test(tables, scores, alternative), True)

    def described(self, outcomes: Sequence[Outcome]) -> AdjustedFor:
        return replace(super().described(outcomes), terminal=self._terminal)


TESTS: dict[str, type[Tests]] = {
    "permutation": Permutation,
    "exact": Permutation,
    "rao-scott": RaoScott,
    "conditional": Stratified,
    "asymptotic": Stratified,
    "poly-k": PolyK,
    "peto": Peto,
}
