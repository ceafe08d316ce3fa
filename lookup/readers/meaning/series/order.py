"""The control and the order of a table's groups, settled once, and the report of how it was read."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Literal, NamedTuple

from lookup.groups import doubts
from lookup.groups.arrangement import Arrangement, Wording, arrange, controls_among, find_group, which_control
from lookup.groups.names import names_a_comparator, names_a_control
from lookup.groups.questions import Answer, Question
from lookup.groups.reading import Reading
from lookup.readers.formats import cells
from lookup.readers.meaning.amounts import like_controls
from lookup.readers.meaning.rows.groups import Groups, dropped_by_group
from lookup.readers.meaning.series.doses import Doses, least_doses, offer_doses, unit_of, usable_doses
from lookup.readers.meaning.series.lost_control import refuse_lost_control
from lookup.readers.meaning.series.outsiders import find_outsiders
from lookup.readers.meaning.series.scores import are_listed, are_ranks, arrange_by_scores
from lookup.readers.meaning.table import DataTable
from precompute.model import checks

# What an analysis asks of the groups:
#   control  a control, and the others in any order
#   order    a control, and the others in rising order
#   scores   a score for each group, as a trend does
#   steps    a control and rising scores, as the steps of a trend do
#   doses    a control, and doses if there are any, as a study does
Need = Literal["control", "order", "scores", "steps", "doses"]
_IN_ORDER = ("order", "scores", "steps")
_SCORED = ("scores", "steps")

_MOST_CONTROLS = 8  # that a question offers


class Series(NamedTuple):
    """The groups that are compared, and whether they are taken for doses of one item."""

    names: list[str]
    outsiders: dict[str, str]  # the other groups, each with the label that shows it
    as_doses: bool


def group_roles(table: DataTable, need: Need, scores: object = None) -> list[str]:
    """Return those in which a row needs a value. Unless such rows are dropped, doses.py reports a missing dose."""
    if need != "control" and not are_listed(scores) and table.options.drop_missing:
        return [table.group_role, "score"]
    return [table.group_role]


def find_series(table: DataTable, groups: Groups, need: Need, scores: object = None) -> Series:
    as_doses = need in _IN_ORDER or (need == "doses" and (table.has("score") or are_ranks(scores)))
    has_all_scores = are_listed(scores) and len(checks.sequence("scores", scores)) == len(groups.names)
    outsiders = find_outsiders(table, groups, as_doses=as_doses, stay=has_all_scores)
    return Series([name for name in groups.names if name not in outsiders], outsiders, as_doses)


def settle(
    table: DataTable, groups: Groups, series: Series, need: Need, scores: object = None
) -> tuple[Reading, Doses | None]:
    """Return the reading, whose `order` starts with the control, and the doses. `scores` are the user's, or "ranks"."""
    if need in _IN_ORDER and scores is None:
        offer_doses(table, groups, series.names)
    required = need != "control" and not are_listed(scores)
    doses = usable_doses(table, groups, series.names, required=required, ranks=are_ranks(scores))
    least = None if doses is None else least_doses(doses)
    refuse_lost_control(table, groups.names, least)

    control = None if groups.pooled_name else table.options.control
    others = _other_controls(table, series, control, least, need)
    listed_scores = None
    if are_listed(scores):
        found, listed_scores = arrange_by_scores(
            table,
            series.names,
            scores,
            control=control,
            other_controls=others,
            doses=least,
            needs_a_control=need == "steps",
        )
    else:
        names = [name for name in series.names if name not in others]
        is_ranked_study = need == "doses" and are_ranks(scores) and not least
        found = _by_doses(table, groups, names, control, least, "order" if is_ranked_study else need)
    for name, label in series.outsiders.items():
        table.warn(f"did not take {label!r} for a dose, and left {'it' if name == label else name} out of the series")

    uses_doses = table.group_role == "score" or (bool(doses) and not are_listed(scores))
    reading = replace(
        (table if uses_doses else table.without("score")).reading(),
        dropped=dropped_by_group(table),
        control=found.names[0],
        control_by=found.control_by,
        order=found.names,
        order_by=found.order_by,
        scores=listed_scores,
        outside=(*others, *series.outsiders),
        other_controls=dict.fromkeys(others),
        pooled_controls=groups.pooled_controls,
    )
    if not are_listed(scores):
        reading = _with_doses(reading, table, least, need, by_rank=are_ranks(scores))
    if need == "doses":  # a study shows every group
        reading = replace(reading, order=(*reading.order, *reading.outside), other_controls={})
    return reading, doses


def _with_doses(
    reading: Reading, table: DataTable, doses: dict[str, float] | None, need: Need, *, by_rank: bool
) -> Reading:
    """Return the reading with the doses, their unit, and the scores of a trend."""
    if doses and cells.heading_of(table.heading("score")) != "score":
        # In a study each finding has doses of its own, in the one unit.
        reading = replace(reading, doses={} if table.options.keys else doses, dose_unit=unit_of(table))
    if need not in _SCORED:
        return replace(reading, scores_by="rank") if by_rank else reading
    if doses and not by_rank:
        return replace(reading, scores=tuple(doses[name] for name in reading.order), scores_by="dose")
    return replace(reading, scores=tuple(map(float, range(len(reading.order)))), scores_by="rank")


def _other_controls(
    table: DataTable, series: Series, control: object, doses: Mapping[str, float] | None, need: Need
) -> list[str]:
    """Return the further controls, which are no doses. Unless the user chooses, a trend keeps them at the dose 0."""
    names = series.names
    controls = [name for name in controls_among(names, doses) if not doses or doses[name] == min(doses.values())]
    if not series.as_doses or len(controls) < 2 or len(controls) == len(names):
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
    if need in _SCORED:
        advice = f"--scores, or {advice}"
    doses = doses and {name: doses[name] for name in names}
    wording = Wording("--control", advice, heading)
    found = arrange(names, control, wording, doses=doses, ranked=need in _IN_ORDER, levels=groups.levels)
    first = found.names[0]
    if found.control_by == "position" and not (need == "scores" and len(names) > 2):  # whose order is warned of
        doubts.offer(_which_is_the_control(table, found.names))
        table.warn(f"took {first!r} for the control as it comes first; --control decides")
    elif found.control_by == "name" and names_a_comparator(first) and like_controls(found.names):
        doubts.offer(_which_is_the_control(table, found.names))
    is_dosed = found.control_by == "dose" and doses and doses[first] > 0 and not names_a_control(first)
    if is_dosed and need != "scores" and table.heading("score") != "score":
        table.warn(f"no group has the dose 0; took {first!r}, the lowest, for the control, but --control decides")
    return found


def _which_is_the_control(table: DataTable, names: tuple[str, ...]) -> Question:
    """Return the question. Where no name is even like a control's, the first group is a mere guess."""
    likely = like_controls(names)
    likeliest = list(dict.fromkeys([*likely, *names]))
    answers = [
        Answer(f"for {name}", {"control": name}, is_default=name == names[0] and not likely)
        for name in likeliest[:_MOST_CONTROLS]
    ]
    return table.question("no name or dose says which group is the control", [table.heading(table.group_role)], answers)
