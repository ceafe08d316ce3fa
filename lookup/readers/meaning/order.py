"""The control and the order of a table's groups, settled once, and the report of how it was read."""

import re
import warnings
from dataclasses import replace
from typing import Literal

from lookup.groups.arrangement import Wording, arrange, find_group, folded, names_a_control
from lookup.groups.reading import Reading
from lookup.readers.meaning.doses import Doses, read_doses
from lookup.readers.meaning.groups import NO_GROUP, Groups, dropped_by_group, group_role
from lookup.readers.meaning.table import DataTable
from precompute.model.errors import InputError, InputWarning

# What an analysis asks of the groups: a control; rising doses; those and scores; scores if there are doses; or
# nothing, as the user gives a score for each group in the table's order.
Need = Literal["control", "order", "scores", "doses", "given"]
_NEEDS_DOSES = ("order", "scores", "doses")
_POSITIVE_CONTROL = re.compile(r"\b(positive?|pos|active)\b.*(control|ctrl|ctl)")


def group_roles(table: DataTable, need: Need) -> list[str]:
    """Those in which a row needs a value. Unless such rows are to be dropped, `read_doses` reports a missing dose."""
    dose = need in _NEEDS_DOSES and table.options.drop_missing
    return [group_role(table), "score"] if dose else [group_role(table)]


def settle(table: DataTable, groups: Groups, need: Need, *, pooled: bool = False) -> tuple[Reading, Doses | None]:
    """The reading's `order` holds the groups' names, control first."""
    doses, dropped = _usable_doses(table, groups, need), dropped_by_group(table)
    _refuse_lost_control(table, groups, dropped)
    least = None if doses is None else _least_doses(doses)
    control, role = table.options.control, group_role(table)
    if need == "given":
        first = groups.names[0] if control is None else find_group("control", control, groups.names)
        names = tuple(dict.fromkeys([first, *groups.names]))
        control_by, order_by = "position" if control is None else "option", "position"
        _warn_of_disorder(table, names, least)
    else:
        advice = f"a dose column (--column score={table.heading(role)} if the names are the doses)"
        wording = Wording("--control", f"--scores, or {advice}" if need == "scores" else advice)
        ranked = need in ("order", "scores")
        names, control_by, order_by = arrange(groups.names, control, wording, doses=least, ranked=ranked)
    as_doses = need in ("order", "scores", "given") or (need == "doses" and doses is not None)
    _warn_of_positive_controls(table, names, as_doses=as_doses, first_by_position=control_by == "position")
    if pooled:
        warn_of_pooling(table)
    used = table if role == "score" or (doses and need != "given") else table.without("score")
    reading = replace(used.reading(), dropped=dropped, pooled=pooled)
    reading = replace(reading, control=names[0], control_by=control_by, order=names, order_by=order_by)
    if need == "scores":
        scores = tuple(least[name] if least else float(rank) for rank, name in enumerate(names))
        reading = replace(reading, scores=scores, scores_by="dose" if least else "rank")
    return reading, doses


def warn_of_pooling(table: DataTable) -> None:
    message = "added up repeated rows; the test holds only if the subjects in a tank or litter are independent"
    warnings.warn(f"{table.name}: {message}", InputWarning, stacklevel=2)


def _warn_of_positive_controls(
    table: DataTable, names: tuple[str, ...], *, as_doses: bool, first_by_position: bool
) -> None:
    """Such a group had another substance, so it is neither a dose nor, as a rule, the control."""
    for name in (name for name in names if _POSITIVE_CONTROL.search(folded(name))):
        if name == names[0] and first_by_position:
            message = f"took {name!r} for the control as it comes first; --control decides"
        elif name != names[0] and as_doses:
            message = f"took {name!r} for a dose like the others; to leave it out, name those with --where"
        else:
            continue
        warnings.warn(f"{table.name}: {message}", InputWarning, stacklevel=2)


def _usable_doses(table: DataTable, groups: Groups, need: Need) -> Doses | None:
    """A comparison with the control can do without a column that is not one dose a group."""
    try:
        return read_doses(table, groups)
    except InputError as error:
        if need in _NEEDS_DOSES or table.options.headings.get("score"):
            raise
        if need == "control" and table.options.control is None and not any(map(names_a_control, groups.names)):
            message = f"took {groups.names[0]!r} for the control as it comes first; --control decides"
            warnings.warn(f"{message}. The doses were of no use: {error}", InputWarning, stacklevel=2)
        return None


def _least_doses(doses: Doses) -> dict[str, float]:
    least: dict[str, float] = {}
    for by_group in doses.values():
        least |= {group: min(dose, least.get(group, dose)) for group, dose in by_group.items()}
    return least


def _refuse_lost_control(table: DataTable, groups: Groups, dropped: dict[str, int]) -> None:
    """Another group would take its place."""
    if table.dropped is None or table.options.control is not None or any(map(names_a_control, groups.names)):
        return
    for place, name in enumerate(dropped):
        came_first = place == 0 and table.dropped.numbers[0] < table.numbers[0]
        if name not in (*groups.names, NO_GROUP) and (came_first or names_a_control(name)):
            raise InputError(f"{table.name}: every row of the control {name!r} lacks a value; --control names another")


def _warn_of_disorder(table: DataTable, names: tuple[str, ...], doses: dict[str, float] | None) -> None:
    if doses is not None:
        orderly = list(names) == sorted(names, key=doses.__getitem__)
    else:
        orderly = names_a_control(names[0]) or not any(map(names_a_control, names))
    if not orderly:
        message = f"--scores go to the groups in the order of the rows, which is not that of dose: {', '.join(names)}"
        warnings.warn(f"{table.name}: {message}", InputWarning, stacklevel=2)
