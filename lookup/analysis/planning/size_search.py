"""The sizes that a search for a sample size tries. Exact power is not monotone in n, so it tries all that it can."""

import math
from collections.abc import Callable

PowerAt = Callable[[int], float]
Report = Callable[[int, int, float], None]

# The saw-teeth of exact power are a few hundredths high, but a quarter in small groups.
_SMALL, _LARGEST_TOOTH = 60, 0.25


def enough(power_at: PowerAt, target: float, last: int) -> int | None:
    """An n at which the target is reached, or `last` if it may be on the way; None if it is plainly out of reach."""
    tried = [1]
    while power_at(tried[-1]) < target and tried[-1] < last:
        tried.append(min(math.ceil(1.4 * tried[-1]), last))
    hopeless = last > _SMALL and all(power_at(n) < target - _LARGEST_TOOTH for n in [*tried, *range(last - 3, last)])
    return None if hopeless else tried[-1]


def _horizon(n: int, last: int) -> int:
    return min(n + max(10, n // 5), last)


def every_size(power_at: PowerAt, target: float, end: int, last: int, report: Report) -> list[int]:
    """From n = 1 until the target has held for a while."""
    n = 0
    while n < end:
        n += 1
        if power_at(n) < target:
            end = max(end, min(n + 1, last))
        elif n == 1 or power_at(n - 1) < target:
            end = _horizon(n, last)
        report(n, end, (n / end) ** 2)
    return list(range(1, n + 1))


def in_steps(power_at: PowerAt, target: float, end: int, last: int, report: Report) -> list[int]:
    """Steps of 5% far from the target and of 0.1% near it; each crossing is then bisected to the subject."""
    tried, n = [1], 1
    while n < end:
        gap = abs(power_at(n) - target)
        earlier, n = n, min(n + max(n // (20 if gap > 0.08 else 200 if gap > 0.015 else 1000), 1), end)
        if power_at(n) < target:
            end = max(end, min(n + n // 20, last))
        elif power_at(earlier) < target:
            while n - earlier > 1:
                middle = (earlier + n) // 2
                earlier, n = (middle, n) if power_at(middle) < target else (earlier, middle)
            tried += [] if earlier == tried[-1] else [earlier]
            end = _horizon(n, last)
        tried.append(n)
        report(n, end, (n / end) ** 4)
    return tried
