"""Scores that the user lists. They go to the groups in the order of the rows, after a control that the user names."""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations

from lookup.groups.arrangement import Arrangement, find_group
from lookup.groups.names import names_a_control, ranks_of
from lookup.groups.questions import Answer, Question
from lookup.readers.meaning.table import DataTable
from precompute.model import checks

RANKS = "ranks"


def are_ranks(scores: object) -> bool:
    return isinstance(scores, str) and scores == RANKS


def are_listed(scores: object) -> bool:
    return scores is not None and not are_ranks(scores)


def arrange_by_scores(
    table: DataTable,
    in_row_order: list[str],
    scores: object,
    *,
    control: object,
    other_controls: list[str],
    doses: Mapping[str, float] | None,
    needs_a_control: bool,
) -> tuple[Arrangement, tuple[float, ...] | None]:
    """Return the groups, and their scores. Those are None if the analysis is to match them by name, or refuse them."""
    values = checks.sequence("scores", scores)
    names = in_row_order
    control_by = "position"
    if control is not None:
        names = list(dict.fromkeys([find_group("control", control, names), *names]))
        control_by = "option"
    compared = [name for name in names if name not in other_controls]
    scored = names if len(values) == len(names) else compared
    if hasattr(scores, "keys") or len(values) != len(scored):
        return Arrangement(tuple(compared), control_by, "position"), None

    numbers = [checks.finite("each score", value) for value in values]
    known = doses or _doses_by_name(scored)
    by_name = dict(zip(scored, numbers, strict=True))
    if not _fit(by_name, known):
        by_name = dict(zip([name for name in in_row_order if name in scored], numbers, strict=True))
    if not _fit(by_name, known):
        raise _contradiction(table, scored, numbers, known)

    if needs_a_control and control is None:
        lowest = min(compared, key=by_name.__getitem__)
        if known.get(lowest, 1) <= 0:
            compared = list(dict.fromkeys([lowest, *compared]))
            control_by = "dose" if doses else "name"
        elif compared[0] not in known:
            table.warn(f"took {compared[0]!r} for the control as it comes first; --control decides")
    return Arrangement(tuple(compared), control_by, "position"), tuple(by_name[name] for name in compared)


def _doses_by_name(names: Sequence[str]) -> dict[str, float]:
    """Return numbers that order the groups as far as their names do."""
    return ranks_of(names) | {name: -math.inf for name in names if names_a_control(name)}


def _fit(scores: Mapping[str, float], doses: Mapping[str, float]) -> bool:
    """Rows in order of dose take any scores. In another order, scores that fall as the dose rises are a slip."""
    known = [name for name in scores if name in doses]
    if not known:
        return True
    lowest = min(known, key=doses.__getitem__)
    has_control = doses[lowest] <= 0
    if known == sorted(known, key=doses.__getitem__) and (not has_control or lowest == next(iter(scores))):
        return True
    if has_control and scores[lowest] != min(scores.values()):
        return False
    return not any((doses[a] - doses[b]) * (scores[a] - scores[b]) < 0 for a, b in combinations(known, 2))


def _contradiction(table: DataTable, names: list[str], numbers: list[float], doses: Mapping[str, float]) -> Question:
    rising = sorted(names, key=lambda name: doses.get(name, math.inf))
    by_name = dict(zip(rising, sorted(numbers), strict=True))
    answers = [
        Answer("for the ranks of the doses", {"scores": RANKS}),
        Answer("for these in dose order", {"scores": ",".join(f"{by_name[name]:.15g}" for name in names)}),
    ]
    problem = f"the scores go to the groups in the order of the rows, {', '.join(names)}, and contradict their doses"
    return table.question(problem, [table.heading(table.group_role)], answers)
