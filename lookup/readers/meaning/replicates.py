"""A group with several rows of counts or summaries. What those are is for the user to say."""

from dataclasses import replace

import numpy as np

from lookup.groups.questions import Answer, Question
from lookup.readers.formats.columns import Codes, first_rows, repeats
from lookup.readers.meaning import remedies
from lookup.readers.meaning.factors import CLEARLY, Factor, Rows, dense, distinct
from lookup.readers.meaning.groups import Groups
from lookup.readers.meaning.kinds import kind_of
from lookup.readers.meaning.structure import other_places
from lookup.readers.meaning.table import DataTable
from precompute.model.errors import InputError

_POOL = Answer("to add up rows of independent subjects", {"pool": True})
_ROWS = Answer("if each row is a tank or litter", {"cluster_rows": True})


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
        codes = dense(codes, *map(table.identities, table.breakdown_places()))
    again = repeats(codes)
    if options.pool and again.any():
        warn_of_pooling(table)
    elif options.pool:
        table.warn_of_idle("pool", "no rows are repeated")
    if options.pool_controls and table.group_role == "score" and not again[~rows.is_control].any():
        return
    if again.any() and not (options.pool or options.cluster_rows):
        raise _what_they_are(rows, codes)


def warn_of_pooling(table: DataTable) -> None:
    if table.options.breakdown == "clusters":  # the rows are parts of one cluster
        return
    offered = [f"--{kind}" for kind in ("clusters", "strata") if kind in table.options.offered]
    advice = f"; see {' and '.join(offered)}" if offered and not table.options.breakdown else ""
    table.warn(
        f"added up repeated rows; the test holds only if the subjects in a tank or litter are independent{advice}"
    )


def _what_they_are(rows: Rows, codes: Codes) -> Question:
    """`codes` are equal for the rows that should be one."""
    table = rows.table
    options = table.options
    again = repeats(codes)
    factors = [Factor(replace(rows, groups=codes), place) for place in other_places(table)]
    labels = [
        factor
        for factor in factors
        if factor.divides_groups
        and (factor.is_words or factor.is_planned or _numbers_the_rows(factor) or _is_a_stack(factor))
    ]
    telling, answers = _answers(rows, labels)
    is_control_alone = not again[~rows.is_control].any() and not (telling and _is_a_stack(telling))
    if is_control_alone and table.group_role == "score" and not options.breakdown:
        answers = [Answer("if they are two controls, to be taken as one", {"pool_controls": True}), *answers]
    row = int(again.argmax())
    role = table.group_role
    what = f"the {'dose' if role == 'score' else role} {table.text_at(row, role)!r}"
    what += "".join(f" in {table.headings[at]} {table.text_in(row, at)}" for at in table.breakdown_places()[-1:])
    problem = f"{what} is repeated; it is also in row {table.numbers[first_rows(codes)[row]]}"
    if telling:
        problem += f", and its rows differ in {telling.name}"
    return table.question(problem, [telling.name] if telling else [], answers, row)


def _numbers_the_rows(factor: Factor) -> bool:
    return (
        len(factor.texts) == len(factor.levels) and factor.is_count and bool(factor.rows.table.headings[factor.place])
    )


def _is_a_row_number(factor: Factor) -> bool:
    """Such numbers tell all rows apart, whatever those are."""
    return _numbers_the_rows(factor) and kind_of(factor.rows.table.headings[factor.place]) != "cluster"


def _is_a_stack(factor: Factor) -> bool:
    """Whether its levels are tables of their own, one under another."""
    return factor.is_contiguous and 2 * len(factor.texts) <= len(factor.levels)


def _answers(rows: Rows, labels: list[Factor]) -> tuple[Factor | None, list[Answer]]:
    """Return the column to ask about first, and the answers. Experiments come before the tanks within them."""
    options = rows.table.options
    replicates = [factor for factor in labels if _could_be_tanks(factor)]
    for factor in sorted(labels, key=lambda factor: len(factor.texts)):
        others = [other.levels for other in replicates if other is not factor and not _is_a_row_number(other)]
        is_needed = distinct(factor.rows.groups, factor.levels, *others) > distinct(factor.rows.groups, *others)
        if factor not in replicates and (is_needed or factor.differs):
            answers = [each for each in remedies.remedies(factor) if not each.options.keys() & {"ignore", "clusters"}]
            answers = answers if factor.is_planned else remedies.separately(factor)
            keys = [each.name for each in labels if each not in replicates and each.is_words]
            if "by" in options.offered and len(keys) > 1:
                answers.insert(
                    0, Answer(f"for each {', '.join(keys[:-1])} and {keys[-1]}", {"by": [*options.keys, *keys]})
                )
            return factor, [*answers, *_finer(factor), *_plainly(rows)]
    single = [factor for factor in replicates if len(factor.sizes) == len(factor.levels)]
    if not single:
        planned = [factor for factor in replicates if factor.is_planned]
        coarse = [answer for factor in planned[:1] for answer in remedies.separately(factor)]
        return None, [*_plainly(rows), *coarse]
    factor = single[0]
    strata = remedies.as_strata(factor) if factor.is_crossed else []
    apart = remedies.separately(factor)[:1] if factor.is_crossed or _is_a_stack(factor) else []
    if options.breakdown == "clusters" and factor.is_nested:  # herds within the villages that were treated
        return factor, [Answer("if the rows are parts of one cluster", {"pool": True}), *_finer(factor)]
    if options.breakdown or rows.outcome is None or not rows.outcome.is_rate:
        return factor, [*_finer(factor), _POOL, *remedies.as_clusters(factor), *strata, *apart]
    clusters = remedies.as_clusters(factor) or _plainly(rows)[:-1]
    if kind_of(rows.table.headings[factor.place]) == "stratum":
        return factor, [*strata, *clusters, _POOL, *apart]
    return factor, [*clusters, *strata, _POOL, *apart]


def _could_be_tanks(factor: Factor) -> bool:
    """Letters and numbers may stand for products too. Then a heading says so, or they shift every group alike."""
    kind = kind_of(factor.rows.table.headings[factor.place])
    if factor.is_nested or kind == "cluster":
        return True
    if _is_a_stack(factor) and np.bincount(factor.levels).max() < factor.rows.count:  # each has its own doses
        return False
    return factor.is_count and kind != "experiment" and not (factor.numbers is None and factor.shift_pvalue < CLEARLY)


def _plainly(rows: Rows) -> list[Answer]:
    """The answers that need no column."""
    options = rows.table.options
    is_offered = "clusters" in options.offered and not options.breakdown and rows.table.shape == "counts"
    return [_ROWS, _POOL] if is_offered else [_POOL]


def _finer(factor: Factor) -> list[Answer]:
    options = factor.rows.table.options
    if options.breakdown != "clusters":
        return []
    columns = [*options.breakdown_roles.values(), factor.name]
    return [Answer(f"to tell the clusters apart by {factor.name} too", {"clusters": columns})]


def refuse_vessels_as_groups(table: DataTable, groups: Groups) -> None:
    """Where every dose has several groups, their names are those of its tanks."""
    if not {"group", "score"} <= table.places.keys() or "group" in table.options.headings or table.options.keys:
        return
    doses: Codes = table.identities(table.places["score"])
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
    if "clusters" in table.options.offered and not table.options.breakdown and has_rows_to_spare:
        answers.insert(0, remedies.clusters_answer(table, name, is_nested=True))
    raise table.question(f"every {dose} has several names under {name}, as its tanks would", [name, dose], answers)
