"""Several binary endpoints: the blinded data, the assumed rates and the limits."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import combinations, product
from typing import NamedTuple, TypeVar

from precompute.model import checks
from precompute.model.errors import InputError, LimitError
from precompute.model.limits import MAX_ENDPOINT_SUBJECTS, MAX_JOINT_POINTS, MAX_JOINT_WORK, MAX_OPTIMAL_POINTS

OPTIMAL_METHODS = ("optimal-alpha", "optimal-area", "optimal-power")
JOINT_METHODS = ("greedy", *OPTIMAL_METHODS, "minp")
MARGINAL_METHODS = ("bonferroni", "tarone", "bonferroni-alpha", "bonferroni-power", "bonferroni-greedy")
ENDPOINT_METHODS = JOINT_METHODS + MARGINAL_METHODS


_Weight = TypeVar("_Weight", int, float)


def patterns(k: int) -> list[tuple[int, ...]]:
    """00, 01, 10, 11: the order of everything that is listed by pattern."""
    return list(product((0, 1), repeat=k))


def collapse(by_pattern: Sequence[_Weight], endpoints: Sequence[int]) -> tuple[_Weight, ...]:
    """Sum over the other endpoints."""
    kept = [tuple(pattern[i] for i in endpoints) for pattern in patterns(len(by_pattern).bit_length() - 1)]
    return tuple(sum(w for w, own in zip(by_pattern, kept, strict=True) if own == p) for p in patterns(len(endpoints)))


class Margins(NamedTuple):
    """All that is known before unblinding: subjects by pattern, and how many of them were treated."""

    counts: tuple[int, ...]
    treated: int

    @property
    def k(self) -> int:
        return len(self.counts).bit_length() - 1

    def for_endpoints(self, endpoints: Sequence[int]) -> "Margins":
        return Margins(collapse(self.counts, endpoints), self.treated)

    @property
    def ranges(self) -> list[range]:
        """Of each statistic: the treated subjects with a success in that endpoint."""
        marginals = (collapse(self.counts, [endpoint]) for endpoint in range(self.k))
        return [
            range(max(self.treated - failures, 0), min(self.treated, successes) + 1)
            for failures, successes in marginals
        ]

    @property
    def points(self) -> int:
        return math.prod(map(len, self.ranges))

    @property
    def joint_is_tractable(self) -> bool:
        smaller_group, states, work, seen = min(self.treated, sum(self.counts) - self.treated), 1, 0, [0] * (self.k + 1)
        for count, pattern in sorted(zip(self.counts, patterns(self.k), strict=True))[:-1]:
            work += states * (count + 1)
            seen = [before + count * bit for before, bit in zip(seen, (1, *pattern), strict=True)]
            states = min(states * (count + 1), math.prod(min(reach, smaller_group) + 1 for reach in seen))
        return work <= MAX_JOINT_WORK and self.points <= MAX_JOINT_POINTS


class Chances(NamedTuple):
    """The probability of each pattern in each group."""

    control: tuple[float, ...]
    treatment: tuple[float, ...]

    def for_endpoints(self, endpoints: Sequence[int]) -> "Chances":
        return Chances(collapse(self.control, endpoints), collapse(self.treatment, endpoints))


class Criterion(NamedTuple):
    """How a region is chosen."""

    method: str
    alpha: Fraction
    consonant: bool
    assumed: Chances | None
    time_limit: float

    def for_endpoints(self, endpoints: Sequence[int]) -> "Criterion":
        return self._replace(assumed=self.assumed and self.assumed.for_endpoints(endpoints))


def check_patterns(name: str, group: object) -> tuple[int, ...]:
    """Counts in the order of `patterns`; a pattern that is left out counts 0."""
    if not isinstance(group, Mapping) or not group:
        raise InputError(f'{name} must map patterns to counts, like {{"11": 8, "10": 3}}, got {checks.shown(group)}')
    first = next(iter(group))
    for pattern in group:
        if not isinstance(pattern, str) or set(pattern) - {"0", "1"} or not 2 <= len(pattern) <= 4:
            raise InputError(f"a pattern is text of 2 to 4 digits 0 and 1, but {name} has {checks.shown(pattern)}")
        if len(pattern) != len(first):
            raise InputError(f"the patterns {first!r} and {pattern!r} of {name} differ in length")
    texts = ["".join(map(str, pattern)) for pattern in patterns(len(first))]
    counts = tuple(checks.count(f"{name}[{text!r}]", group.get(text, 0), 0, MAX_ENDPOINT_SUBJECTS) for text in texts)
    if not any(counts):
        raise InputError(f"{name} is empty: it has no subjects")
    return counts


def check_chances(control_rates: object, treatment_rates: object, correlation: object, k: int) -> Chances | None:
    rho = checks.finite("correlation", correlation)
    if control_rates is None and treatment_rates is None and rho == 0:
        return None
    return Chances(
        _bahadur("control_rates", control_rates, rho, k), _bahadur("treatment_rates", treatment_rates, rho, k)
    )


def _bahadur(name: str, given: object, rho: float, k: int) -> tuple[float, ...]:
    """Every pair of endpoints has the correlation rho, and no higher-order correlation is present."""
    rates = [checks.probability(f"each of {name}", rate) for rate in checks.sequence(name, given)]
    if len(rates) != k:
        raise InputError(f"there are {k} endpoints, but {name} has {len(rates)} rates")
    chances = []
    for pattern in patterns(k):
        z = [(bit - p) / math.sqrt(p * (1 - p)) for bit, p in zip(pattern, rates, strict=True)]
        independent = math.prod(p if bit else 1 - p for bit, p in zip(pattern, rates, strict=True))
        chances.append(independent * (1 + rho * sum(a * b for a, b in combinations(z, 2))))
    if min(chances) <= 1e-15:
        raise InputError(f"a correlation of {rho} leaves some pattern no probability at {name} {rates}")
    return tuple(chances)


def check_criterion(
    k: int, method: object, alpha: object, consonant: object, assumed: Chances | None, time_limit: object
) -> Criterion:
    method = checks.choice("method", method.lower() if isinstance(method, str) else method, ENDPOINT_METHODS)
    if consonant not in (True, False):
        raise InputError(f"consonant must be True or False, got {checks.shown(consonant)}")
    if consonant and k != 2:
        raise InputError(f"consonant regions exist for two endpoints, not for {k}")
    if method.endswith("-power") and assumed is None:
        raise InputError(f"method {method} needs control_rates and treatment_rates")
    level = checks.typed_decimal(checks.probability("alpha", alpha))
    return Criterion(method, level, bool(consonant), assumed, checks.positive("time_limit", time_limit))


def check_size(margins: Margins, method: str) -> None:
    checks.count("the number of subjects", sum(margins.counts), 2, MAX_ENDPOINT_SUBJECTS)
    marginal = "a marginal method such as bonferroni-greedy"
    if method in JOINT_METHODS and not margins.joint_is_tractable:
        raise LimitError(f"the joint distribution of these {sum(margins.counts)} subjects is too large; use {marginal}")
    if method in OPTIMAL_METHODS and margins.points > MAX_OPTIMAL_POINTS:
        raise LimitError(
            f"the statistics span {margins.points:,} points, beyond the limit of {MAX_OPTIMAL_POINTS:,} for "
            f"{method}; use greedy, or {marginal}"
        )
