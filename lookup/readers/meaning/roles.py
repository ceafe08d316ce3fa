"""Which column has each role. All that could have one are rivals: they agree, or the user decides."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from lookup.groups.names import folded, names_a_control
from lookup.groups.questions import Answer, Question
from lookup.readers.formats import cells
from lookup.readers.formats.columns import combined, repeats
from lookup.readers.meaning.contents import could_hold, counts_rows, follows_from, numbers_in, texts_in
from lookup.readers.meaning.doses import amount_of
from lookup.readers.meaning.header import Match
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
from lookup.readers.meaning.responses import ANSWERS
from lookup.readers.meaning.table import DataTable

_LOOKALIKES = {
    "sd": (r"(^|_)(s\.?e\.?(m\.?)?|stderr|std\.?_err\w*|standard_error)($|_)", "standard errors, which are SD / √n"),
    "successes": (r"%|(^|[_(])(pct|percent\w*)\b", "percentages"),
}
_NAMES_OF_RATES = words("mortality immobility immobilisation immobilization incidence")


def assign_roles(table: DataTable, matches: Sequence[Match], settled: dict[str, int]) -> DataTable:
    """By the first layout whose columns can hold their roles. If none can, the first: its errors name the cell."""
    contested = len({frozenset(match.layout.required) - {"group", "score"} for match in matches}) > 1
    has_values = any("value" in match.layout.required for match in matches)  # a response may be a measurement
    narrowed = [(match, _able(table, match, contested, has_values)) for match in matches]
    complete = [(match, able) for match, able in narrowed if all(able[role] for role in match.layout.required)]
    match, able = min(complete or narrowed[:1], key=lambda each: _rests_on_deaths(table, each[1]))
    able = {role: places or match.candidates[role][:1] for role, places in able.items()}
    if "group" in able and "score" in able and _is_an_exposure(table, able["score"][0], able["group"][0]):
        del able["score"]
    if {"score", "group"} <= able.keys() and all(len(texts_in(table, place)) == 1 for place in able["group"]):
        del able["group"]  # it names the test item, and the doses are the groups
    table = replace(
        table, shape=match.layout.shape, places={role: places[0] for role, places in able.items()} | settled
    )
    for role, places in able.items():
        if role == "subject":
            table = table.with_roles({role: _finest(table, places)})
        elif len(places) > 1:
            table = _among_rivals(table, role, places, required=role in match.layout.required)
    for role in match.layout.required:
        if role in table.places and role not in table.options.headings and is_weak(role, table.heading(role)):
            _confirm_weak(table, role)
    if "successes" in table.places and "successes" not in table.options.headings:
        _confirm_counts(table)
    _warn_of_misnamed(table)
    return table


def _is_an_exposure(table: DataTable, dose: int, group: int) -> bool:
    """A concentration that was measured in each tank is a covariate beside the groups."""
    if "score" in table.options.headings or not is_qualified("score", table.headings[dose]):
        return False
    groups = table.identities(group)
    return bool((repeats(groups) != repeats(combined(groups, table.identities(dose)))).any())


def _warn_of_misnamed(table: DataTable) -> None:
    """The user's choice stands."""
    for role, (pattern, what) in _LOOKALIKES.items():
        if table.options.headings.get(role) and re.search(pattern, cells.heading_of(table.heading(role))):
            table.warn(f"took {table.heading(role)} for {role}, as asked, though it seems to hold {what}")


def _able(table: DataTable, match: Match, contested: bool, has_values: bool) -> dict[str, list[int]]:
    def can(role: str, place: int, alone: bool) -> bool:
        heading = table.headings[place]
        if role in table.options.headings or role == "subject" or (alone and not contested):
            return True
        if _is_counter(table, role, place, alone) and role in match.layout.required:
            return False
        is_own = _is_own(role, heading) and not (role == "response" and has_values)
        return is_own or (alone and role in ("group", "score", "unit")) or could_hold(table, role, place)

    able = {
        role: [place for place in places if can(role, place, len(places) == 1)]
        for role, places in match.candidates.items()
    }
    if able.get("successes") and able.get("trials") and "successes" not in table.options.headings:
        places, sizes = able["successes"], able["trials"]
        rates = [at for at in places if bare("successes", table.headings[at]) in _NAMES_OF_RATES]
        derived = [at for at in rates for x in places for n in sizes if x != at and follows_from(table, at, x, n)]
        able["successes"] = [place for place in places if place not in derived] or places
    return able


def _is_own(role: str, heading: str) -> bool:
    return cells.heading_of(heading) == role


def _is_counter(table: DataTable, role: str, place: int, alone: bool) -> bool:
    """Counts may well rise by one. Under a weak heading in the first column, or R's X, they are row numbers."""
    heading = table.headings[place]
    suspect = is_weak(role, heading) and (place == 0 or (heading == "X" and not alone))
    return suspect and counts_rows(table, place)


def _rests_on_deaths(table: DataTable, able: dict[str, list[int]]) -> bool:
    """Beside a response, a column like `died` is one more fact about a subject."""
    headings = [bare("successes", table.headings[place]) for place in able.get("successes", [])]
    return bool(headings) and all(heading in DEATHS for heading in headings)


def _finest(table: DataTable, places: list[int]) -> int:
    """Ids do not contradict each other: some just number the subjects within a site or cage."""
    named = [place for place in places if not is_weak("subject", table.headings[place])] or places
    return named[0] if len(named) == 1 else max(named, key=lambda place: len(texts_in(table, place)))


def _among_rivals(table: DataTable, role: str, places: list[int], *, required: bool) -> DataTable:
    first, others = places[0], [place for place in places[1:] if not _agree(table, role, places[0], place)]
    if not others and role == "group" and "score" not in table.places and table.options.control is None:
        places = _telling_the_control(table, places)
    if not others:
        complete = min(places, key=lambda at: table.with_roles({role: at}).holds(role, cells.is_missing).sum())
        return table.with_roles({role: complete})
    own = [place for place in (first, *others) if _is_own(role, table.headings[place])]
    question = _which(table, role, [first, *others])
    in_one_order = role == "score" and all(_in_one_order(table, first, place) for place in others)
    qualified = [is_qualified(role, table.headings[place]) for place in (first, *others)]
    if not qualified[0] and all(qualified[1:]):
        table.warn(_took(table, role, question.columns, first))
        return table.with_roles({role: first})
    if own == [first] and role not in table.options.headings:
        if role == "score" and len(others) == 1 and not in_one_order and not _in_one_order(table, first, others[0], -1):
            first = others[0]  # a score that neither rises nor falls with the dose is a finding's, such as a severity
        table.warn(_took(table, role, question.columns, first))
        return table.with_roles({role: first})
    if role != "score" or (required and not in_one_order):
        raise question
    return replace(table if in_one_order else table.without(role), dose_question=question)


def _took(table: DataTable, role: str, rivals: Sequence[str], place: int) -> str:
    taken = f"took {table.headings[place]}, but --column {role}=HEADING decides"
    return f"{' and '.join(rivals)} could each be {role}; {taken}"


def _telling_the_control(table: DataTable, places: list[int]) -> list[int]:
    """Codes like A and B will do, unless another column shows that the first row is not the control's."""
    naming = [place for place in places if any(map(names_a_control, texts_in(table, place)))]
    return naming if naming and not names_a_control(table.text_in(0, naming[0])) else places


def _which(table: DataTable, role: str, places: Sequence[int]) -> Question:
    if role == "score":  # of amounts and their labels, the amounts
        places = sorted(places, key=lambda place: bool(np.isnan(numbers_in(table, place)).any()))
    headings = [table.headings[place] for place in places]
    problem = f"the columns {' and '.join(headings)} could each be {role}"
    answers = [Answer(f"for {name}", {"columns": {role: name}}) for name in map(table.label, places)]
    if role in ("successes", "failures", "response") and all(is_qualified(role, name) for name in headings):
        answers.reverse()  # of several times, the last
    return table.question(problem, headings, answers)


def _pairs(table: DataTable, one: int, other: int) -> Iterator[tuple[object, object]]:
    """The distinct pairs of cells, of which neither is missing. Most rivals differ in their first rows."""
    both = table.with_roles({"one": one, "other": other})
    for part in (both.only(np.arange(len(both.rows)) < 100), both):
        pairs = ((record.cells["one"], record.cells["other"]) for record in part.records("one", "other"))
        yield from (pair for pair in pairs if not any(map(cells.is_missing, pair)))


def _agree(table: DataTable, role: str, one: int, other: int) -> bool:
    def meaning(cell: object) -> object:
        text = cells.text_of(cell).casefold()
        amount = None if role == "pattern" else amount_of(table, cell)
        return ANSWERS[text] if role == "response" and text in ANSWERS else text if amount is None else amount

    if role == "group":
        return _same_groups(dict.fromkeys((folded(str(a)), folded(str(b))) for a, b in _pairs(table, one, other)))
    if role == "score" and bare(role, table.headings[other]) == "dose_level" and _in_one_order(table, one, other):
        levels = np.unique(numbers_in(table, other))
        if levels[0] in (0, 1) and (np.diff(levels) == 1).all():  # it only numbers the doses
            return True
    return all(meaning(a) == meaning(b) for a, b in _pairs(table, one, other))


def _same_groups(pairs: dict[tuple[str, str], None]) -> bool:
    """Two sets of labels for the same groups, with the same control."""
    ones, others = [a for a, _ in pairs], [b for _, b in pairs]
    if len(set(ones)) < len(pairs) or len(set(others)) < len(pairs):
        return False
    swapped = any(a != b and a in others and not a.isdigit() for a, b in pairs)
    own, theirs = ([at for at, name in enumerate(names) if names_a_control(name)] for names in (ones, others))
    return not swapped and (not theirs or not own or own[0] in theirs)


def _in_one_order(table: DataTable, one: int, other: int, sign: int = 1) -> bool:
    """Each dose has one value in the other column, and these never fall as it rises."""
    amounts = {(amount_of(table, b), amount_of(table, a)) for a, b in _pairs(table, one, other)}
    pairs = sorted((dose, sign * value) for dose, value in amounts if dose is not None and value is not None)
    return len(pairs) == len(amounts) and all(a < c and b <= d for (a, b), (c, d) in pairwise(pairs))


def _confirm_weak(table: DataTable, role: str) -> None:
    """A heading that means many things does not win by default."""
    place, heading = table.places[role], table.heading(role)
    if role == "subject":  # subjects may well be numbered 1, 2, 3
        named = [other for other in places_of(role, SUBJECT[role], table.headings) if other in table.unused()]
        if named and counts_rows(table, place) and not _agree(table, role, place, named[0]):
            raise _which(table, role, [*named, place])
        return
    is_counter = _is_counter(table, role, place, alone=True)
    rivals = [
        other
        for other, name in table.unused().items()
        if (is_counter or suggests(role, name)) and _could_be_meant(table, role, other)
    ]
    if _is_counter(table, role, place, alone=not rivals):
        question = _which(table, role, [*rivals, place])
        problem = f"{heading} looks like the numbers of the rows, and no other heading says which column is {role}"
        raise table.question(problem, question.columns, question.answers)
    if rivals:
        raise _which(table, role, [place, *rivals] if role == "trials" else [*rivals, place])


def _could_be_meant(table: DataTable, role: str, place: int) -> bool:
    """Whether the cells of this column fit the role, and say something else than the columns that have one."""
    places = table.places
    if place in table.filter_columns() or not could_hold(table, role, place) or counts_rows(table, place):
        return False
    if any(_agree(table, role, place, other) for other in places.values()):
        return False
    if len(texts_in(table, place)) == 1 and role != "trials":
        return False
    if not {"successes", "trials"} <= places.keys():
        return True
    if follows_from(table, place, places["successes"], places["trials"]):
        return False
    numbers, x, n = (numbers_in(table, each) for each in (place, places["successes"], places["trials"]))
    return not (numbers < x).any() if role == "trials" else not (numbers > n).any()


def _confirm_counts(table: DataTable) -> None:
    """Under a heading like mortality, 5, 10 and 20 among 20 animals may be percentages."""
    heading = table.heading("successes")
    if unqualified("successes", heading) not in _NAMES_OF_RATES or "trials" not in table.places:
        return
    x, n = (numbers_in(table, table.places[role]) for role in ("successes", "trials"))
    if (x > 0).sum() < 2 or (n == 100).all() or (x * n % 100 != 0).any() or (x > n).any():
        return
    problem = f"{heading} could hold percentages, which are not read"
    if unqualified("successes", heading) in DEATHS:
        raise table.question(problem, [heading], [Answer("if it holds counts", {"columns": {"successes": heading}})])
    table.warn(f"{problem}; took it for counts, which --column successes={heading} confirms")
