"""The order in which every table is read, whether of counts or measurements, for one analysis or a study.

    step  folder      what is settled                                     call
    1     opening/    the sheet and the header                            `read_table`
    2     roles/      a column for each role
    3     rows/       the rows that count, and their groups               `grouped`
    4     outcomes/   what each row says of its subjects                  the caller
    5     structure/  what the other columns say of those rows            `understood`
    6     series/     the control, the doses and the order

A step that cannot go on raises a `Question`. ../asking.py then tries its answers, and so finds the later questions.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace

from lookup.groups.reading import Reading
from lookup.readers.meaning.headings import Layout
from lookup.readers.meaning.opening.header import Header
from lookup.readers.meaning.opening.neighbours import without_neighbours
from lookup.readers.meaning.opening.sheets import open_table, with_decimal_mark
from lookup.readers.meaning.roles.proposals import ask_for_roles, refuse_unfit_outcome
from lookup.readers.meaning.roles.rivals import assign_roles
from lookup.readers.meaning.rows import labels, totals
from lookup.readers.meaning.rows.adam import check_adam
from lookup.readers.meaning.rows.blanks import fill_labels
from lookup.readers.meaning.rows.groups import Groups, find_groups
from lookup.readers.meaning.rows.selection import complete_rows, keep_where, refuse_faults, warn_of_idle_dropping
from lookup.readers.meaning.series.doses import Doses
from lookup.readers.meaning.series.order import Need, Series, find_series, group_roles, settle
from lookup.readers.meaning.structure import differences, hints, remedies, replicates
from lookup.readers.meaning.structure.columns import OtherColumns
from lookup.readers.meaning.structure.factors import Factor
from lookup.readers.meaning.structure.misreadings import refuse_misreadings
from lookup.readers.meaning.structure.scatter import Outcome
from lookup.readers.meaning.structure.subjects import check_subjects, without_false_ids
from lookup.readers.meaning.table import DataTable
from lookup.readers.options import ReadOptions

_OUTCOMES = ("successes", "failures", "response", "count", "value", "mean")


def read_table(source: object, layouts: Sequence[Layout], options: ReadOptions) -> DataTable:
    """Return the table in the first of the layouts that it fits, with the rows that `where` keeps.

    `source` is a path, "-" for standard input, or a file or table in memory. The columns of `options.keys` have the
    roles `options.key_roles`.
    """
    table = narrowed(*open_table(source, layouts, options, propose=ask_for_roles))
    refuse_unfit_outcome(table, layouts)
    return table


def narrowed(table: DataTable, header: Header, lenient: Collection[str] = ()) -> DataTable:
    """Return the rows that are kept, with one column a role. In the columns `lenient`, `where` need not match."""
    named = labels.named_places(table)
    table = with_decimal_mark(without_neighbours(table.with_roles(named)), header)
    kept = keep_where(fill_labels(table), lenient)
    table = assign_roles(kept, header.matches, named)
    labels.refuse_two_roles(table)
    if table.places != kept.places:
        table = with_decimal_mark(table, header)
    refuse_faults(table, *table.places)
    for role in _OUTCOMES:
        if table.places.get(role) in header.grid.merged:
            table.warn(f"{table.heading(role)} has a merged cell, which was counted in each of its rows")
    return table


def grouped(
    table: DataTable, need: Need, roles: Collection[str], *, flags: Collection[str] = (), scores: object = None
) -> tuple[DataTable, Groups]:
    """Return the rows that have a value in each of these roles, and their groups. In `flags`, a blank may mean no."""
    check_adam(table)
    table = without_false_ids(table)
    breakdowns = [role for role in table.options.breakdown_roles if role != "fatal"]
    table = complete_rows(table, *group_roles(table, need, scores), *breakdowns, *roles, flags=flags)
    warn_of_idle_dropping(table)
    groups = find_groups(table)
    totals.refuse_named_totals(table, groups)
    replicates.refuse_vessels_as_groups(table, groups)
    labels.check_labels(table, groups)
    return table, groups


def understood(
    table: DataTable, groups: Groups, outcome: Outcome | None, need: Need, scores: object = None
) -> tuple[Reading, Doses | None]:
    """Return how the table was read, and its doses. `scores` are the user's, or "ranks"."""
    series = find_series(table, groups, need, scores)
    mixed = _check_other_columns(table, groups, outcome, series)
    reading, doses = settle(table, groups, series, need, scores)
    advice = [answer.typed for factor in mixed for answer in remedies.allowing_for(factor)]
    headings = tuple(factor.heading for factor in mixed)
    return replace(reading, mixed=headings, advice=tuple(advice)), doses


def _check_other_columns(table: DataTable, groups: Groups, outcome: Outcome | None, series: Series) -> list[Factor]:
    """Ask what stops the analysis, then warn of doubts. Return the columns whose parts were taken together."""
    columns = OtherColumns(table, groups, outcome, series.names, as_doses=series.as_doses)
    refuse_misreadings(columns)
    check_subjects(table, groups)
    replicates.check_repeated_rows(columns.rows)

    differences.doubt_stray_words(table, groups)
    mixed = differences.mixed_factors(columns)
    doubted = differences.doubt_differences(columns, mixed)
    suspected = hints.doubt_headings(columns, doubted)
    totals.warn_of_a_third_count(table)
    hints.warn_of_flags(table)
    hints.warn_of_lost_subjects(table)
    if table.options.pool_controls:
        differences.warn_of_unlike_controls(columns)
    if series.as_doses:
        hints.warn_of_groups_apart(table, series.names)
    return sorted({*mixed, *suspected}, key=lambda factor: factor.place)
