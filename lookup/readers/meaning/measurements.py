"""Continuous data: a row a subject, or a row a group with its mean, standard deviation and size."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lookup.groups.questions import Answer
from lookup.groups.reading import Reading
from lookup.groups.samples import GroupSummary, summarise
from lookup.readers.formats.columns import Floats
from lookup.readers.meaning import repeats, shapes, totals
from lookup.readers.meaning.counts import by_group_or_dose
from lookup.readers.meaning.grades import GRADE, grades_in
from lookup.readers.meaning.groups import Groups, Key, find_groups, key_of
from lookup.readers.meaning.headings import DOSE, FREQUENCY, SUBJECT, Roles, words
from lookup.readers.meaning.order import Need, group_roles, settle
from lookup.readers.meaning.reader import read_table
from lookup.readers.meaning.selection import complete_rows
from lookup.readers.meaning.subjects import check_subjects, without_false_ids
from lookup.readers.meaning.table import DataTable
from lookup.readers.options import ReadOptions
from precompute.model import checks
from precompute.model.errors import InputError
from precompute.model.limits import MAX_FILE_BYTES

Moments = tuple[float, float, int]  # mean, standard deviation and size

_VALUE: Roles = {"value": words("value response outcome measurement result y aval")}
_MOMENTS: Roles = {
    "mean": words("mean average"),
    "sd": words("sd std stdev standard_deviation std_dev stddev s_d"),
    "trials": words("trials n size examined subjects animals sample_size group_size count"),
}
# Among a subject's measurements, a score is one more of them.
_DOSE: Roles = {"score": tuple(name for name in DOSE["score"] if not name.startswith("score"))}
_VALUES = by_group_or_dose("subjects", _VALUE, FREQUENCY | SUBJECT, _DOSE)
_GRADES = by_group_or_dose("subjects", GRADE, FREQUENCY | SUBJECT, _DOSE)
LAYOUTS = [*by_group_or_dose("summaries", _MOMENTS, {}), *_VALUES]
MISSING_CODES = (99, 999, 9999, 99999)
_MOST_VALUES = MAX_FILE_BYTES // 4  # as many as a file could list one by one


def read_samples(source: object, options: ReadOptions, need: Need = "control") -> tuple[list[Floats], Reading]:
    """Of the reading's `order`, and then its `other_controls`."""
    return _samples(_complete(read_table(source, [*_VALUES, *_GRADES], options), need), need)


def read_summaries(source: object, options: ReadOptions, need: Need = "control") -> tuple[GroupSummary, Reading]:
    table = _complete(read_table(source, LAYOUTS, options), need)
    if table.shape == "subjects":
        samples, reading = _samples(table, need)
        return summarise(*samples), reading
    groups = find_groups(table)
    totals.refuse_named_totals(table, groups)
    found, pooled = moments_by_group(table, groups)
    reading, _ = settle(table, groups, need, pooled=pooled)
    return GroupSummary(
        *zip(*map(found[()].__getitem__, (*reading.order, *reading.other_controls)), strict=True)
    ), reading


def moments_by_group(table: DataTable, groups: Groups) -> tuple[dict[Key, dict[str, Moments]], bool]:
    """For each finding; and whether rows were put together."""
    pooled = repeats.is_pooled(table, groups.cells, table.group_role)
    rows: dict[Key, dict[str, list[Moments]]] = {}
    for record in table.records(*table.options.key_roles, table.group_role, *_MOMENTS):
        with table.at(record):
            mean, sd = (checks.finite(role, table.real(role, record.cells[role])) for role in ("mean", "sd"))
            if sd < 0:
                raise InputError(f"sd cannot be negative, got {sd}")
            parts = rows.setdefault(key_of(table, record), {}).setdefault(groups.of(record), [])
            parts += [(mean, sd, table.count(record, "trials", 1))] * record.repeats
    found = {key: {name: _together(parts) for name, parts in each.items()} for key, each in rows.items()}

    def is_sum(name: str, parts: Sequence[str]) -> bool:
        return all(
            {name, *parts} <= each.keys() and _is_sum(each[name], [each[x] for x in parts]) for each in found.values()
        )

    totals.refuse_summed_groups(table, groups, is_sum)
    if pooled:
        totals.refuse_pooled_totals(table, groups.cells)
    return found, pooled


def _is_sum(own: Moments, parts: list[Moments]) -> bool:
    """As far as rounded means can tell."""
    mean, sd, size = _together(parts)
    return size == own[2] and abs(mean - own[0]) <= 0.05 * sd and abs(sd - own[1]) <= 0.1 * sd


def _complete(table: DataTable, need: Need) -> DataTable:
    table = shapes.confirm_measurements(without_false_ids(table))
    return complete_rows(table, *group_roles(table, need), "value", "grade", "count", *_MOMENTS)


def _together(parts: list[Moments]) -> Moments:
    """The mean, standard deviation and size that all the subjects of these rows have."""
    if len(parts) == 1:
        return parts[0]
    size = sum(n for _, _, n in parts)
    centre = math.fsum(mean * n for mean, _, n in parts) / size
    squares = math.fsum((n - 1) * sd * sd + n * (mean - centre) * (mean - centre) for mean, sd, n in parts)
    return centre, math.sqrt(squares / (size - 1)), size


def warn_of_missing_codes(table: DataTable, values: Floats) -> None:
    """Such as −999, far from every other value of its parameter."""
    is_code = np.isin(np.abs(values), MISSING_CODES)
    if not is_code.any() or is_code.all():
        return
    code, others = values[is_code.argmax()], values[~is_code]
    if code < 0 < others.min() or abs(code) > 3 * np.abs(others).max():
        answer = Answer("to leave it out", {"where": {f"{table.heading('value')}!": f"{code:g}"}})
        table.warn(f"took {code:g} for a value, though it may stand for a missing one; {answer}")


def _samples(table: DataTable, need: Need) -> tuple[list[Floats], Reading]:
    groups = find_groups(table)
    totals.refuse_named_totals(table, groups)
    values, index = table.reals("value") if "value" in table.places else grades_in(table), groups.members
    warn_of_missing_codes(table, values)
    check_subjects(table, groups)
    mixed = repeats.confirm_replicates(table, groups)
    shapes.confirm_subjects(table, groups, None)
    if "count" in table.places:
        counts = np.zeros(len(values), int)
        for record in table.records("count"):
            with table.at(record):
                counts[record.row] = table.count(record, "count", 0, _MOST_VALUES)
        counts = counts[table.alike("count")]
        checks.count("the sum of the counts", int(counts.sum()), 0, _MOST_VALUES)
        table, values, index = replace(table, shape="frequencies"), values.repeat(counts), index.repeat(counts)
    reading, _ = settle(table, groups, need)
    names = (*reading.order, *reading.other_controls)
    return [values[index == groups.names.index(name)] for name in names], replace(reading, mixed=mixed)
