"""Which of a study's groups form the series of doses that a trend, or a test from the top dose down, runs along."""

from collections.abc import Sequence


def series_of(sizes: Sequence[int], scores: Sequence[float | None]) -> list[int]:
    """Return the places of the control and of the groups above its dose that have data, by rising dose.

    The list is empty if there is no such group, or if two share a dose.
    """
    control_dose = scores[0]
    if not sizes[0] or control_dose is None:
        return []
    above = [
        (dose, place) for place, dose in enumerate(scores) if sizes[place] and dose is not None and dose > control_dose
    ]
    if not above or len({dose for dose, _ in above}) < len(above):
        return []
    return [0, *(place for _, place in sorted(above))]
