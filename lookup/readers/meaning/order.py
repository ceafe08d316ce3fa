"""The control and the order of a table's groups, settled once, and the report of how it was read."""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import combinations, pairwise
from typing import Literal, NamedTuple

from lookup.groups import doubts
from lookup.groups.arrangement import Arrangement, Wording, arrange, controls_among, find_group, which_control
from lookup.groups.names import names_a_comparator, names_a_control, names_a_diluent, ranks_of
from lookup.groups.questions import Answer, Question
from lookup.groups.reading import Reading
from lookup.readers.formats import cells
from lookup.readers.meaning.doses import Doses, amount_of, read_doses, unit_of
from lookup.readers.meaning.factors import distinct
from lookup.readers.meaning.groups import NO_GROUP, Groups, dropped_by_group
from lookup.readers.meaning.outsiders import find_outsiders
from lookup.readers.meaning.table import DataTable
from precompute.model import checks
from precompute.model.errors import InputError

# What an analysis asks of the groups: a control; a control and rising doses; scores for a trend; a control and rising
# scores, for a trend's steps; or a control, and doses if there are any.
Need = Literal["control", "order", "scores", "steps", "doses"]
RANKS = "ranks"
_LIKE_A_CONTROL = re.compile(r"(?i)^(none|no |un[a-z]+ed|check|normal|wt|wild|ambient|baseline|c\d$)")
_MOST_CONTROLS = 8  # that a question offers


def group_roles(table: DataTable, need: Need, scores: object = None) -> list[str]:
    """Those in which a row needs a value. Unless such rows are to be dropped, `read_doses` reports a missing dose."""
    dose = need != "control" and not _are_given(scores) and table.options.drop_missing
    return [table.group_role, "score"] if dose else [table.group_role]


def _are_ranks(scores: object) -> bool:
    return isinstance(scores, str) and scores == RANKS


def _are_given(scores: object) -> bool:
    return scores is not None and not _are_ranks(scores)


class Series(NamedTuple):
    """The groups that are compared, and whether they are taken for doses of one item."""

    names: list[str]
    outsiders: dict[str, str]  # the other groups, each with the label that shows it
    as_doses: bool


def find_series(table: DataTable, groups: Groups, need: Need, scores: object = None) -> Series:
    as_doses = need not in ("control", "doses") or (need == "doses" and ("score" in table.places or _are_ranks(scores)))
    has_all_scores = _are_given(scores) and len(checks.sequence("scores", scores)) == len(groups.names)
    outsiders = find_outsiders(table, groups, as_doses=as_doses, stay=has_all_scores)
    return Series([name for name in groups.names if name not in outsiders], outsiders, as_doses)


def settle(
    table: DataTable, groups: Groups, series: Series, need: Need, scores: object = None
) -> tuple[Reading, Doses | None]:
    """The reading's `order` holds the groups' names, control first. `scores` are the user's, or "ranks"."""
    given = _are_given(scores)
    inside, outsiders, as_doses = series
    if need in ("order", "scores", "steps") and scores is None:
        _offer_doses(table, groups, inside)
    doses = _usable_doses(table, groups, inside, required=need != "control" and not given, ranks=_are_ranks(scores))
    least = None if doses is None else _least_doses(doses)
    _refuse_lost_control(table, groups, least)
    control = None if groups.pooled_name else table.options.control
    others = _other_controls(table, inside, control, least, need) if as_doses else []
    if given:
        found, used = _by_scores(table, inside, others, control, least, scores, need)
    else:
        ranked_need: Need = "order" if _are_ranks(scores) and need == "doses" and not least else need
        found = _by_doses(table, groups, [name for name in inside if name not in others], control, least, ranked_need)
        used = None
    for name, label in outsiders.items():
        table.warn(f"did not take {label!r} for a dose, and left {'it' if name == label else name} out of the series")
    shown = table if table.group_role == "score" or (doses and not given) else table.without("score")
    reading = replace(
        shown.reading(),
        dropped=dropped_by_group(table),
        control=found.names[0],
        control_by=found.control_by,
        order=(*found.names, *others, *outsiders) if need == "doses" else found.names,
        order_by=found.order_by,
        scores=used,
        outside=(*others, *outsiders),
        other_controls=dict.fromkeys([] if need == "doses" else others),
        pooled_controls=groups.pooled_controls,
    )
    if least and not given and cells.heading_of(table.heading("score")) != "score":
        # In a study each finding has doses of its own, in the one unit.
        reading = replace(reading, doses={} if table.options.keys else least, dose_unit=unit_of(table))
    if need in ("scores", "steps") and not given:
        by_dose = least is not None and not _are_ranks(scores)
        values = tuple(least[name] if least and by_dose else float(rank) for rank, name in enumerate(found.names))
        reading = replace(reading, scores=values, scores_by="dose" if by_dose else "rank")
    elif _are_ranks(scores):
        reading = replace(reading, scores_by="rank")
    return reading, doses


def _offer_doses(table: DataTable, groups: Groups, names: list[str]) -> None:
    """Without a column of doses the groups are ranked, but one with a number for each group may well hold them."""
    if "score" in table.places or "score" in table.options.headings or len(names) < 3:
        return
    answers = []
    for place in (table.places["group"], *table.unused()):
        with suppress(InputError):
            if distinct(groups.members, table.identities(place)) > len(groups.names):
                continue
            doses = read_doses(table.with_roles({"score": place}), groups, names) or {}
            amounts = sorted(set(doses.get((), {}).values()))
            is_count = all(later - earlier == 1 for earlier, later in pairwise(amounts))
            if len(amounts) >= 3 and not is_count and (amounts[0] == 0 or place == table.places["group"]):
                name = table.label(place)
                roles = {"score": name} if len(amounts) >= len(names) - 1 else {"group": name, "score": name}
                answers.append(Answer(f"if {name} is the dose", {"columns": roles}))
    if answers:
        answers.append(Answer("to rank the groups without doses", {"columns": {"score": ""}}))
        doubts.offer(table.question("no heading says which column holds the doses", [], answers))


def _usable_doses(table: DataTable, groups: Groups, names: list[str], *, required: bool, ranks: bool) -> Doses | None:
    """A comparison with the control can do without a column that is not one dose a group."""
    try:
        if table.dose_question and ((required and not ranks) or "score" not in table.places):
            raise table.dose_question
        return read_doses(table, groups, names)
    except InputError as error:
        if required or table.options.headings.get("score"):
            raise
        if table.options.control is None and not any(map(names_a_control, names)):
            table.warn(f"the doses were of no use in finding the control: {error}")
        return None


def _least_doses(doses: Doses) -> dict[str, float]:
    least: dict[str, float] = {}
    for by_group in doses.values():
        least |= {group: min(dose, least.get(group, dose)) for group, dose in by_group.items()}
    return least


def _other_controls(
    table: DataTable, names: list[str], control: object, doses: Mapping[str, float] | None, need: Need
) -> list[str]:
    """A second control is no dose. Unless the user chooses, a trend keeps both at the dose 0."""
    controls = [name for name in controls_among(names, doses) if not doses or doses[name] == min(doses.values())]
    if len(controls) < 2 or len(controls) == len(names):
        return []
    if control is not None:
        chosen = find_group("control", control, names)
        return [name for name in controls if name != chosen] if chosen in controls else []
    question = which_control(controls, Wording("--control", "", table.heading(table.group_role)))
    if need == "steps" or names[0] not in controls or not isinstance(question, Question):
        raise question
    doubts.offer(question)
    if doses and need != "order":
        return []
    table.warn(f"{' and '.join(map(repr, controls))} could each be the control; took the first, but --control decides")
    return controls[1:]


def _by_doses(
    table: DataTable, groups: Groups, names: list[str], control: object, doses: Mapping[str, float] | None, need: Need
) -> Arrangement:
    heading = table.heading(table.group_role)
    advice = f"a dose column (--column score={heading} if the names are the doses)"
    wording = Wording("--control", f"--scores, or {advice}" if need in ("scores", "steps") else advice, heading)
    doses = doses and {name: doses[name] for name in names}
    ranked = need in ("order", "scores", "steps")
    found = arrange(names, control, wording, doses=doses, ranked=ranked, levels=groups.levels)
    first, is_lowest = found.names[0], found.control_by == "dose" and doses and doses[found.names[0]] > 0
    if found.control_by == "position" and not (need == "scores" and len(names) > 2):  # whose order is warned of
        likeliest = sorted(found.names, key=lambda name: not (names_a_diluent(name) or _LIKE_A_CONTROL.search(name)))
        answers = [Answer(f"for {name}", {"control": name}) for name in likeliest[:_MOST_CONTROLS]]
        doubts.offer(table.question("no name or dose says which group is the control", [heading], answers))
        table.warn(f"took {first!r} for the control as it comes first; --control decides")
    elif is_lowest and need != "scores" and not names_a_control(first) and table.heading("score") != "score":
        table.warn(f"no group has the dose 0; took {first!r}, the lowest, for the control, but --control decides")
    return found


def _by_scores(
    table: DataTable,
    rows: list[str],
    others: list[str],
    control: object,
    doses: Mapping[str, float] | None,
    scores: object,
    need: Need,
) -> tuple[Arrangement, tuple[float, ...] | None]:
    """The user's scores go to the groups in the order of the rows, after a control that the user names."""
    first = rows[0] if control is None else find_group("control", control, rows)
    values = checks.sequence("scores", scores)
    names = [name for name in dict.fromkeys([first, *rows]) if name not in others or len(values) == len(rows)]
    control_by = "position" if control is None else "option"
    if hasattr(scores, "keys") or len(values) != len(names):  # matched by name, or refused, by the analysis
        return Arrangement(tuple(name for name in names if name not in others), control_by, "position"), None
    numbers = [checks.finite("each score", value) for value in values]
    known = doses or {**ranks_of(names), **{name: -math.inf for name in names if names_a_control(name)}}
    orders = names, [name for name in rows if name in names]
    by_name = next((each for order in orders if _fit(each := dict(zip(order, numbers, strict=True)), known)), None)
    if by_name is None:
        rising = sorted(names, key=lambda name: known.get(name, math.inf))
        problem = (
            f"the scores go to the groups in the order of the rows, {', '.join(names)}, and contradict their doses"
        )
        turned = {"scores": ",".join(f"{sorted(numbers)[rising.index(name)]:.15g}" for name in names)}
        answers = [Answer("for the ranks of the doses", {"scores": RANKS}), Answer("for these in dose order", turned)]
        raise table.question(problem, [table.heading(table.group_role)], answers)
    names = [name for name in names if name not in others]
    if need == "steps" and control is None and known.get(lowest := min(names, key=by_name.__getitem__), 1) <= 0:
        names, control_by = list(dict.fromkeys([lowest, *names])), "dose" if doses else "name"
    elif need == "steps" and control is None and names[0] not in known:
        table.warn(f"took {names[0]!r} for the control as it comes first; --control decides")
    return Arrangement(tuple(names), control_by, "position"), tuple(by_name[name] for name in names)


def _fit(scores: Mapping[str, float], doses: Mapping[str, float]) -> bool:
    """Rows in order of dose take any scores. In another order, scores that fall as the dose rises are a slip."""
    if not (known := [name for name in scores if name in doses]):
        return True
    lowest = min(known, key=doses.__getitem__)
    if known == sorted(known, key=doses.__getitem__) and (doses[lowest] > 0 or lowest == next(iter(scores))):
        return True
    steps = ((doses[one] - doses[other]) * (scores[one] - scores[other]) for one, other in combinations(known, 2))
    return (doses[lowest] > 0 or scores[lowest] == min(scores.values())) and not any(step < 0 for step in steps)


def _refuse_lost_control(table: DataTable, groups: Groups, doses: Mapping[str, float] | None) -> None:
    """Another group would take its place."""
    names = groups.names
    if table.options.control is not None or controls_among(names, doses) or any(map(names_a_comparator, names)):
        return
    lowest = names[0] if doses is None else min(doses, key=doses.__getitem__)
    # A dose is seldom meant for the control, so no command is offered with it.
    answers = [Answer(f"to take {lowest} in its place", {"control": lowest}, is_last_resort=doses is not None)]
    heading = table.heading(table.group_role)
    for place, name in enumerate(dropped_by_group(table)):
        came_first = place == 0 and table.dropped is not None and table.dropped.numbers[0] < table.numbers[0]
        if name not in (*names, NO_GROUP) and (came_first or names_a_control(name)):
            raise table.question(f"every row of the control {name!r} lacks a value", [heading], answers)
    if lost := _filtered_control(table, names):
        row, name = lost
        answers = [*_readmitting(table, row), *answers]
        raise table.question(f"the choice of rows left out the control {name!r}", [heading], answers)


def _filtered_control(table: DataTable, names: Sequence[str]) -> tuple[int, str] | None:
    if (rest := table.left_out) is None:
        return None
    rest = replace(rest, places=table.places)
    roles = [role for role in ("group", "score") if role in table.places]
    for record in rest.records(*roles):
        name = cells.text_of(record.cells[table.group_role])
        is_zero = "score" in roles and amount_of(table, record.cells["score"]) == 0
        if name not in names and (is_zero or names_a_control(name)):
            return record.row, name
    return None


def _readmitting(table: DataTable, row: int) -> list[Answer]:
    if table.left_out is None or table.options.exclusions:
        return []
    where: dict[str, list[str]] = {}
    for (heading, value), place in zip(table.options.conditions, table.filter_columns(), strict=True):
        where[heading] = list(dict.fromkeys([*where.get(heading, []), value, table.left_out.text_in(row, place)]))
    return [Answer("to keep it", {"where": where})]
