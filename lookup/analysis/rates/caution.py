"""When the design alone shows that `sup` may be far more conservative than the other exact methods."""

from collections.abc import Sequence

# Equal groups at evenly spaced scores stay under 3, and so does a control up to three times an arm.
_LONE_EVENT = 3.5
_CAUTION = (
    "With {} the p-value of method sup can be many times that of other exact methods, as rates near 0 or 1 "
    "decide it. Method berger-boos or conditional avoids that; choose before seeing the data."
)


def _lone_event(trials: Sequence[int], scores: Sequence[float]) -> float:
    """The square of the largest z that one single event can give."""
    subjects, width = sum(trials), max(scores) - min(scores)
    mean = sum(n * score for n, score in zip(trials, scores, strict=True)) / subjects
    squares = [((score - mean) / width) ** 2 for score in scores]
    return subjects * max(squares) / sum(n * square for n, square in zip(trials, squares, strict=True))


def of_arms(trials: Sequence[int], statistic: str, method: str) -> str | None:
    n0, *sizes = trials
    unequal = max(max(sizes) / n0, n0 / min(sizes)) >= _LONE_EVENT
    return _CAUTION.format("groups this unequal") if unequal and method == "sup" and statistic != "fisher" else None


def of_trend(trials: Sequence[int], scores: Sequence[float], method: str) -> str | None:
    uneven = method == "sup" and _lone_event(trials, scores) >= _LONE_EVENT
    return _CAUTION.format("scores this skewed, or groups this unequal,") if uneven else None
