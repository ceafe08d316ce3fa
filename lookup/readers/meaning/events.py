"""Incidence from records: a subject counts once in a finding, and one without a record is unaffected."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping

from lookup.groups.names import folded
from lookup.readers.meaning.counts import Findings, Tallies
from lookup.readers.meaning.grades import Grades, labels_of, scale_of
from lookup.readers.meaning.groups import Key
from lookup.readers.meaning.joined import Joined, keys_of
from lookup.readers.meaning.responses import binary_column
from lookup.readers.meaning.selection import complete_rows
from precompute.model.errors import InputError

ANY_EVENT = "Any event"

_NOTHING = re.compile(r"none|nil|normal|unremarkable|no (adverse )?(events?|findings?|abnormalit\w+|aes?)( \w+)?")
_Worst = dict[int, int | None]  # an affected subject's row -> its grade


def read_events(joined: Joined, scores: object, *, any_event: bool = False) -> Findings:
    """Where the records name a tissue, one without a response of yes shows no more than that it was examined."""
    examined_by = joined.examined_by
    strata, members = joined.strata(), joined.groups.members.tolist()
    sizes = Counter(zip(strata, members, strict=True))
    examined: dict[tuple[Key, Key], set[int]] = {}
    found: dict[tuple[Key, Key], _Worst] = {}
    scale = scale_of(joined.records) if "grade" in joined.records.places else {}
    for owner, event, affected, grade in _records(joined, scale):
        events = [event[:depth] + (ANY_EVENT,) * (len(event) - depth) for depth in range(len(event) * any_event)]
        for each in (*events, event):
            examined.setdefault((strata[owner], each[:examined_by]), set()).add(owner)
            if affected or not examined_by:
                worst = found.setdefault((strata[owner], each), {})
                worst |= {owner: max(worst.get(owner) or 0, grade or 0) or None} if affected else {}
    if not found:
        raise InputError(f"{joined.records.name} has no record of a finding, so there is nothing to test")
    reading, doses = joined.settled(scores)
    names, counts, grades, at_risk = joined.groups.names, Tallies(), Grades({}, labels_of(scale)), {}
    for (stratum, event), worst in found.items():
        key = joined.key(stratum, event)
        at_risk[key] = {name: sizes[stratum, group] for group, name in enumerate(names) if sizes[stratum, group]}
        seen = (
            Counter(names[members[row]] for row in examined[stratum, event[:examined_by]])
            if examined_by
            else at_risk[key]
        )
        grades.counts[key] = {name: Counter() for name in at_risk[key]}
        for row, grade in worst.items():
            grades.counts[key][names[members[row]]][grade] += 1
        counts[key] = {name: (graded.total(), seen[name]) for name, graded in grades.counts[key].items()}
    by_key = doses and {joined.key(stratum, event): doses.get(stratum, {}) for stratum, event in found}
    return Findings(counts, by_key, reading, {}, grades=grades if scale else None, sizes=at_risk)


def _records(joined: Joined, scale: Mapping[str, int | None]) -> Iterator[tuple[int, Key, bool, int | None]]:
    records = joined.records
    complete = complete_rows(records, "subject", flags=["response"])
    owners = dict(zip(records.rows.tolist(), joined.owners, strict=True))
    everywhere = [1] * len(complete.rows)
    responses = binary_column(complete, "response").tolist() if "response" in complete.places else everywhere
    grades = [scale[text] for text in complete.texts("grade")] if scale else [None] * len(everywhere)
    events = keys_of(complete)
    empty = {event for event in set(events) if event and _NOTHING.fullmatch(folded(event[-1]))}
    empty &= {event for event, yes in zip(events, responses, strict=True) if yes}  # the others show who was examined
    if empty:
        records.warn(f"took {', '.join(sorted({repr(event[-1]) for event in empty}))} for no event")
    for row, event, response, grade in zip(complete.rows.tolist(), events, responses, grades, strict=True):
        if event not in empty:
            yield owners[row], event, bool(response) and grade != 0, grade
