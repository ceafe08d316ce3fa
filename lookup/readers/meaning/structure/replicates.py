"""A group with several rows of counts or summaries. What those are is for the user to say."""

from dataclasses import replace

import numpy as np

from lookup.groups.questions import Answer, Question
from lookup.readers.formats.columns import Codes, dense, distinct, first_rows, repeats
from lookup.readers.meaning.kinds import kind_of
from lookup.readers.meaning.rows.groups import Groups
from lookup.readers.meaning.structure import remedies
from lookup.readers.meaning.structure.columns import other_places
from lookup.readers.meaning.structure.factors import Factor
from lookup.readers.meaning.structure.scatter import CLEARLY, Rows
from lookup.readers.meaning.table import DataTable
from precompute.model.errors import InputError

POOL = Answer("to add up rows of independent subjects", {"pool": True})
_MOST_REPEATS = 6  # of an experiment; more dates are a course of observations
_EACH_ROW = Answer("if each row is a tank or litter", {"cluster_rows": True})


def check_repeated_rows(rows: Rows) -> None:
    """Ask what a group's rows are, unless an option says so."""
    table = rows.table
    options = table.options
    if table.shape not in ("counts", "summaries"):
        if options.cluster_rows:
            raise InputError(f"{table.name}: a row is a subject, so --cluster-rows does not apply; see --clusters")
        if options.pool and table.shape != "patterns":
            table.warn_of_idle("pool", "a row is a subject, and a group's subjects are always taken together")
        return
    codes = rows.groups
    if options.breakdown == "clusters":
        codes = dense(codes, table.codes_at(table.breakdown_places()))
    again = repeats(codes)
    if options.pool:
        warn_of_pooling(table, is_repeated=bool(again.any()))
        return
    if options.pool_controls and table.group_role == "score":
        again &= ~rows.is_control
    if again.any() and not options.cluster_rows:
        raise _what_they_are(rows, codes)


def warn_of_pooling(table: DataTable, *, is_repeated: bool) -> None:
    if not is_repeated:
        table.warn_of_idle("pool", "no rows are repeated")
    elif table.options.breakdown != "clusters":  # else the rows are parts of one cluster
        doubt = "added up repeated rows; the test holds only if the subjects in a tank or litter are independent"
        offered = [f"--{kind}" for kind in ("clusters", "strata") if kind in table.options.offered]
        if offered and not table.options.breakdown:
            doubt += f"; see {' and '.join(offered)}"
        table.warn(doubt)


def _what_they_are(rows: Rows, codes: Codes) -> Question:
    """`codes` are equal for the rows that should be one."""
    table = rows.table
    factors = [Factor(replace(rows, groups=codes), place) for place in other_places(table)]
    labels = [factor for factor in factors if _could_be_a_label(factor)]
    tanks = [factor for factor in labels if _could_be_tanks(factor)]
    if telling := _outermost_experiment(labels, tanks):
        answers = _for_an_experiment(telling, [factor for factor in labels if factor not in tanks])
    elif telling := next((factor for factor in tanks if len(factor.sizes) == len(factor.levels)), None):
        answers = _for_tanks(telling)
    else:
        planned = [factor for factor in tanks if factor.is_planned]
        answers = [*_without_a_column(table), *(remedies.separately(planned[0]) if planned else [])]

    again = repeats(codes)
    is_control_alone = not again[~rows.is_control].any() and not (telling and _is_a_stack(telling))
    if is_control_alone and table.group_role == "score" and not table.options.breakdown:
        answers.insert(0, Answer("if they are two controls, to be taken as one", {"pool_controls": True}))
    row = int(again.argmax())
    problem = f"{_named(table, row)} is repeated; it is also in row {table.numbers[first_rows(codes)[row]]}"
    if telling is None:
        return table.question(problem, [], answers, row)
    return table.question(f"{problem}, and its rows differ in {telling.name}", [telling.name], answers, row)


def _named(table: DataTable, row: int) -> str:
    """Return the group of this row, with its innermost cluster or stratum."""
    noun = "dose" if table.group_role == "score" else "group"
    name = f"the {noun} {table.text_at(row, table.group_role)!r}"
    for place in table.breakdown_places()[-1:]:
        name += f" in {table.headings[place]} {table.text_in(row, place)}"
    return name


def _could_be_a_label(factor: Factor) -> bool:
    if not factor.divides_groups:
        return False
    return factor.is_words or factor.is_planned or _numbers_the_rows(factor) or _is_a_stack(factor)


def _numbers_the_rows(factor: Factor) -> bool:
    has_heading = bool(factor.rows.table.headings[factor.place])
    return has_heading and len(factor.texts) == len(factor.levels) and factor.is_serial


def _is_a_stack(factor: Factor) -> bool:
    """Whether its levels are tables of their own, one under another."""
    return factor.is_contiguous and 2 * len(factor.texts) <= len(factor.levels)


def _could_be_tanks(factor: Factor) -> bool:
    """Letters and numbers may stand for products too. Then a heading says so, or they shift every group alike."""
    kind = kind_of(factor.heading)
    if factor.is_nested or kind == "cluster":
        return True
    if factor.is_dates:  # the same subjects on several dates have been asked about already
        return not factor.has_trend and factor.parts_by_group.max() <= _MOST_REPEATS
    if _is_a_stack(factor) and np.bincount(factor.levels).max() < factor.rows.count and not factor.is_crossed:
        return False  # each has its own doses
    return factor.is_serial and kind != "experiment" and not (factor.numbers is None and factor.shift_pvalue < CLEARLY)


def _outermost_experiment(labels: list[Factor], tanks: list[Factor]) -> Factor | None:
    """Return a column that is no tank, and that the tanks leave unexplained. Experiments come before their tanks."""
    # Row numbers tell all rows apart, whatever those are.
    told = [tank.levels for tank in tanks if kind_of(tank.heading) == "cluster" or not _numbers_the_rows(tank)]
    for factor in sorted(labels, key=lambda factor: factor.depth):
        if factor in tanks or _seems_an_outcome(factor):
            continue
        groups = factor.rows.groups
        if factor.differs or distinct(groups, factor.levels, *told) > distinct(groups, *told):
            return factor
    return None


def _seems_an_outcome(factor: Factor) -> bool:
    """Whether its few words recur unevenly and in no order, as remarks on each tank do."""
    is_laid_out = factor.is_planned or _is_a_stack(factor) or not factor.repeats_in_parts
    return not is_laid_out and kind_of(factor.heading) == "unknown"


def _for_an_experiment(factor: Factor, others: list[Factor]) -> list[Answer]:
    options = factor.rows.table.options
    answers = remedies.separately(factor)
    if factor.is_planned:
        answers = [answer for answer in remedies.for_any(factor) if not answer.options.keys() & {"ignore", "clusters"}]
    keys = [other.name for other in others if other.is_words]
    is_a_further_factor = factor.is_crossed and not (remedies.seems_an_experiment(factor) or factor.is_a_time)
    if is_a_further_factor and factor.repeats_in_parts:  # its levels are as much in every group, and each has tanks
        answers = [*_without_a_column(factor.rows.table)[:-1], *answers]
    if "by" in options.offered and len(keys) > 1:
        answers.insert(0, Answer(f"for each {', '.join(keys[:-1])} and {keys[-1]}", {"by": [*options.keys, *keys]}))
    last = [*_finer_clusters(factor), *_without_a_column(factor.rows.table)]
    return [*answers, *(answer for answer in last if answer not in answers)]


def _for_tanks(factor: Factor) -> list[Answer]:
    """Return the answers for a column that gives each of a group's rows a label of its own."""
    table = factor.rows.table
    strata = remedies.as_strata(factor) if factor.is_crossed else []
    apart = remedies.separately(factor)[:1] if factor.is_crossed or _is_a_stack(factor) else []
    if table.options.breakdown == "clusters" and factor.is_nested:  # herds within the villages that were treated
        return [Answer("if the rows are parts of one cluster", {"pool": True}), *_finer_clusters(factor)]
    if table.options.breakdown or not factor.rows.is_rate:
        return [*_finer_clusters(factor), POOL, *remedies.as_clusters(factor), *strata, *apart]
    clusters = remedies.as_clusters(factor) or _without_a_column(table)[:-1]
    if kind_of(factor.heading) == "stratum":
        return [*strata, *clusters, POOL, *apart]
    return [*clusters, *strata, POOL, *apart]


def _without_a_column(table: DataTable) -> list[Answer]:
    if remedies.takes_clusters(table) and table.shape == "counts":
        return [_EACH_ROW, POOL]
    return [POOL]


def _finer_clusters(factor: Factor) -> list[Answer]:
    options = factor.rows.table.options
    if options.breakdown != "clusters":
        return []
    columns = [*options.breakdown_roles.values(), factor.name]
    return [Answer(f"to tell the clusters apart by {factor.name} too", {"clusters": columns})]


def refuse_vessels_as_groups(table: DataTable, groups: Groups) -> None:
    """Where every dose has several groups, their names are those of its tanks."""
    if not table.has("group", "score") or "group" in table.options.headings or table.options.keys:
        return
    doses = table.codes("score")
    if len(groups.names) < 4 or distinct(groups.members, doses) > len(groups.names):
        return
    sizes = np.bincount(dense(doses[groups.first_rows]))
    if len(sizes) < 2 or sizes.min() < 2:
        return
    name = table.label(table.places["group"])
    dose = table.label(table.places["score"])
    answers = [
        Answer(f"for a group each {dose}", {"columns": {"group": dose}}),
        Answer(f"if each {name} is a group", {"columns": {"group": name}}),
    ]
    has_rows_to_spare = table.shape == "counts" or len(table.rows) > len(groups.names)
    if remedies.takes_clusters(table) and has_rows_to_spare:
        answers.insert(0, remedies.clusters_answer(table, name, is_nested=True))
    raise table.question(f"every {dose} has several names under {name}, as its tanks would", [name, dose], answers)
