"""Which column has each role. All whose headings fit one are rivals: they agree, or the user decides."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lookup.groups import doubts
from lookup.groups.names import names_a_control
from lookup.groups.questions import Answer, Question
from lookup.readers.formats import cells
from lookup.readers.formats.columns import distinct
from lookup.readers.meaning.contents import could_hold, counts_rows, follows_from, numbers_as, numbers_in, texts_in
from lookup.readers.meaning.headings import (
    DEATHS,
    SUBJECT,
    bare,
    is_qualified,
    is_weak,
    places_of,
    suggests,
    unqualified,
    words,
)
from lookup.readers.meaning.opening.header import Match
from lookup.readers.meaning.roles.agreement import agree, in_one_order
from lookup.readers.meaning.table import DataTable

_LOOKALIKES = {
    "sd": (r"(^|_)(s\.?e\.?(m\.?)?|stderr|std\.?_err\w*|standard_error)($|_)", "standard errors, which are SD / √n"),
    "successes": (r"%|(^|[_(])(pct|percent\w*)\b", "percentages"),
}
_NAMES_OF_RATES = words("mortality immobility immobilisation immobilization incidence")

Rivals = dict[str, list[int]]  # by role


def assign_roles(table: DataTable, matches: Sequence[Match], settled: dict[str, int]) -> DataTable:
    """Return the table with a column for each role of one layout. `settled` are the roles that options have given."""
    match, rivals = _fitting_layout(table, matches)
    if "group" in rivals and "score" in rivals:
        if _is_an_exposure(table, rivals["score"][0], rivals["group"][0]):
            del rivals["score"]
        elif all(len(texts_in(table, place)) == 1 for place in rivals["group"]):
            del rivals["group"]  # it names the test item, and the doses are the groups
    firsts = {role: places[0] for role, places in rivals.items()}
    table = replace(table, shape=match.layout.shape, places=firsts | settled)
    for role, places in rivals.items():
        if role == "subject":
            table = table.with_roles({role: _finest_id(table, places)})
        elif len(places) > 1:
            table = _among_rivals(table, role, places, required=role in match.layout.required)
    for role in table.present(*match.layout.required):
        if role not in table.options.headings and is_weak(role, table.heading(role)):
            _confirm_weak(table, role)
    _confirm_counts(table)
    _warn_of_misnamed(table)
    return table


# The layout


def _fitting_layout(table: DataTable, matches: Sequence[Match]) -> tuple[Match, Rivals]:
    """Return the first layout whose columns can hold their roles. If none can, the first: its errors name the cell."""
    fits = [(match, _able_columns(table, match, matches)) for match in matches]
    complete = [(match, able) for match, able in fits if all(able[role] for role in match.layout.required)]
    match, able = min(complete or fits[:1], key=lambda fit: _rests_on_deaths(table, fit[1]))
    return match, {role: places or match.candidates[role][:1] for role, places in able.items()}


def _able_columns(table: DataTable, match: Match, matches: Sequence[Match]) -> Rivals:
    """Return the candidates whose cells can hold their role."""
    is_contested = len({frozenset(each.layout.required) - {"group", "score"} for each in matches}) > 1
    has_values = any("value" in each.layout.required for each in matches)  # a response may then be a measurement

    def is_able(role: str, place: int) -> bool:
        alone = len(match.candidates[role]) == 1
        if role in table.options.headings or role == "subject" or (alone and not is_contested):
            return True
        if role in match.layout.required and _is_counter(table, role, place, alone=alone):
            return False
        if _is_own(table, role, place) and not (role == "response" and has_values):
            return True
        return (alone and role in ("group", "score", "unit")) or could_hold(table, role, place)

    able = {role: [place for place in places if is_able(role, place)] for role, places in match.candidates.items()}
    if able.get("successes") and able.get("trials") and "successes" not in table.options.headings:
        counts = [place for place in able["successes"] if not _is_a_derived_rate(table, place, able)]
        able["successes"] = counts or able["successes"]
    return able


def _is_a_derived_rate(table: DataTable, place: int, able: Rivals) -> bool:
    if bare("successes", table.headings[place]) not in _NAMES_OF_RATES:
        return False
    return any(follows_from(table, place, x, n) for x in able["successes"] if x != place for n in able["trials"])


def _is_own(table: DataTable, role: str, place: int) -> bool:
    """Whether its heading is the role's own name."""
    return cells.heading_of(table.headings[place]) == role


def _is_counter(table: DataTable, role: str, place: int, *, alone: bool) -> bool:
    """Counts may well rise by one. Under a weak heading in the first column, or R's X, they are row numbers."""
    heading = table.headings[place]
    is_suspect = is_weak(role, heading) and (place == 0 or (heading == "X" and not alone))
    return is_suspect and counts_rows(table, place)


def _rests_on_deaths(table: DataTable, able: Rivals) -> bool:
    """Beside a response, a column like `died` is one more fact about a subject."""
    headings = [bare("successes", table.headings[place]) for place in able.get("successes", [])]
    return bool(headings) and all(heading in DEATHS for heading in headings)


def _is_an_exposure(table: DataTable, dose: int, group: int) -> bool:
    """A concentration that was measured in each tank is a covariate beside the groups."""
    if "score" in table.options.headings or not is_qualified("score", table.headings[dose]):
        return False
    return distinct(table.codes_at([group, dose])) > distinct(table.identities(group))


# Several columns for one role


def _finest_id(table: DataTable, places: list[int]) -> int:
    """Ids do not contradict each other: some just number the subjects within a site or cage."""
    named = [place for place in places if not is_weak("subject", table.headings[place])] or places
    return named[0] if len(named) == 1 else max(named, key=lambda place: len(texts_in(table, place)))


def _among_rivals(table: DataTable, role: str, places: list[int], *, required: bool) -> DataTable:
    first = places[0]
    others = [place for place in places[1:] if not agree(table, role, first, place)]
    if not others:
        return table.with_roles({role: _best_of_equals(table, role, places)})
    question = _which(table, role, [first, *others])
    winner = _winner(table, role, first, others)
    if winner is not None:
        if role == "group" and not _names_a_control(table, winner) and _names_a_control(table, others[0]):
            doubts.offer(_which(table, role, [*others, first]))
        taken = f"took {table.headings[winner]}, but --column {role}=HEADING decides"
        table.warn(f"{' and '.join(question.columns)} could each be {role}; {taken}")
        return table.with_roles({role: winner})
    if role != "score":
        raise question
    # The doses may not be needed, or only their order.
    if all(in_one_order(table, first, place) for place in others):
        return replace(table, dose_question=question)
    if required:
        raise question
    return replace(table.without(role), dose_question=question)


def _best_of_equals(table: DataTable, role: str, places: list[int]) -> int:
    """Return the most complete. Codes like A and B will do, unless only the names show where the control is."""
    if role == "group" and not table.has("score") and table.options.control is None:
        naming = [place for place in places if _names_a_control(table, place)]
        if naming and not names_a_control(table.text_in(0, naming[0])):
            places = naming
    return min(places, key=lambda place: table.with_roles({role: place}).holds(role, cells.is_missing).sum())


def _names_a_control(table: DataTable, place: int) -> bool:
    return any(map(names_a_control, texts_in(table, place)))


def _winner(table: DataTable, role: str, first: int, others: list[int]) -> int | None:
    """Return the column that is taken with a warning: a plain heading beside qualified ones, or the role's own."""
    if not is_qualified(role, table.headings[first]) and all(is_qualified(role, table.headings[at]) for at in others):
        return first
    if [place for place in (first, *others) if _is_own(table, role, place)] != [first]:
        return None
    if role in table.options.headings:
        return None
    # A score that neither rises nor falls with the dose is a finding's, such as a severity.
    if role == "score" and len(others) == 1 and not any(in_one_order(table, first, others[0], s) for s in (1, -1)):
        return others[0]
    return first


def _which(table: DataTable, role: str, places: Sequence[int]) -> Question:
    if role == "score":  # of amounts and their labels, the amounts
        places = sorted(places, key=lambda place: bool(np.isnan(numbers_in(table, place)).any()))
    headings = [table.headings[place] for place in places]
    answers = [Answer(f"for {name}", {"columns": {role: name}}) for name in map(table.label, places)]
    if role in ("successes", "failures", "response") and all(is_qualified(role, name) for name in headings):
        answers.reverse()  # of several times, the last
    return table.question(f"the columns {' and '.join(headings)} could each be {role}", headings, answers)


# Headings that may mislead


def _confirm_weak(table: DataTable, role: str) -> None:
    """A heading that means many things does not win by default."""
    place = table.places[role]
    if role == "subject":  # subjects may well be numbered 1, 2, 3
        named = [other for other in places_of(role, SUBJECT[role], table.headings) if other in table.unused()]
        if named and counts_rows(table, place) and not agree(table, role, place, named[0]):
            raise _which(table, role, [*named, place])
        return
    is_counter = _is_counter(table, role, place, alone=True)
    suspects = [other for other, heading in table.unused().items() if is_counter or suggests(role, heading)]
    rivals = [other for other in suspects if _could_be_meant(table, role, other)]
    if _is_counter(table, role, place, alone=not rivals):
        question = _which(table, role, [*rivals, place])
        problem = f"{table.heading(role)} looks like the numbers of the rows"
        problem += f", and no other heading says which column is {role}"
        raise table.question(problem, question.columns, question.answers)
    if rivals:
        raise _which(table, role, [place, *rivals] if role == "trials" else [*rivals, place])


def _could_be_meant(table: DataTable, role: str, place: int) -> bool:
    """Whether the cells of this column fit the role, and say something else than the columns that have one."""
    if place in table.filter_columns() or not could_hold(table, role, place) or counts_rows(table, place):
        return False
    if any(agree(table, role, place, other) for other in table.places.values()):
        return False
    if len(texts_in(table, place)) == 1 and role != "trials":
        return False
    if not table.has("successes", "trials"):
        return True
    if follows_from(table, place, table.places["successes"], table.places["trials"]):
        return False
    if role == "trials":
        return not (numbers_in(table, place) < numbers_as(table, "successes")).any()
    return not (numbers_in(table, place) > numbers_as(table, "trials")).any()


def _confirm_counts(table: DataTable) -> None:
    """Under a heading like mortality, 5, 10 and 20 among 20 animals may be percentages."""
    if not table.has("successes", "trials") or "successes" in table.options.headings:
        return
    heading = table.heading("successes")
    if unqualified("successes", heading) not in _NAMES_OF_RATES:
        return
    x = numbers_as(table, "successes")
    n = numbers_as(table, "trials")
    if (x > 0).sum() < 2 or (n == 100).all() or (x * n % 100 != 0).any() or (x > n).any():
        return
    problem = f"{heading} could hold percentages, which are not read"
    if unqualified("successes", heading) in DEATHS:
        raise table.question(problem, [heading], [Answer("if it holds counts", {"columns": {"successes": heading}})])
    table.warn(f"{problem}; took it for counts, which --column successes={heading} confirms")


def _warn_of_misnamed(table: DataTable) -> None:
    """The user's choice stands."""
    for role, (pattern, what) in _LOOKALIKES.items():
        if table.options.headings.get(role) and re.search(pattern, cells.heading_of(table.heading(role))):
            table.warn(f"took {table.heading(role)} for {role}, as asked, though it seems to hold {what}")
