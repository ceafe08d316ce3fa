"""A study's measurements: a sample, or its summary, for each parameter and group."""

import math
import re
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lookup.groups.questions import Answer
from lookup.groups.reading import Reading
from lookup.readers.formats import cells
from lookup.readers.meaning import repeats, shapes, totals
from lookup.readers.meaning.doses import Doses
from lookup.readers.meaning.groups import Key, find_groups, key_of
from lookup.readers.meaning.joined import Joined
from lookup.readers.meaning.measurements import MISSING_CODES, Moments, moments_by_group, warn_of_missing_codes
from lookup.readers.meaning.order import group_roles, settle
from lookup.readers.meaning.selection import complete_rows
from lookup.readers.meaning.subjects import check_subjects, repeated_subject, without_false_ids
from lookup.readers.meaning.table import DataTable
from precompute.model.errors import InputError
from precompute.model.wording import plural


class Parameter(NamedTuple):
    """By group. It has `samples`, or else `moments`."""

    samples: dict[str, list[float]]
    moments: dict[str, Moments]
    others: dict[str, Counter[str]]  # the results that are not numbers
    unit: str


class Parameters(NamedTuple):
    found: dict[Key, Parameter]
    doses: Doses | None
    reading: Reading


def read_parameters(table: DataTable, scores: object) -> Parameters:
    """From a table that names the groups itself."""
    table = shapes.confirm_measurements(without_false_ids(table))
    if "count" in table.places:
        raise InputError(f"{table.name}: a study of measurements takes a row a subject, not frequencies")
    table = complete_rows(table, *group_roles(table, "doses"), "value", "mean", "sd", "trials")
    groups = find_groups(table)
    totals.refuse_named_totals(table, groups)
    if table.shape == "summaries":
        moments, pooled = moments_by_group(table, groups)
        reading, doses = settle(table, groups, "doses", scores, pooled=pooled)
        shown = ["unit"] if "unit" in table.places else []
        units = {
            key_of(table, each): each.cells.get("unit")
            for each in table.records(*table.options.key_roles, "mean", *shown)
        }
        found = {
            key: Parameter({}, each, {}, cells.text_of(units[key]) or _unit_of(table, "mean"))
            for key, each in moments.items()
        }
        return Parameters(found, doses, reading)
    check_subjects(table, groups)
    mixed = repeats.confirm_replicates(table, groups)
    shapes.confirm_subjects(table, groups, None)
    read = joined_parameters(Joined(table, table, groups, list(range(len(table.rows))), table.options.keys), scores)
    return read._replace(reading=replace(read.reading, mixed=mixed))


def joined_parameters(joined: Joined, scores: object) -> Parameters:
    records, names, members = joined.records, joined.groups.names, joined.groups.members.tolist()
    is_own = records is joined.subjects
    complete = complete_rows(records, "value")
    if not is_own:
        owners = dict(zip(records.rows.tolist(), joined.owners, strict=True))
        joined = joined._replace(records=complete, owners=[owners[row] for row in complete.rows.tolist()])
        records = complete
        if error := repeated_subject(records):
            raise error
    numbers = _numbers(records)
    units = records.texts("unit") if "unit" in records.places else [_unit_of(records, "value")] * len(records.rows)
    found: dict[Key, Parameter] = {}
    own_keys: dict[Key, Key] = {}
    strata = joined.strata()
    for row, (key, owner, text) in enumerate(zip(joined.keys(), joined.owners, records.texts("value"), strict=True)):
        if (parameter := found.get(key)) is None:
            parameter, own_keys[key] = (
                found.setdefault(key, Parameter({}, {}, {}, "")),
                key if is_own else strata[owner],
            )
        if (number := numbers[text]) is None:
            parameter.others.setdefault(names[members[owner]], Counter())[text] += 1
            continue
        if parameter.samples and units[row] != parameter.unit:
            raise _two_units(records, row, key, [parameter.unit, units[row]])
        found[key] = parameter if parameter.samples else parameter._replace(unit=units[row])
        parameter.samples.setdefault(names[members[owner]], []).append(number)
    _warn_of_words(records, found)
    if any(abs(number or 0) in MISSING_CODES for number in numbers.values()):
        for samples in (each.samples for each in found.values() if each.samples):
            warn_of_missing_codes(records, np.concatenate(list(samples.values())))
    reading, doses = joined.settled(scores)
    return Parameters(found, doses and {key: doses.get(own, {}) for key, own in own_keys.items()}, reading)


def _numbers(table: DataTable) -> dict[str, float | None]:
    """By their text. None for a result like <0.1."""
    numbers: dict[str, float | None] = {}
    for record in table.records("value"):
        cell = record.cells["value"]
        with table.at(record):
            try:
                number = table.real("value", cell)
            except cells.AmbiguousNumberError:
                raise
            except InputError:
                number = math.nan
        numbers[cells.text_of(cell)] = number if math.isfinite(number) else None
    return numbers


def _unit_of(table: DataTable, role: str) -> str:
    return match[1] if (match := re.search(r"[(\[](.+)[)\]]$", table.heading(role))) else ""


def _two_units(table: DataTable, row: int, key: Key, units: list[str]) -> InputError:
    heading = table.heading("unit")
    answers = [
        Answer("for a row each", {"by": [*table.options.keys, heading]}),
        Answer(f"if {heading} is no unit of measurement", {"columns": {"unit": ""}}),
    ]
    problem = f"{', '.join(key) or 'the value'} has the units {units[0]!r} and {units[1]!r}"
    return table.question(problem, [heading], answers, row)


def _warn_of_words(table: DataTable, found: dict[Key, Parameter]) -> None:
    counts = sum((each for parameter in found.values() for each in parameter.others.values()), Counter[str]())
    if counts:
        examples = ", ".join(cells.abridged(text) for text, _ in counts.most_common(4))
        table.warn(
            f"no mean or test includes the {plural(counts.total(), 'result')} given in words or limits ({examples})"
        )
