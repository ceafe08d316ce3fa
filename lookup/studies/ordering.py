"""Which findings a study shows, and in what order."""

import re
from collections import Counter
from collections.abc import Collection
from fractions import Fraction

from lookup.readers.meaning.counts import Findings, Tallies
from lookup.readers.meaning.events import ANY_EVENT
from lookup.readers.meaning.groups import Key
from lookup.readers.meaning.parameters import Parameters
from lookup.studies.request import refuse
from precompute.model import checks
from precompute.model.errors import InputError

SORTS = ("rows", "name", "frequency")


def arranged(found: Findings | Parameters, sort: str, percent: float | None, fixed: int) -> Findings | Parameters:
    """The first `fixed` keys name the tables."""
    if isinstance(found, Parameters):
        refuse("measurements", sort=sort == "frequency" and sort, min_percent=percent)
        return (
            found._replace(found={key: found.found[key] for key in _by_name(found.found)}) if sort == "name" else found
        )
    counts = found.counts if percent is None else _frequent(found.counts, checks.finite("min_percent", percent))
    keys = _by_frequency(counts, fixed) if sort == "frequency" else _by_name(counts) if sort == "name" else counts
    return found._replace(counts={key: counts[key] for key in keys})


def _frequent(counts: Tallies, percent: float) -> Tallies:
    """Those that at least this share of some group has."""
    if not 0 <= percent <= 100:
        raise InputError(f"min_percent must lie between 0 and 100, got {percent:g}")
    least = checks.typed_decimal(percent) / 100
    kept = {key: each for key, each in counts.items() if any(n and Fraction(x, n) >= least for x, n in each.values())}
    if not kept:
        raise InputError(f"no finding reaches {percent:g}% in any group")
    return kept


def _by_name(keys: Collection[Key]) -> list[Key]:
    """Numbers, such as days, by their size."""
    return sorted(keys, key=lambda key: list(map(_rank, key)))


def _rank(cell: str) -> tuple[int, list[float | str]]:
    parts = re.split(r"((?:^-)?\d+(?:\.\d+)?)", cell.casefold())
    return cell != ANY_EVENT, [float(part) if place % 2 else part for place, part in enumerate(parts)]


def _by_frequency(counts: Tallies, fixed: int) -> list[Key]:
    """Within each heading, and the headings too, but for the first `fixed`. A heading's own row gives its frequency."""
    weights: Counter[Key] = Counter()
    for key, by_group in counts.items():
        weights.update(
            dict.fromkeys((key[:depth] for depth in range(1, len(key) + 1)), sum(x for x, _ in by_group.values()))
        )
    for key, by_group in counts.items():
        if ANY_EVENT in key:
            weights[key[: key.index(ANY_EVENT)]] = sum(x for x, _ in by_group.values())

    def rank(key: Key) -> list[object]:
        return [
            (cell != ANY_EVENT, -weights[key[: at + 1]] * (at >= fixed), _rank(cell)) for at, cell in enumerate(key)
        ]

    return sorted(counts, key=rank)
