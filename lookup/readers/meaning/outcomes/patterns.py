"""Several binary endpoints: counts by pattern, or a row a subject with a column an endpoint."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lookup.groups.reading import Reading
from lookup.readers.formats import cells
from lookup.readers.formats.columns import Codes, combined, first_repeat
from lookup.readers.meaning.contents import could_hold
from lookup.readers.meaning.headings import FREQUENCY, SUBJECT, Layout, Roles, by_group_or_dose
from lookup.readers.meaning.kinds import kind_of
from lookup.readers.meaning.outcomes import shapes
from lookup.readers.meaning.outcomes.responses import binary_column, blanks_in
from lookup.readers.meaning.pipeline import grouped, read_table, understood
from lookup.readers.meaning.rows.groups import dropped_by_group
from lookup.readers.meaning.rows.selection import complete_rows, refuse_faults
from lookup.readers.meaning.structure.replicates import POOL, warn_of_pooling
from lookup.readers.meaning.structure.scatter import Outcome
from lookup.readers.meaning.table import DataTable
from lookup.readers.options import ReadOptions
from precompute.model.errors import InputError

_PATTERN: Roles = {"pattern": ("pattern", "patterns", "outcome")}
_SIDES: Roles = {"control": ("control",), "treatment": ("treatment",)}
_LONG = by_group_or_dose("patterns", _PATTERN, FREQUENCY | SUBJECT)
_SUBJECTS = by_group_or_dose("subjects", {}, FREQUENCY | SUBJECT)

Patterns = dict[str, int]


def read_patterns(
    source: object, endpoints: Sequence[str] | None, options: ReadOptions
) -> tuple[list[Patterns], list[str] | None, Reading]:
    """Return the counts of the control and of the treatment, and the endpoints' names if the file has them."""
    if "id" in options.headings:  # another name for the role
        named = dict(options.headings)
        named["subject"] = named.pop("id")
        options = replace(options, columns=named)
    layouts = _SUBJECTS if endpoints else [Layout("patterns", _PATTERN | _SIDES), *_LONG, *_SUBJECTS]
    table = read_table(source, layouts, options)
    if table.has("control"):
        if options.control not in (None, "control"):
            raise InputError(f"{table.name} has a column control, so --control {options.control} does not apply")
        sides, reading = _by_pattern(table, *_SIDES)
        return sides, None, replace(reading, control="control", control_by="name", order=(*_SIDES,), order_by="name")
    columns = _endpoint_columns(table, endpoints) if table.shape == "subjects" else {}
    table = table.with_roles(columns)
    refuse_faults(table, *columns)
    table, groups = grouped(table, "control", ["pattern", "count"], flags=columns)
    if len(groups.names) != 2:
        raise InputError(f"{table.name}: the test compares two groups, found {', '.join(groups.names)}")
    patterns, width = _from_columns(table, list(columns)) if columns else _patterns(table)
    pooled = not columns and table.has("count") and _is_pooled(table, combined(groups.cells, patterns))
    shapes.confirm_subjects(table, groups, patterns)
    subjects = table.counts("count") if table.has("count") else np.ones(len(patterns), int)
    counts: dict[str, Patterns] = {name: Counter() for name in groups.names}
    for record in table.records(*table.present(table.group_role, "pattern", "count", *columns)):
        counts[groups.of(record)][f"{patterns[record.row]:0{width}b}"] += int(subjects[record.row]) * record.repeats
    # The other columns are judged by the number of endpoints that a subject has.
    scores = np.array([int(pattern).bit_count() for pattern in range(1 << width)], float)[patterns]
    outcome = None if table.has("count") else Outcome(scores, np.ones(len(scores)))
    reading, _ = understood(table, groups, outcome, "control")
    names = [table.heading(role) for role in columns] or None
    reading = replace(reading, blanks_as_no=blanks_in(table, *columns), pooled=pooled)
    return [counts[name] for name in reading.order], names, reading


def read_pooled_patterns(source: object, options: ReadOptions) -> tuple[Patterns, Reading]:
    (counts,), reading = _by_pattern(read_table(source, [Layout("patterns", _PATTERN | FREQUENCY)], options), "count")
    return counts, reading


def _by_pattern(table: DataTable, *roles: str) -> tuple[list[Patterns], Reading]:
    """Read a table with a row a pattern, and a column of counts for each role."""
    table = complete_rows(table, "pattern", *roles)
    patterns, width = _patterns(table)
    pooled = _is_pooled(table, patterns)
    counts: list[Patterns] = [Counter() for _ in roles]
    for role, by_pattern in zip(roles, counts, strict=True):
        for pattern, subjects in zip(patterns.tolist(), table.counts(role).tolist(), strict=True):
            by_pattern[f"{pattern:0{width}b}"] += subjects
    return counts, replace(table.reading(), dropped=dropped_by_group(table), pooled=pooled)


def _is_pooled(table: DataTable, codes: Codes) -> bool:
    """Whether rows with one code are to be added up, which only the user can decide."""
    repeat = first_repeat(codes)
    if table.options.pool:
        warn_of_pooling(table, is_repeated=repeat is not None)
    elif repeat:
        row, first = repeat
        problem = f"the pattern {table.text_at(row, 'pattern')!r} is repeated; it is also in row {table.numbers[first]}"
        raise table.question(problem, [], [POOL], row)
    return repeat is not None


def _patterns(table: DataTable) -> tuple[Codes, int]:
    """Return each row's pattern as a binary number, and the number of endpoints."""
    texts = {record.row: record.text("pattern").lstrip("'") for record in table.records("pattern")}
    patterns = np.zeros(len(table.rows), int)
    for row, text in texts.items():
        if set(text) - {"0", "1"} or not 1 <= len(text) <= 4:
            raise table.error(row, f"a pattern has a digit 0 or 1 for each of 2 to 4 endpoints, got {text!r}")
        patterns[row] = int(text, 2)
    width = max(map(len, texts.values()))
    if short := [row for row, text in texts.items() if len(text) < width]:
        # A spreadsheet drops all leading zeros; if any survived, a digit is simply missing.
        if any(len(text) > 1 and text[0] == "0" for text in texts.values()):
            raise table.error(short[0], f"the pattern {texts[short[0]]!r} lacks some of {width} digits")
        table.warn(f"restored leading zeros to make {width} endpoints")
    return patterns[table.alike("pattern")], width


def _endpoint_columns(table: DataTable, wanted: Sequence[str] | None) -> dict[str, int]:
    others = table.unused()
    if wanted:
        headings = {place: cells.heading_of(heading) for place, heading in others.items()}
        places = [place for name in wanted for place in others if headings[place] == cells.heading_of(name)]
    else:
        places = [place for place in others if place not in table.filter_columns()]
        if len(plain := [place for place in places if _could_be_an_endpoint(table, place)]) > 1:
            places = plain
    are_distinct = len({others[place] for place in places}) == len(places) == len(wanted or places)
    if not (are_distinct and 2 <= len(places) <= 4):
        available = ", ".join(others.values()) or "none"
        raise InputError(f"{table.name}: choose 2 to 4 different columns with --endpoints; it has {available}")
    return {f"endpoint {others[place]}": place for place in places}


def _could_be_an_endpoint(table: DataTable, place: int) -> bool:
    """Notes, ids and covariates are none, unless they are yes or no: then the user has to say."""
    return could_hold(table, "response", place) or kind_of(table.headings[place]) == "unknown"


def _from_columns(table: DataTable, roles: list[str]) -> tuple[Codes, int]:
    patterns: Codes = np.zeros(len(table.rows), int)
    try:
        for role in roles:
            patterns = 2 * patterns + binary_column(table, role)
    except InputError as error:
        raise InputError(f"{error}; --endpoints chooses the columns") from None
    return patterns, len(roles)
