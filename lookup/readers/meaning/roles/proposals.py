"""Where the headings do not say which column has a role, the cells propose some. A proposal is only ever a question."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lookup.groups.questions import Answer, Question
from lookup.readers.meaning.contents import YES_OR_NO, numbers_as, plain_word
from lookup.readers.meaning.headings import DOSE, GROUP, Layout, names_groups, places_named
from lookup.readers.meaning.opening.header import candidates_for
from lookup.readers.meaning.opening.neighbours import without_neighbours
from lookup.readers.meaning.roles.glance import WORD, Glance, Proposal, glances
from lookup.readers.meaning.roles.likely_groups import columns_as_groups, likely_groups
from lookup.readers.meaning.roles.likely_outcomes import likely_outcomes
from lookup.readers.meaning.table import DataTable

_MOST_ANSWERS = 5
_MOST_RESPONSES = 4  # distinct words
_GROUPING = GROUP | DOSE


class RolesQuestion(Question):
    """It keeps the headings that were found."""

    headings: Sequence[str] = ()


def ask_for_roles(table: DataTable, layouts: Sequence[Layout]) -> Question | None:
    """Return the question for the groups or, once those are known, for the outcome. None if nothing could be it."""
    roles = {role for layout in layouts for role in layout.required}
    if "group" not in roles or not len(table.rows) or not _has_the_named_columns(table):
        return None
    options = table.options
    reserved = _places(table, options.reserved("value"))
    columns = [column for column in glances(table) if column.place not in reserved]
    known = [
        place for role, names in _GROUPING.items() for place in candidates_for(role, names, table.headings, options)
    ]
    if known:
        wanted = "the outcome"
        taken = {*known, *without_neighbours(replace(table, places={"group": known[0]})).beside}
        others = [column for column in columns if column.place not in taken]
        proposals = likely_outcomes(others, Glance(table, known[0]), roles)
    else:
        wanted = "the groups or the doses"
        taken = _places(table, list(options.headings.values()))
        proposals = likely_groups([column for column in columns if column.place not in taken])
        if "value" in roles and not options.wide and not taken:
            proposals += columns_as_groups(columns)
    if not proposals:
        return None
    problem = f"{table.name}: no heading says which column holds {wanted}; found {table.listed_headings()}"
    question = RolesQuestion(problem, [], _best(proposals))
    question.headings = table.headings
    return question


def _places(table: DataTable, names: Sequence[str]) -> set[int]:
    return {place for name in names if name for place in places_named(name, table.headings)}


def _best(proposals: list[Proposal]) -> list[Answer]:
    """Return the likeliest answers. No command is built on one that is unlikely, or far behind the first."""
    proposals = [(points - WORD if answer.is_last_resort else points, answer) for points, answer in proposals]
    proposals.sort(key=lambda proposal: -proposal[0])
    most = proposals[0][0]
    answers = []
    for points, answer in proposals[:_MOST_ANSWERS]:
        if points > most - 2 * WORD:
            is_unlikely = len(proposals) > 1 and points < max(-WORD / 2, most - 1.5 * WORD)
            answers.append(replace(answer, is_last_resort=answer.is_last_resort or is_unlikely))
    return answers


def _has_the_named_columns(table: DataTable) -> bool:
    """Whether the columns that the user names are there, and that of the groups is not taken for clusters."""
    options = table.options
    taken = [name for name in options.breakdown_roles.values() if name in options.reserved("group")]
    free = [heading for heading in table.headings if heading not in taken]
    if names_groups(taken) and not names_groups(free):
        return False
    return all(places_named(name, table.headings) for name in options.headings.values() if name)


def refuse_unfit_outcome(table: DataTable, layouts: Sequence[Layout]) -> None:
    """Where a known heading stands over cells that do not fit it, offer the columns that could hold the outcome."""
    if _holds_shares(table) and (question := ask_for_roles(table, layouts)):
        heading = table.heading("successes")
        raise table.question(f"{heading} holds fractions, and successes must be whole", [heading], question.answers)
    if _holds_other_words(table) and (question := ask_for_roles(table, layouts)):
        name = table.label(table.places["response"])
        own = Answer(f"if {name} is the response all the same", {"columns": {"response": name}})
        likeliest = question.answers[0]
        if likeliest.options != own.options and not likeliest.is_last_resort:
            others = [answer for answer in question.answers if answer.options != own.options]
            raise table.question(f"{name} does not hold yes and no, as a response would", [name], [*others, own])


def _holds_shares(table: DataTable) -> bool:
    if not table.has("successes") or "successes" in table.options.headings:
        return False
    numbers = numbers_as(table, "successes")
    return bool(2 * np.count_nonzero(numbers % 1 > 0) > len(numbers))  # a slip is for an error to name


def _holds_other_words(table: DataTable) -> bool:
    """Whether the response is just a label of the design, such as a sampling event, or a remark on a few rows."""
    options = table.options
    if not (table.has("response") and table.present("group", "score")):
        return False
    if "response" in options.headings or options.successes or options.failures:
        return False
    column = Glance(table, table.places["response"])
    if all(plain_word(text) in YES_OR_NO for text in column.texts):
        return False
    is_a_remark = len(column.texts) > _MOST_RESPONSES and bool(column.is_known.mean() < 0.5)
    return is_a_remark or column.divides_evenly(Glance(table, table.group_place))
