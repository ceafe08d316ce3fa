"""The five ways to remove the common rate π, over a table of outcomes."""

from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache, partial

import numpy as np

from precompute.exact.arithmetic.binomial_rows import PMF_ERROR, exact_row, scaled_pmf
from precompute.exact.arithmetic.lane_weights import SCALE
from precompute.exact.supremum import profiles, rate_ranges, sturm
from precompute.exact.tabulated.estimate_ranks import near_tie, rank_by_estimate
from precompute.exact.tabulated.statistic_ranks import Ranking, Ranks
from precompute.exact.tabulated.table import Outcomes, cuts_at
from precompute.kernels.lanes import Floats, Integers
from precompute.model.caching import cached_property
from precompute.model.progress import counted
from precompute.model.records import IMPOSSIBLE, Enclosure
from precompute.model.rounding import LEAST_DOUBLE

# Up to this many subjects, counting a whole region in integers is cheap.
MAX_EXACT_SUBJECTS = 80


class Method(ABC):
    """A level is named by its rank; given a total, the region from that level on is a cut."""

    def __init__(self, outcomes: Outcomes, bound: str, beta: float) -> None:
        self.outcomes = outcomes
        self.bound = bound
        self.beta = beta

    @abstractmethod
    def pvalue(self, total: int, rank: int) -> Enclosure:
        """Some outcome with this total must have at least this rank."""

    def prepare(self) -> None:  # noqa: B027
        """Do now the long work that all p-values share."""

    def rejects(self, alpha: Fraction, total: int, rank: int) -> bool:
        """Whether the p-value is proven at most alpha."""
        verdict = self._deciding_pvalue(total, rank, float(alpha)).at_most(alpha)
        return self._exactly_at_most(total, rank, alpha) if verdict is None else verdict

    def region(self, alpha: Fraction) -> Integers:
        def cut(total: int) -> int:
            ranks = self.outcomes.ranks[self.outcomes.entries(total)]
            return bisect_left(ranks, True, key=lambda rank: not self.rejects(alpha, total, int(rank)))

        with counted(range(self.outcomes.subjects + 1), "totals") as totals:
            return np.array([cut(total) for total in totals])

    def _deciding_pvalue(self, total: int, rank: int, alpha: float) -> Enclosure:
        return self.pvalue(total, rank)

    def _exactly_at_most(self, total: int, rank: int, alpha: Fraction) -> bool:
        """False where no exact answer is cheap: in doubt, do not reject."""
        return False

    def _exact_counts(self, cuts: Integers) -> list[int | Fraction] | None:
        if self.outcomes.subjects > MAX_EXACT_SUBJECTS:
            return None
        counts = [self.outcomes.exact_count(total, cut) for total, cut in enumerate(cuts.tolist())]
        return None if None in counts else [count or 0 for count in counts]

    def _at_estimate(self, total: int, rank: int) -> float:
        """g at the rate total / N, times SCALE²."""
        return float((self.outcomes.profile(self.outcomes.cuts(rank)) * self._estimate_weights(total)).sum())

    @cached_property
    def _estimate_weights(self) -> Callable[[int], Floats]:
        n = self.outcomes.subjects
        return lru_cache(maxsize=1)(lambda total: scaled_pmf(n, np.array(total / n)))


class Supremum(Method):
    """The largest probability, over π, of an outcome at least as high in some order: here the statistic's."""

    def pvalue(self, total: int, rank: int) -> Enclosure:
        return self._supremum(self._place(total, rank))

    def rejects(self, alpha: Fraction, total: int, rank: int) -> bool:
        return self._rejects_from(alpha, self._place(total, rank))

    def profile(self, total: int, rank: int) -> Floats:
        """Of the region whose supremum is the p-value."""
        return self.outcomes.profile(self._cuts(self._place(total, rank)))

    def least_rejected(self, alpha: Fraction) -> int:
        """One past the highest place if none rejects."""
        return bisect_left(range(self._places.max() + 1), True, key=partial(self._rejects_from, alpha))

    def region(self, alpha: Fraction) -> Integers:
        return self._cuts(self.least_rejected(alpha))

    @property
    def _places(self) -> Ranks:
        """Each entry's place in the order."""
        return self.outcomes.ranks

    def _place(self, total: int, rank: int) -> int:
        return rank

    def _cuts(self, place: int) -> Integers:
        return cuts_at(self.outcomes.starts, self._places, place)

    def _supremum(self, place: int, against: float | None = None) -> Enclosure:
        cuts = self._cuts(place)
        if not cuts.any():
            return IMPOSSIBLE
        return profiles.supremum(self.outcomes.profile(cuts), self.outcomes.error, self.bound, against=against)

    def _rejects_from(self, alpha: Fraction, place: int) -> bool:
        verdict = self._supremum(place, against=float(alpha)).at_most(alpha)
        if verdict is not None:
            return verdict
        counts = self._exact_counts(self._cuts(place))
        return counts is not None and sturm.size_at_most(counts, alpha)


class EstimatedThenMaximised(Supremum):
    def prepare(self) -> None:
        _ = self._ranking

    @cached_property
    def _ranking(self) -> Ranking:
        return rank_by_estimate(self.outcomes)

    @property
    def _places(self) -> Ranks:
        return self._ranking.ranks

    def _place(self, total: int, rank: int) -> int:
        entry = self.outcomes.last_entry(total, rank)
        if self.outcomes.ranks[entry] == rank:
            return int(self._places[entry])
        estimate = self._at_estimate(total, rank) * (1 + near_tie(self.outcomes.error))
        return min(int(np.searchsorted(self._ranking.scores, -estimate)), int(self._places[entry]))


class Conditional(Method):
    def pvalue(self, total: int, rank: int) -> Enclosure:
        outcomes = self.outcomes
        tail = float(outcomes.tails[outcomes.last_entry(total, rank)])
        return outcomes.sharpened(around(tail, outcomes.error, None), total)

    def _exactly_at_most(self, total: int, rank: int, alpha: Fraction) -> bool:
        count = self.outcomes.exact_count(total, int(self.outcomes.cuts(rank)[total]))
        return count is not None and count <= alpha * exact_row(self.outcomes.subjects)[total]


class Estimated(Method):
    def pvalue(self, total: int, rank: int) -> Enclosure:
        rate = total / self.outcomes.subjects
        return around(self._at_estimate(total, rank) / SCALE, self.outcomes.error + PMF_ERROR, rate)

    def _exactly_at_most(self, total: int, rank: int, alpha: Fraction) -> bool:
        counts = self._exact_counts(self.outcomes.cuts(rank))
        n = self.outcomes.subjects
        if counts is None:
            return False
        mass: int | Fraction = sum(count * total**s * (n - total) ** (n - s) for s, count in enumerate(counts))
        return Fraction(mass, n**n) <= alpha


class BergerBoos(Method):
    def pvalue(self, total: int, rank: int) -> Enclosure:
        return self._penalised(total, rank, None)

    def _deciding_pvalue(self, total: int, rank: int, alpha: float) -> Enclosure:
        return self._penalised(total, rank, max(alpha - self.beta, 0.0))

    def _penalised(self, total: int, rank: int, against: float | None) -> Enclosure:
        outcomes = self.outcomes
        odds = rate_ranges.clopper_pearson_odds(total, outcomes.subjects, self.beta)
        peak = profiles.supremum(
            outcomes.profile(outcomes.cuts(rank)), outcomes.error, self.bound, odds, against=against
        )
        return rate_ranges.penalised(peak, outcomes.subjects, odds, self.beta)


METHODS: dict[str, type[Method]] = {
    "sup": Supremum,
    "asymptotic": Supremum,  # has only critical values here, and their size is a supremum
    "conditional": Conditional,
    "estimated": Estimated,
    "berger-boos": BergerBoos,
    "e+m": EstimatedThenMaximised,
}


def around(scaled: float, error: float, pi: float | None) -> Enclosure:
    """Enclose a probability that is given times SCALE, and known to a relative error."""
    lower = max(scaled * (1 - error) / SCALE - LEAST_DOUBLE, 0.0)
    return Enclosure(lower, min(scaled * (1 + error) / SCALE + LEAST_DOUBLE, 1.0), pi)
