"""The sizes that a search for a sample size tries. Exact power is not monotone in n, so one crossing is not enough.

In large groups the probit of the power is about a straight line in √n, with small saw-teeth on it.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from statistics import NormalDist

from precompute.model.errors import LimitError

Report = Callable[[int, int, float], None]
probit = NormalDist().inv_cdf

# The saw-teeth of exact power are a few hundredths high, but a quarter in small groups.
_SMALL = 60
_LARGEST_TOOTH = 0.25
_STEEPEST = 3  # a tooth's rise, against the line's
_NEIGHBOURS = 8  # sizes always tried under the first that reaches the target, as narrow teeth hide there
_RETREAT = 0.85  # from a size whose power is refused
_WORST_GUESS = 4  # times too large; the normal approximation ignores that many arms have many chances


def _horizon(n: int) -> int:
    return n + max(10, n // 5)


class Search:
    """Up to `last`, which falls when a power is refused. The line runs from −`z_alpha` to the target at `guess`."""

    def __init__(
        self, power_at: Callable[[int], float], target: float, z_alpha: float, guess: float, last: int
    ) -> None:
        self._power_at = power_at
        self._target = target
        self.guess = guess
        self.last = last
        self._rise = max(z_alpha + probit(target), 1.0)
        self.powers: dict[int, float] = {}
        self.refusal: LimitError | None = None

    def run(self, every: int, report: Report) -> list[int]:
        """The sizes to report on: all from 1 if the target is reached by about `every`. Empty if it is hopeless."""
        end = self._near_crossing()
        if not end or (end > _SMALL and max(self.powers.values()) < self._target - _LARGEST_TOOTH):
            return []
        if end > every:
            tried = self._in_steps(report)
            if (end := min(filter(self._reaches, tried), default=end)) > 1.1 * every:
                return tried
        return self._every_size(end, every, report)

    def _is_computed(self, n: int, power_at: Callable[[int], float] | None = None) -> bool:
        if n not in self.powers and n <= self.last:
            try:
                self.powers[n] = (power_at or self._power_at)(n)
            except LimitError as error:
                if n < max(self.powers, default=0) or n == 1:
                    raise
                self.last = n - 1
                self.refusal = self.refusal or error
        return n in self.powers

    def _reaches(self, n: int) -> bool:
        return self.powers[n] >= self._target

    def _gap(self, n: int) -> float:
        """In probits above the target, kept near the line where the power is 0 or 1."""
        gap = probit(min(max(self.powers[n], 1e-300), 1 - 1e-16)) - probit(self._target)
        return min(max(gap, -self._rise), self._rise)

    def _near_crossing(self) -> int:
        """Follows the line to a size that reaches the target, or as far as it is worth going."""
        n = math.ceil(min(self.guess, self.last))
        short = 0  # the last size that fell short of the target
        growth = 0.002
        while short < n:
            if not self._is_computed(n):
                if self.guess > self.last * (1 / _RETREAT if self.powers else _WORST_GUESS):
                    break
                n = max(int(_RETREAT * n), (short + n) // 2)
                continue
            self.guess = n / max(1 + self._gap(n) / self._rise, 0.5) ** 2
            if self._reaches(n) and (self.guess > 0.9 * n or short or n <= _SMALL):
                return n
            if self._reaches(n):
                most = min(n - 1, self.last)
            else:
                most = self.last
                short = n
                growth *= 2
            n = min(math.ceil(self.guess * (1 + growth)), most)
        return min((n for n in self.powers if self._reaches(n)), default=short)

    def _every_size(self, end: int, enough: int, report: Report) -> list[int]:
        """From n = 1 until the target has held for a while, or was reached by n = `enough`. Sizes share the cores."""
        from precompute.kernels.lookahead import looking_ahead  # loads NumPy

        def power_at(size: int) -> float:
            later = range(size + 1, min(end, self.last) + 1)
            return lookahead.result(size, (each for each in later if each not in self.powers))

        n = 0
        with looking_ahead(self._power_at) as lookahead:
            while n < end and self._is_computed(n + 1, power_at):
                n += 1
                if not self._reaches(n):
                    end = max(end, n + 1)
                elif n == 1 or not self._reaches(n - 1):
                    end = _horizon(n)
                if n == enough and any(map(self._reaches, range(1, n + 1))):
                    end = n
                report(n, min(end, self.last), (n / min(end, self.last)) ** 2)
        return list(range(1, n + 1))

    def _in_steps(self, report: Report) -> list[int]:
        """Tries sizes between those tried, wherever a tooth could cross the target, down to single subjects."""
        self._is_computed(1)
        while (n := self._next_size()) is not None:
            self._is_computed(n)
            count = len(self.powers)
            expected = max(5 * int(math.log(n + 1)), count + 1)
            report(count, expected, count / expected)
        return sorted(self.powers)

    def _next_size(self) -> int | None:
        """First at a crossing, then next to it, then where a tooth as tall as any seen could hide, then beyond."""
        tried = sorted(self.powers)
        reached = [n for n in tried if self._reaches(n)]
        first = min(reached, default=tried[-1])
        last_short = max(set(tried) - set(reached), default=0)
        climb = _STEEPEST * self._rise / math.sqrt(first)
        steps = [(one, other, self._gap(one), self._gap(other)) for one, other in pairwise(tried)]
        jump = max([0.0, *(above - below - climb * (b**0.5 - a**0.5) for a, b, below, above in steps)])
        steps = [step for step in steps if step[1] - step[0] > 1 and (step[1] <= first or step[0] >= last_short)]
        for one, other, below, above in steps:
            if self._reaches(other) and not self._reaches(one):
                share = min(max(below / (below - above or -1), 0.1), 0.9)
                return min(max(round(one + share * (other - one)), one + 1), other - 1)
        for n in range(first - 1, max(first - _NEIGHBOURS - 1, 0), -1):
            if reached and n not in self.powers:
                return n
        for one, other, below, above in steps:
            if other <= first and (safe := (one**0.5 + max(-below - jump, 0) / climb) ** 2) < other - 1:
                return max(int(safe), one + 1)
            if other > first and (safe := max(other**0.5 - max(above - jump, 0) / climb, 0) ** 2) > one + 1:
                return min(math.ceil(safe), other - 1)
        # After a refusal, the sizes just under it would be the slowest of all.
        end = min(_horizon(last_short + 1), self.last)
        return end if reached and end > tried[-1] and not self.refusal else None
