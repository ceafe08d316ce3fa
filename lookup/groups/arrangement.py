"""Which group is the control, and the order of the others: one rule for files, Series and mappings."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from lookup.groups import doubts
from lookup.groups.names import (
    folded,
    names_a_comparator,
    names_a_control,
    names_a_new_treatment,
    names_an_outsider,
    ranks_of,
)
from lookup.groups.questions import Answer, Question
from precompute.model import checks
from precompute.model.errors import InputError


class Wording(NamedTuple):
    """How the caller's user names the control, and gives the order."""

    control: str
    order: str
    column: str | None = None  # of the groups, if they are from a table


class Arrangement(NamedTuple):
    """`names` start with the control. The other fields say what decided."""

    names: tuple[str, ...]
    control_by: str  # option, dose, name, category or position
    order_by: str  # the same, but for option


def find_group(what: str, wanted: object, names: Sequence[str]) -> str:
    """The group that the user means: case does not matter, and 0 is also 0.0."""
    text = str(wanted)
    if text in names:
        return text
    alike = [name for name in names if folded(name) == folded(text) or _same_number(name, text)]
    return alike[0] if len(alike) == 1 else checks.choice(what, text, names)


def _same_number(one: str, other: str) -> bool:
    try:
        return float(one) == float(other)
    except ValueError:
        return False


def arrange(
    names: Sequence[str],
    control: object,
    wording: Wording,
    *,
    doses: Mapping[str, float] | None,
    ranked: bool,
    levels: Sequence[str] = (),
) -> Arrangement:
    """`ranked` says that the analysis depends on the order, so that a guess at it needs a warning.

    `levels` are those of an ordered categorical.
    """
    ordered = doses is None and set(names) <= set(levels)
    names = sorted(names, key=levels.index) if ordered else names
    first, control_by = _control(names, control, wording, doses, ranked)
    if doses and not ranked and control_by == "dose" and first != names[0] and _is_in_doubt(names, doses):
        problem = f"{names[0]!r} comes first, but {first!r} has the lowest dose, so either could be the control"
        raise _choice_of_control(problem, [names[0], first], wording)
    others = [name for name in names if name != first]
    if doses is not None:
        others, order_by = sorted(others, key=doses.__getitem__), "dose"
    elif ordered:
        control_by, order_by = control_by.replace("position", "category"), "category"
    elif ranked:
        if control_by == "position" and len(ranks := ranks_of(names)) == len(names):
            first = min(names, key=ranks.__getitem__)
            control_by = "position" if first == names[0] else "name"
        others, order_by = _in_rising_order([name for name in names if name != first], wording)
        _warn_of_ranks([first, *others], order_by, wording)
    else:
        order_by = "position"
    if first != names[0] and control_by != "option":
        message = f"took {first!r} for the control, by its {control_by}, though {names[0]!r} comes first"
        doubts.warn(f"{message}; {wording.control} decides")
    return Arrangement((first, *others), control_by, order_by)


def controls_among(names: Sequence[str], doses: Mapping[str, float] | None) -> dict[str, str]:
    """The groups that could be the control, each with what shows it."""
    if sorted(map(folded, names)) in (["no", "yes"], ["n", "y"], ["false", "true"]) and not doses:
        return {name: "name" for name in names if folded(name) in ("no", "n", "false")}
    has_zero = bool(doses) and min((doses or {}).values()) == 0  # among negative scores, 0 is nothing special
    at_zero = [name for name, dose in (doses or {}).items() if has_zero and dose == 0 and not names_an_outsider(name)]
    return {name: "dose" if name in at_zero else "name" for name in names if name in at_zero or names_a_control(name)}


def which_control(controls: Sequence[str], wording: Wording) -> InputError:
    problem = f"{' and '.join(map(repr, controls))} could each be the control"
    solvents_first = sorted(controls, key=lambda name: not re.search(r"(?i)solvent|vehicle|carrier|^sc$", name))
    return _choice_of_control(problem, solvents_first, wording, Answer("for all as one group", {"pool_controls": True}))


def _choice_of_control(problem: str, names: Sequence[str], wording: Wording, *more: Answer) -> InputError:
    if wording.column is None:
        return InputError(f"{problem}; choose with {wording.control}")
    return Question(problem, [wording.column], [*(Answer(f"for {name}", {"control": name}) for name in names), *more])


def confirm_comparator(names: Sequence[str], wording: Wording) -> None:
    """A margin is most often from the established treatment, even in a trial that has a placebo."""
    if comparators := [name for name in names[1:] if names_a_comparator(name)]:
        problem = f"the margin could be from {' or from '.join(map(repr, [*comparators, names[0]]))}"
        raise _choice_of_control(problem, [*comparators, names[0]], wording)
    if names_a_new_treatment(names[0]):
        problem = f"{names[0]!r} comes first, but its name is not that of a control, and a margin depends on which is"
        raise _choice_of_control(problem, [*names[1:], names[0]], wording)


def _control(
    names: Sequence[str], control: object, wording: Wording, doses: Mapping[str, float] | None, ranked: bool
) -> tuple[str, str]:
    if control is not None:
        return find_group("control", control, names), "option"
    marked = controls_among(names, doses)
    if len(marked) > 1:
        if names[0] not in marked:
            raise which_control(list(marked), wording)
        if isinstance(question := which_control(list(marked), wording), Question):
            doubts.offer(question)
        message = f"{' and '.join(map(repr, marked))} could each be the control; took the first"
        doubts.warn(f"{message}, but {wording.control} decides")
    if marked:
        return next(iter(marked.items()))
    if len(comparators := [name for name in names if names_a_comparator(name)]) == 1 and not (ranked and doses):
        return comparators[0], "name"
    return (names[0], "position") if doses is None else (min(names, key=doses.__getitem__), "dose")


def _is_in_doubt(names: Sequence[str], doses: Mapping[str, float]) -> bool:
    """Without a dose of 0, the first group may be another drug, unless the names too speak of doses."""
    return min(doses.values()) != 0 and len(ranks_of(names)) < len(names)


def _in_rising_order(names: list[str], wording: Wording) -> tuple[list[str], str]:
    ranks = ranks_of(names)
    if list(ranks.values()) == sorted(ranks.values()):
        return names, "position"
    if len(ranks) < len(names):
        raise InputError(f"the groups {', '.join(names)} seem not to be in order of dose; give {wording.order}")
    return sorted(names, key=ranks.__getitem__), "name"


def _warn_of_ranks(names: list[str], order_by: str, wording: Wording) -> None:
    if len(names) > 2:
        basis = "by their names" if order_by == "name" else "in the order of the rows"
        numbers = "; the numbers in their names are not used as doses" if re.search(r"\d", names[-1]) else ""
        message = f"no doses are given, so the groups are ranked {basis}: {', '.join(names)}{numbers}"
        doubts.warn(f"{message}; to decide, give {wording.order}")
