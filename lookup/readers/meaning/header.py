"""Finding the header: the sheet or delimiter, the row, and the columns whose headings fit each role."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import chain, islice
from typing import NamedTuple

from lookup.readers.formats import cells
from lookup.readers.formats.grid import Grid, Row
from lookup.readers.meaning import wide
from lookup.readers.meaning.headings import Layout, places_named, places_of
from lookup.readers.options import ReadOptions
from precompute.model.errors import InputError

_MOST_ROWS_ABOVE_HEADER = 50
_LONGEST_WIDE = 100_000  # rows of a data frame that is tried as a wide sheet


class Match(NamedTuple):
    layout: Layout
    candidates: dict[str, list[int]]  # role -> the columns that could have it, by their headings


class Header(NamedTuple):
    grid: Grid
    row: Row
    headings: list[str]
    matches: list[Match]  # in the order of the layouts
    skipped: list[int]


class NoHeaderError(InputError):
    def __init__(self, message: str, headings: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.headings = headings


def find_header(grids: list[Grid], layouts: Sequence[Layout], options: ReadOptions) -> Header:
    """The delimiter or sheet under which a row near the top names the columns; else a wide sheet's long form."""
    found: list[Header] = []
    passed: list[tuple[Grid, list[Row]]] = []
    for grid in grids:
        if grid.delimiter != " " or not found:
            top: list[Row] = []
            found += filter(None, [_header_of(grid, top, layouts, options)])
            passed.append((grid, top))
    if not found:
        roles = {role for layout in layouts for role in layout.required}
        for grid, top in passed:
            if len(top) == 1 and not top[0][0] and len(grid.body(top[0]).numbers) <= _LONGEST_WIDE:  # a data frame
                below = iter(grid.listed(top[0]))
                grid, top = grid._replace(rows=below), [*top, *islice(below, _MOST_ROWS_ABOVE_HEADER)]
            if (grid.delimiter != " " or not found) and (long := wide.long_form(grid, top, roles)):
                header = _header_of(long.grid, [], layouts, options)
                found += [header._replace(skipped=long.skipped)] if header else []
    if not found:
        raise _no_header(passed, layouts, options)
    if len(found) > 1 and found[0].grid.sheet is not None:
        raise InputError(f"several sheets hold data: {', '.join(str(each.grid.sheet) for each in found)}; give --sheet")
    return max(found, key=lambda header: len(header.matches[0].candidates))


def _header_of(grid: Grid, top: list[Row], layouts: Sequence[Layout], options: ReadOptions) -> Header | None:
    """`top` receives the rows that were looked at."""
    filled = (row for row in grid.rows if any(map(cells.text_of, row[1])))
    for row in islice(filled, _MOST_ROWS_ABOVE_HEADER):
        top.append(row)
        headings = [cells.text_of(cell) for cell in row[1]]
        if matches := list(_matches(headings, layouts, options)):
            below = list(islice(filled, 1))
            responses = matches[0].candidates.get("response", [])
            if any(wide.is_fraction(cell) for _, texts in below for at, cell in enumerate(texts) if at in responses):
                top += below
                return None
            rest = grid._replace(rows=chain(below, grid.rows))
            return Header(rest, row, headings, matches, [number for number, _ in top[:-1]])
    return None


def _matches(headings: list[str], layouts: Sequence[Layout], options: ReadOptions) -> Iterator[Match]:
    named = {role: places_named(name, headings) for role, name in options.headings.items() if name}
    keys = cache(lambda role: [place for name in options.reserved(role) for place in places_named(name, headings)])
    for layout in (layout for layout in layouts if len(layout.required) <= len(headings)):
        candidates = {}
        for role, names in {**layout.required, **layout.optional}.items():
            # The column that names the groups may also give their doses.
            others = [places for other, places in named.items() if (role, other) != ("score", "group")]
            taken = [*keys(role), *(place for places in others for place in places)]
            places = named.get(role) if role in options.headings else places_of(role, names, headings, taken)
            if places:
                candidates[role] = places
        if all(role in candidates for role in (*layout.required, *named)):
            yield Match(layout, candidates)


def _no_header(passed: list[tuple[Grid, list[Row]]], layouts: Sequence[Layout], options: ReadOptions) -> NoHeaderError:
    likely = [(_likely_headings(top, layouts), grid.sheet) for grid, top in passed if top and grid.delimiter != " "]
    if not likely:
        return NoHeaderError("it is empty")
    headings, sheet = max(likely, key=lambda each: len(each[0]))
    seen = ", ".join(map(cells.abridged, headings)) + ("" if sheet is None else f" on the sheet {sheet}")
    if absent := [name for name in options.headings.values() if name and not places_named(name, headings)]:
        return NoHeaderError(f"no header with the column {absent[0]}; found {seen}")
    forms = (", ".join(options.headings.get(role) or role for role in layout.required) for layout in layouts)
    wanted = "; or ".join(dict.fromkeys(form for form in forms if not form.startswith("score")))
    advice = _advice(headings, layouts, options)
    return NoHeaderError(f"no header with the columns {wanted}; found {seen} ({advice})", headings)


def _likely_headings(top: list[Row], layouts: Sequence[Layout]) -> list[str]:
    """The first row that is too wide for a title, unless a later one has several known headings and it has none."""
    rows = [list(filter(None, map(cells.text_of, row))) for _, row in top]
    broad = [row for row in rows if 2 * len(row) > max(map(len, rows))]
    known = {role: names for layout in layouts for role, names in layout.required.items()}
    counts = [len({place for role, names in known.items() for place in places_of(role, names, row)}) for row in broad]
    return broad[counts.index(max(counts))] if max(counts) > 1 and not counts[0] else broad[0]


def _advice(headings: list[str], layouts: Sequence[Layout], options: ReadOptions) -> str:
    known = {role: names for layout in layouts for role, names in layout.required.items()}
    for option, name in options.breakdown_roles.items():
        if roles := [role for role in known if name in options.reserved(role) and places_of(role, known[role], [name])]:
            return f"{name} is taken by --{option.split()[0]}, and so cannot be {roles[0]}"
    for required in (layout.required for layout in layouts if len(layout.required) > 2):
        unnamed = (role for role in required if not options.headings.get(role))
        if len(lacking := [role for role in unnamed if not places_of(role, required[role], headings)]) == 1:
            other = ", or, if a row is a subject, its outcome with --column response=HEADING" * ("response" in known)
            return f"name the column of {lacking[0]} with --column {lacking[0]}=HEADING{other}"
    if "value" in known and any(places_of(role, known.get(role, ()), headings) for role in ("group", "score")):
        return "name the measurement with --column value=HEADING, or others with --column ROLE=HEADING"
    return "name yours with --column ROLE=HEADING"
