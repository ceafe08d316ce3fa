"""Incidence from records: a subject counts once in a finding, and one without a record is unaffected."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from lookup.groups.names import folded
from lookup.readers.meaning.outcomes.counts import Findings, Tallies
from lookup.readers.meaning.outcomes.grades import Grades, labels_of, scale_of
from lookup.readers.meaning.outcomes.responses import binary_column
from lookup.readers.meaning.rows.groups import Key
from lookup.readers.meaning.rows.selection import complete_rows
from lookup.readers.meaning.studies.joined import Joined, keys_of
from precompute.model.errors import InputError

ANY_EVENT = "Any event"

_NOTHING = re.compile(r"none|nil|normal|unremarkable|no (adverse )?(events?|findings?|abnormalit\w+|aes?)( \w+)?")
_Worst = dict[int, int | None]  # an affected subject's row -> its worst grade
_Finding = tuple[Key, Key]  # a stratum and an event


class _Record(NamedTuple):
    owner: int
    event: Key
    is_affected: bool
    grade: int | None


def read_events(joined: Joined, scores: object, *, any_event: bool = False) -> Findings:
    """Where the records name a tissue, one without a response of yes shows no more than that it was examined."""
    scale = scale_of(joined.records) if joined.records.has("grade") else {}
    affected, examined = _subjects_by_finding(joined, scale, any_event=any_event)
    if not affected:
        raise InputError(f"{joined.records.name} has no record of a finding, so there is nothing to test")
    reading, doses = joined.settled(scores)
    group_of = joined.group_names()
    enrolled = Counter(zip(joined.strata(), group_of, strict=True))
    counts = Tallies()
    grades = Grades({}, labels_of(scale))
    sizes: dict[Key, dict[str, int]] = {}
    for (stratum, event), worst in affected.items():
        key = joined.key(stratum, event)
        sizes[key] = {name: enrolled[stratum, name] for name in joined.groups.names if enrolled[stratum, name]}
        trials = sizes[key]
        if joined.examined_by:
            trials = Counter(group_of[row] for row in examined[stratum, event[: joined.examined_by]])
        grades.counts[key] = {name: Counter() for name in sizes[key]}
        for row, grade in worst.items():
            grades.counts[key][group_of[row]][grade] += 1
        counts[key] = {name: (graded.total(), trials[name]) for name, graded in grades.counts[key].items()}
    by_key = doses and {joined.key(stratum, event): doses.get(stratum, {}) for stratum, event in affected}
    return Findings(counts, by_key, reading, {}, grades=grades if scale else None, sizes=sizes)


def _subjects_by_finding(
    joined: Joined, scale: Mapping[str, int | None], *, any_event: bool
) -> tuple[dict[_Finding, _Worst], dict[_Finding, set[int]]]:
    """Return the affected subjects of each finding, and the examined ones of each tissue."""
    strata = joined.strata()
    affected: dict[_Finding, _Worst] = {}
    examined: dict[_Finding, set[int]] = defaultdict(set)
    for record in _records(joined, scale):
        stratum = strata[record.owner]
        for event in _with_wider_events(record.event) if any_event else [record.event]:
            examined[stratum, event[: joined.examined_by]].add(record.owner)
            if record.is_affected:
                worst = affected.setdefault((stratum, event), {})
                worst[record.owner] = max(worst.get(record.owner) or 0, record.grade or 0) or None
            elif not joined.examined_by:  # the finding is listed, even if nobody has it
                affected.setdefault((stratum, event), {})
    return affected, examined


def _with_wider_events(event: Key) -> list[Key]:
    """Return any event at all, any event of its organ and so on, and at last the event itself."""
    return [event[:depth] + (ANY_EVENT,) * (len(event) - depth) for depth in range(len(event) + 1)]


def _records(joined: Joined, scale: Mapping[str, int | None]) -> Iterator[_Record]:
    owners = dict(zip(joined.records.rows.tolist(), joined.owners, strict=True))
    table = complete_rows(joined.records, "subject", flags=["response"])
    responses = binary_column(table, "response").tolist() if table.has("response") else [1] * len(table.rows)
    grades = [scale[text] for text in table.texts("grade")] if scale else [None] * len(table.rows)
    events = keys_of(table)
    # Those with the response no stay, as they show who was examined.
    claimed = {event for event, response in zip(events, responses, strict=True) if response}
    empty = {event for event in claimed if event and _NOTHING.fullmatch(folded(event[-1]))}
    if empty:
        table.warn(f"took {', '.join(sorted({repr(event[-1]) for event in empty}))} for no event")
    for row, event, response, grade in zip(table.rows.tolist(), events, responses, grades, strict=True):
        if event not in empty:
            yield _Record(owners[row], event, bool(response) and grade != 0, grade)
