"""The order in which every table is read, whether of counts or measurements, for one analysis or a study.

1. `read_table` finds the header, keeps the rows that were asked for, and gives each role a column.
2. `grouped` divides the rows into groups.
3. The caller reads each row's outcome: counts.py, measurements.py, parameters.py or patterns.py.
4. `understood` asks what the other columns say of those rows, and settles the control and the order.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace

from lookup.groups.reading import Reading
from lookup.readers.meaning import breakdowns, hints, remedies, replicates, totals
from lookup.readers.meaning.adam import check_adam
from lookup.readers.meaning.blanks import fill_labels
from lookup.readers.meaning.doses import Doses
from lookup.readers.meaning.factors import Factor, Outcome
from lookup.readers.meaning.groups import Groups, find_groups
from lookup.readers.meaning.header import Header
from lookup.readers.meaning.headings import Layout
from lookup.readers.meaning.neighbours import without_neighbours
from lookup.readers.meaning.opening import open_table, with_decimal_mark
from lookup.readers.meaning.order import Need, Series, find_series, group_roles, settle
from lookup.readers.meaning.proposals import refuse_unfit_counts
from lookup.readers.meaning.roles import assign_roles
from lookup.readers.meaning.selection import complete_rows, keep_where, refuse_faults
from lookup.readers.meaning.structure import Structure, doubt_stray_words
from lookup.readers.meaning.subjects import check_subjects, without_false_ids
from lookup.readers.meaning.table import DataTable
from lookup.readers.options import ReadOptions

_OUTCOMES = ("successes", "failures", "response", "count", "value", "mean")


def read_table(source: object, layouts: Sequence[Layout], options: ReadOptions) -> DataTable:
    """Return the table in the first of the layouts that it fits, with the rows that `where` keeps.

    `source` is a path, "-" for standard input, or a file or table in memory. The columns of `options.keys` have the
    roles `options.key_roles`.
    """
    table = narrowed(*open_table(source, layouts, options))
    refuse_unfit_counts(table, layouts)
    return table


def narrowed(table: DataTable, header: Header, lenient: Collection[str] = ()) -> DataTable:
    """Return the rows that are kept, with one column a role. In the columns `lenient`, `where` need not match."""
    options = table.options
    named = {role: table.place_of(heading) for role, heading in zip(options.key_roles, options.keys, strict=True)}
    named |= breakdowns.named_places(table)
    table = with_decimal_mark(without_neighbours(table.with_roles(named)), header)
    kept = keep_where(fill_labels(table), lenient)
    table = assign_roles(kept, header.matches, named)
    breakdowns.refuse_two_roles(table)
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
    labels = [role for role in table.options.breakdown_roles if role != "fatal"]
    table = complete_rows(table, *group_roles(table, need, scores), *labels, *roles, flags=flags)
    if table.options.drop_missing and table.dropped is None:
        table.warn_of_idle("drop-missing", "no row lacks a value")
    groups = find_groups(table)
    totals.refuse_named_totals(table, groups)
    replicates.refuse_vessels_as_groups(table, groups)
    breakdowns.check_labels(table, groups)
    return table, groups


def understood(
    table: DataTable, groups: Groups, outcome: Outcome | None, need: Need, scores: object = None
) -> tuple[Reading, Doses | None]:
    """Return how the table was read, and its doses. `scores` are the user's, or "ranks"."""
    series = find_series(table, groups, need, scores)
    mixed = _check_other_columns(table, groups, outcome, series)
    reading, doses = settle(table, groups, series, need, scores)
    advice = [answer.typed for factor in mixed for answer in remedies.allowing_for(factor)]
    headings = tuple(table.headings[factor.place] or factor.name for factor in mixed)
    return replace(reading, mixed=headings, advice=tuple(advice)), doses


def _check_other_columns(table: DataTable, groups: Groups, outcome: Outcome | None, series: Series) -> list[Factor]:
    """First what stops the analysis, then what is in doubt. Returns the columns whose parts were taken together."""
    structure = Structure(table, groups, outcome, series.names, as_doses=series.as_doses)
    structure.refuse_misreadings()
    check_subjects(table, groups)
    replicates.check_repeated_rows(structure.rows)

    doubt_stray_words(table, groups)
    doubted = structure.doubt_differences()
    suspected = hints.doubt_headings(structure, doubted)
    totals.warn_of_a_third_count(table)
    hints.warn_of_flags(table)
    hints.warn_of_lost_subjects(table)
    if table.options.pool_controls:
        structure.warn_of_unlike_controls()
    if series.as_doses:
        hints.warn_of_groups_apart(table, series.names)
    return sorted({*structure.mixed(), *suspected}, key=lambda factor: factor.place)
