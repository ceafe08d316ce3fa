"""Which columns of a table hold pairs: by their headings, or else as a question that their cells propose."""

from collections.abc import Iterator, Sequence
from itertools import combinations, permutations
from typing import NamedTuple

import numpy as np

from lookup.groups.questions import Answer, Question
from lookup.readers.formats.columns import dense, distinct
from lookup.readers.meaning.contents import YES_OR_NO, plain_word, texts_in
from lookup.readers.meaning.headings import FREQUENCY, GROUP, RESPONSE, SUBJECT, Layout, places_named, words
from lookup.readers.meaning.opening.header import candidates_for
from lookup.readers.meaning.table import DataTable

# A control's heading goes only with a treatment's of its own kind: beside baseline, treatment may name a trial's arms.
OPPOSITES = (
    (words("control placebo vehicle untreated sham"), words("treatment treated active drug case")),
    (words("before pre baseline pretest"), words("after post follow_up followup posttest")),
    (words("standard reference old"), words("new test")),
)
_PAIR = words("pair pair_id pairid pair_no match match_id matched_set")
_CONDITION = (*GROUP["group"], "condition")
_OCCASION = words("time timepoint time_point visit occasion phase method test")
_MOST_ANSWERS = 6
_MOST_COLUMNS = 40  # that are looked at
_MOST_ROWS = 0.7  # the share of the rows that must come in twos

LAYOUTS = [
    *(
        Layout("subjects", {"subject": subject, "group": condition, **RESPONSE})
        for subject in (_PAIR, SUBJECT["subject"])
        for condition in (_CONDITION, _OCCASION)
    ),
    *(
        Layout(
            "pairs",
            {"control": control, "treatment": treatment},
            {"count": (*FREQUENCY["count"], "pairs"), "subject": (*_PAIR, *SUBJECT["subject"])},
        )
        for control, treatment in OPPOSITES
    ),
]


class SettledByControl(Question):
    """The user has named the control's column, and one other column alone holds such responses."""


class _Proposal(NamedTuple):
    meaning: str
    places: dict[str, int]  # by role


def ask_for_pairs(table: DataTable, layouts: Sequence[Layout]) -> Question | None:
    """Return the question of which columns hold the pairs, or None if no columns could."""
    if not len(table.rows):
        return None
    options = table.options
    named = {role: places_named(name, table.headings) for role, name in options.headings.items() if name}
    places = [place for place in table.unused(unnamed=True) if place < _MOST_COLUMNS]
    responses = {place: texts for place in places if 0 < len(texts := _responses(table, place)) <= 3}
    proposals = [*_two_rows(table, places, responses), *_one_row(table, responses)]
    proposals = [each for each in proposals if all(each.places.get(role) in found for role, found in named.items())]
    controls = [] if options.control is None else places_named(str(options.control), table.headings)
    if controls:
        proposals = [each for each in proposals if each.places.get("control") in controls]
    if not proposals:
        return None
    answers = [
        Answer(meaning, {"columns": {role: table.label(place) for role, place in by_role.items()}})
        for meaning, by_role in proposals[:_MOST_ANSWERS]
    ]
    found = table.listed_headings()
    problem = f"{table.name}: no heading says where the control's and the treatment's responses are; found {found}"
    kind = SettledByControl if controls and len(answers) == 1 else Question
    return kind(problem, [], answers)


def _responses(table: DataTable, place: int) -> set[str]:
    return set(map(plain_word, texts_in(table, place)))


def _one_row(table: DataTable, responses: dict[int, set[str]]) -> Iterator[_Proposal]:
    """Two columns of the same two words, or both of yes and no, in either order."""
    for both in sorted(combinations(responses, 2), key=lambda both: both[1] - both[0]):
        texts = responses[both[0]] | responses[both[1]]
        is_shared = bool(responses[both[0]] & responses[both[1]])
        if texts <= YES_OR_NO.keys() or len(texts) == 2 or (len(texts) == 3 and is_shared):
            for control, treatment in permutations(both):
                meaning = f"if {table.label(control)} is the control's, and {table.label(treatment)} the treatment's"
                yield _Proposal(meaning, {"control": control, "treatment": treatment})


def _two_rows(table: DataTable, places: list[int], responses: dict[int, set[str]]) -> Iterator[_Proposal]:
    """A column whose cells come twice, another that tells the two rows apart, and a response."""
    levels = {place: dense(table.identities(place)) for place in places}
    known = candidates_for("response", RESPONSE["response"], table.headings, table.options)
    likeliest_first = sorted(responses, key=lambda place: (place not in known, -place))
    for subject in places:
        sizes = np.bincount(levels[subject])
        if len(sizes) < 3 or 2 * np.count_nonzero(sizes == 2) < _MOST_ROWS * len(table.rows):
            continue
        conditions = [place for place in responses if distinct(levels[subject], levels[place]) > 0.95 * len(table.rows)]
        for response in likeliest_first:
            for condition in conditions:
                if len({subject, condition, response}) == 3:
                    meaning = (
                        f"if each {table.label(subject)} has a row for each {table.label(condition)}, "
                        f"and {table.label(response)} is the response"
                    )
                    yield _Proposal(meaning, {"subject": subject, "group": condition, "response": response})
