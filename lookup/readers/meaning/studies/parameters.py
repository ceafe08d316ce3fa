"""A study's measurements: a sample, or its summary, for each parameter and group."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from lookup.groups.questions import Answer
from lookup.groups.reading import Reading
from lookup.readers.formats import cells
from lookup.readers.meaning.headings import unit_in
from lookup.readers.meaning.outcomes import shapes
from lookup.readers.meaning.outcomes.measurements import (
    MISSING_CODES,
    Moments,
    cluster_means,
    grouped_measurements,
    moments_by_group,
    of_cluster_means,
    outcome_of,
    warn_of_missing_codes,
)
from lookup.readers.meaning.pipeline import understood
from lookup.readers.meaning.rows.groups import Groups, Key, key_of
from lookup.readers.meaning.rows.selection import complete_rows
from lookup.readers.meaning.series.doses import Doses
from lookup.readers.meaning.structure.scatter import Outcome
from lookup.readers.meaning.structure.subjects import refuse_repeated_subjects
from lookup.readers.meaning.studies.joined import Joined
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
    """Read a table that names the groups itself."""
    table, groups = grouped_measurements(table, "doses")
    if table.has("count"):
        raise InputError(f"{table.name}: a study of measurements takes a row a subject, not frequencies")
    if table.shape == "summaries" and not table.options.breakdown:
        return _from_summaries(table, groups, scores)
    if table.shape == "summaries":
        outcome = outcome_of(table)
    else:
        shapes.confirm_subjects(table, groups, None)
        numbers = _numbers(table)
        outcome = Outcome(np.array([numbers[text] for text in table.texts("value")], float), np.ones(len(table.rows)))
    reading, doses = understood(table, groups, outcome, "doses", scores)
    own = Joined(table, table, groups, list(range(len(table.rows))), table.options.keys)
    found = _parameters(own) if table.shape == "subjects" else {}
    if table.options.breakdown:
        firsts, means = cluster_means(table, groups, outcome)
        keys = own.keys()
        found = {key: found.get(key, Parameter({}, {}, {}, ""))._replace(samples={}) for key in dict.fromkeys(keys)}
        for row, mean in zip(firsts.tolist(), means.tolist(), strict=True):
            found[keys[row]].samples.setdefault(groups.names[groups.members[row]], []).append(mean)
        reading = of_cluster_means(reading, table, len(means))
    return Parameters(found, doses, reading)


def _from_summaries(table: DataTable, groups: Groups, scores: object) -> Parameters:
    moments, reading, doses = moments_by_group(table, groups, "doses", scores)
    units = {}
    if table.has("unit"):
        records = table.records(*table.options.key_roles, "unit")
        units = {key_of(table, record): record.text("unit") for record in records}
    in_heading = unit_in(table.heading("mean"))
    found = {key: Parameter({}, by_group, {}, units.get(key) or in_heading) for key, by_group in moments.items()}
    return Parameters(found, doses, reading)


def joined_parameters(joined: Joined, scores: object) -> Parameters:
    """Read records, each with its subject in another table."""
    records = complete_rows(joined.records, "value")
    owners = dict(zip(joined.records.rows.tolist(), joined.owners, strict=True))
    joined = joined._replace(records=records, owners=[owners[row] for row in records.rows.tolist()])
    refuse_repeated_subjects(records)
    found = _parameters(joined)
    reading, doses = joined.settled(scores)
    strata = joined.strata()
    stratum_of = {key: strata[owner] for key, owner in zip(joined.keys(), joined.owners, strict=True)}
    return Parameters(found, doses and {key: doses.get(stratum_of[key], {}) for key in found}, reading)


def _parameters(joined: Joined) -> dict[Key, Parameter]:
    records = joined.records
    group_of = joined.group_names()
    numbers = _numbers(records)
    units = records.texts("unit") if records.has("unit") else [unit_in(records.heading("value"))] * len(records.rows)
    found: dict[Key, Parameter] = {}
    for row, (key, owner, text) in enumerate(zip(joined.keys(), joined.owners, records.texts("value"), strict=True)):
        if key not in found:
            found[key] = Parameter({}, {}, {}, "")
        parameter = found[key]
        number = numbers[text]
        if number is None:
            parameter.others.setdefault(group_of[owner], Counter())[text] += 1
            continue
        if not parameter.samples:
            found[key] = parameter._replace(unit=units[row])
        elif units[row] != parameter.unit:
            raise _two_units(records, row, key, [parameter.unit, units[row]])
        parameter.samples.setdefault(group_of[owner], []).append(number)
    _warn_of_words(records, found)
    if any(abs(number or 0) in MISSING_CODES for number in numbers.values()):
        for samples in (each.samples for each in found.values() if each.samples):
            warn_of_missing_codes(records, np.concatenate(list(samples.values())))
    return found


def _numbers(table: DataTable) -> dict[str, float | None]:
    """Return the number of each text, or None for a result like <0.1."""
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


def _two_units(table: DataTable, row: int, key: Key, units: list[str]) -> InputError:
    heading = table.heading("unit")
    answers = [
        Answer("for a row each", {"by": [*table.options.keys, heading]}),
        Answer(f"if {heading} is no unit of measurement", {"columns": {"unit": ""}}),
    ]
    problem = f"{', '.join(key) or 'the value'} has the units {units[0]!r} and {units[1]!r}"
    return table.question(problem, [heading], answers, row)


def _warn_of_words(table: DataTable, found: dict[Key, Parameter]) -> None:
    counts: Counter[str] = Counter()
    for parameter in found.values():
        for words in parameter.others.values():
            counts += words
    if counts:
        examples = ", ".join(cells.abridged(text) for text, _ in counts.most_common(4))
        table.warn(
            f"no mean or test includes the {plural(counts.total(), 'result')} given in words or limits ({examples})"
        )
