"""Which findings a study shows, and in what order."""

import re
from collections import Counter
from collections.abc import Collection
from fractions import Fraction

from lookup.readers.meaning.outcomes.counts import Findings, Tallies
from lookup.readers.meaning.rows.groups import Key
from lookup.readers.meaning.studies.events import ANY_EVENT
from lookup.readers.meaning.studies.parameters import Parameters
from lookup.studies.specification import refuse
from precompute.model import checks
from precompute.model.errors import InputError

SORTS = ("rows", "name", "frequency")


def arranged(found: Findings | Parameters, sort: str, percent: float | None, fixed: int) -> Findings | Parameters:
    """Return the findings that are shown, in order. The first `fixed` keys name the tables."""
    if isinstance(found, Parameters):
        refuse("measurements", sort=sort == "frequency" and sort, min_percent=percent)
        if sort == "rows":
            return found
        return found._replace(found={key: found.found[key] for key in _by_name(found.found)})
    counts = found.counts if percent is None else _frequent(found.counts, percent)
    keys = list(counts)
    if sort == "frequency":
        keys = _by_frequency(counts, fixed)
    elif sort == "name":
        keys = _by_name(counts)
    return found._replace(counts={key: counts[key] for key in keys})


def _frequent(counts: Tallies, percent: float) -> Tallies:
    """Return the findings that at least this share of some group has."""
    if not 0 <= percent <= 100:
        raise InputError(f"min_percent must lie between 0 and 100, got {percent:g}")
    least = checks.typed_decimal(percent) / 100
    kept = {key: each for key, each in counts.items() if any(n and Fraction(x, n) >= least for x, n in each.values())}
    if not kept:
        raise InputError(f"no finding reaches {percent:g}% in any group")
    return kept


def _by_name(keys: Collection[Key]) -> list[Key]:
    return sorted(keys, key=lambda key: list(map(_alphabetical, key)))


def _alphabetical(cell: str) -> tuple[bool, list[float | str]]:
    """Return what a cell sorts by: the row for any event comes first, and numbers, such as days, go by their size."""
    parts = re.split(r"((?:^-)?\d+(?:\.\d+)?)", cell.casefold())  # words and numbers in turn
    return cell != ANY_EVENT, [float(part) if place % 2 else part for place, part in enumerate(parts)]


def _by_frequency(counts: Tallies, fixed: int) -> list[Key]:
    """Order the findings within each heading, and the headings too, but for the first `fixed` keys."""
    affected = {key: sum(x for x, _ in by_group.values()) for key, by_group in counts.items()}
    frequency: Counter[Key] = Counter()
    for key, subjects in affected.items():
        for depth in range(1, len(key) + 1):
            frequency[key[:depth]] += subjects
    for key, subjects in affected.items():
        if ANY_EVENT in key:  # a heading's own row counts each subject once
            frequency[key[: key.index(ANY_EVENT)]] = subjects

    def rank(key: Key) -> list[object]:
        ranks: list[object] = []
        for place, cell in enumerate(key):
            weight = frequency[key[: place + 1]] if place >= fixed else 0
            ranks.append((cell != ANY_EVENT, -weight, _alphabetical(cell)))
        return ranks

    return sorted(counts, key=rank)
