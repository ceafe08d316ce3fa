"""Finding the header: the delimiter, the row, and the columns whose headings fit each role."""

import re
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import chain, islice
from typing import NamedTuple

from lookup.groups.names import names_a_control
from lookup.readers.formats import cells
from lookup.readers.formats.grid import Grid, Row
from lookup.readers.meaning.headings import Layout, places_named, places_of
from lookup.readers.meaning.opening import reshaping, wide
from lookup.readers.meaning.opening.sums import SUMMED_ROLES, could_be_a_sum, with_sums
from lookup.readers.options import ReadOptions

_MOST_ROWS_ABOVE_HEADER = 50
_LONGEST_WIDE = 100_000  # rows of a data frame that is tried as a wide sheet


class Match(NamedTuple):
    layout: Layout
    candidates: dict[str, list[int]]  # role -> the columns that could have it, by their headings


class Header(NamedTuple):
    grid: Grid
    row: Row
    headings: list[str]
    matches: list[Match]  # in the order of the layouts; none if the headings do not say which column is which
    skipped: list[int]  # the rows above it

    @property
    def is_data(self) -> bool:
        """Whether the row is rather one of data, as it holds mostly numbers and has other rows above it."""
        headings = list(filter(None, self.headings))
        return bool(self.skipped) and 2 * sum(map(cells.is_number, headings)) > len(headings)

    @property
    def is_a_title(self) -> bool:
        """Whether it holds mostly one text, as a merged cell does."""
        headings = list(filter(None, self.headings))
        return len(headings) > 3 and 2 * len(set(headings)) < len(headings) and not headings[0][-1].isdigit()


def find_headers(grids: list[Grid], layouts: Sequence[Layout], options: ReadOptions) -> list[Header]:
    """Return the header of each sheet that is not empty; or of a text, under the delimiter that serves best."""
    search = _Search(layouts, options)
    headers: list[Header] = []
    for grid in grids:
        is_split = any(each.matches or (len(each.headings) > 1 and not each.is_data) for each in headers)
        if grid.delimiter != " " or not is_split:
            headers += filter(None, [search.header_in(grid)])
    if headers and headers[0].grid.delimiter is not None:
        return [max(headers, key=_fitness)]
    return headers


def _fitness(header: Header) -> tuple[int, int, bool]:
    roles = len(header.matches[0].candidates) if header.matches else 0
    return roles, len(header.headings), not header.is_data


class _Search:
    def __init__(self, layouts: Sequence[Layout], options: ReadOptions) -> None:
        self.layouts = layouts
        self.options = options
        self.roles = {role for layout in layouts for role in layout.required}
        named = (options.headings.get(role, "") for role in SUMMED_ROLES)
        self.sums = list(dict.fromkeys(filter(could_be_a_sum, named)))
        self.has_positions = any(name[:1] == "#" and name[1:].isdigit() for name in options.headings.values())

    def header_in(self, grid: Grid) -> Header | None:
        """Try the grid as it stands, then as a wide sheet, then turned; else take its likeliest row."""
        top = _top(grid)
        if not top:
            return None
        if grid.delimiter == "," and _has_decimal_commas(top):
            return None
        if self.sums:
            grid, top = self._summed(grid, top)
        if self.options.wide is None and (header := self._by_headings(grid, top)):
            return header
        if _is_a_frame(top) and len(grid.body(top[0]).numbers) <= _LONGEST_WIDE:
            grid, top = _listed(grid, top)
        is_headless = _is_headless(top)
        if is_headless and self.options.wide == "columns" and not _rises(_texts(top[0])):
            grid, top = _with_positions(grid, top)
        if self.options.wide != "rows" and (header := self._reshaped(grid, top, as_wide=True)):
            return header
        if len(top) <= _MOST_ROWS_ABOVE_HEADER:
            turned = reshaping.turned(grid, top[_likeliest_row(top, ()) :])
            turned_top = _top(turned)
            may_turn = self.options.wide is None and not self.has_positions
            if may_turn and (header := self._by_headings(turned, turned_top)) and not header.skipped:
                return header
            if header := self._reshaped(turned, turned_top, as_wide=is_headless or self.options.wide == "rows"):
                return header
        if is_headless:
            return self._header(*_with_positions(grid, top), 0)
        return self._header(grid, top, _likeliest_row(top, self.layouts))

    def _summed(self, grid: Grid, top: list[Row]) -> tuple[Grid, list[Row]]:
        if _is_a_frame(top) and not all(places_named(name, _texts(top[0])) for name in self.sums):
            grid, top = _listed(grid, top)
        if summed := with_sums(grid, top, self.sums):
            return summed, _top(summed)
        return grid, top

    def _by_headings(self, grid: Grid, top: list[Row]) -> Header | None:
        if self.has_positions and _is_headless(top):
            return None
        first = _likeliest_row(top, ()) if self.has_positions else 0  # a position fits any row, even a title
        for at in range(first, min(len(top), _MOST_ROWS_ABOVE_HEADER)):
            if matches := list(_matches(_texts(top[at]), self.layouts, self.options)):
                places = [matches[0].candidates[role][0] for role in matches[0].layout.required]
                if _is_data(top, at, places):
                    continue
                if at + 1 < len(top) and _needs_reshaping(top[at + 1], places, matches[0]):
                    return None
                return self._header(grid, top, at)
        return None

    def _reshaped(self, grid: Grid, top: list[Row], *, as_wide: bool) -> Header | None:
        """Rewrite cells like 3/10 and 21.9 ± 0.4, and a column a group, with a row for each group or subject."""
        long = wide.long_form(grid, top, self.roles, self.options) if as_wide else None
        skipped: list[int] = []
        if long:
            grid, skipped = long
            top = _top(grid)
        split = reshaping.with_sds(grid, top, self.options) if "sd" in self.roles else None
        if split:
            grid = split
            top = _top(grid)
        if not (long or split):
            return None
        header = self._by_headings(grid, top) or self._header(grid, top, _likeliest_row(top, self.layouts))
        return header._replace(skipped=skipped or header.skipped)

    def _header(self, grid: Grid, top: list[Row], at: int) -> Header:
        number, row = top[at]
        if grid.delimiter is not None and reshaping.has_row_names(row, top[at + 1 :], grid.delimiter):
            row = ["", *row]
        headings = _texts((number, row))
        matches = list(_matches(headings, self.layouts, self.options))
        rest = grid._replace(rows=chain(top[at + 1 :], grid.rows))
        return Header(rest, (number, row), headings, matches, [number for number, _ in top[:at]])


def _top(grid: Grid) -> list[Row]:
    """Take the first rows that are not empty from the grid."""
    filled = (row for row in grid.rows if any(map(cells.text_of, row[1])))
    return list(islice(filled, _MOST_ROWS_ABOVE_HEADER + 1))


def _has_decimal_commas(top: list[Row]) -> bool:
    """Whether these rows, which were split at commas, are nothing but numbers between semicolons."""
    lines = [",".join(_texts(row)) for row in top]
    return all(";" in line and re.fullmatch(r"[-+\d,; ]+", line) for line in lines)


def _is_a_frame(top: list[Row]) -> bool:
    """Whether the source keeps its headings apart from its rows, as a data frame does."""
    return len(top) == 1 and not top[0][0]


def _listed(grid: Grid, top: list[Row]) -> tuple[Grid, list[Row]]:
    grid = grid._replace(rows=iter([*top, *grid.listed(top[0])]))
    return grid, _top(grid)


def _texts(row: Row) -> list[str]:
    return [cells.text_of(cell) for cell in row[1]]


def _cell(row: Row, place: int) -> str:
    return cells.text_of(row[1][place]) if place < len(row[1]) else ""


def _needs_reshaping(row: Row, places: list[int], match: Match) -> bool:
    """Whether a cell under the known headings holds two numbers, as 21.9 ± 0.4 and 3/10 do."""
    if any(reshaping.is_mean_and_sd(_cell(row, place)) for place in places):
        return True
    return any(wide.is_fraction(_cell(row, place)) for place in match.candidates.get("response", []))


def _is_data(top: list[Row], at: int, places: list[int]) -> bool:
    """Cells like Treatment and Responder are no headings if they come again in columns of words."""
    for place in places:
        others = [_cell(row, place) for row in (*top[:at], *top[at + 1 :])]
        if _cell(top[at], place) not in others or any(map(cells.is_number, others)):
            return False
    return at > 0 or _is_headless(top)


def _is_headless(top: list[Row]) -> bool:
    """Whether each cell of the first row is like those under it: a number among numbers, or a word that recurs."""
    first = _texts(top[0])
    if len(top) < 2 or len(first) < 2 or not all(first):
        return False
    new_words = []
    for place, text in enumerate(first):
        below = [_cell(row, place) for row in top[1:]]
        if cells.is_number(text) != (2 * sum(map(cells.is_number, below)) > sum(map(bool, below))):
            return False
        if not cells.is_number(text) and text not in below:
            new_words.append(place)
    if new_words == [0]:  # a row a group, unless the numbers beside it rise as the doses of a heading do
        return not _rises(first[1:]) or names_a_control(first[0])
    return not new_words


def _rises(texts: list[str]) -> bool:
    """Whether the plain numbers among these rise, if there are any."""
    numbers = [float(text.replace(",", ".")) for text in texts if re.fullmatch(r"\d*[.,]?\d+", text)]
    return numbers == sorted(set(numbers))


def _with_positions(grid: Grid, top: list[Row]) -> tuple[Grid, list[Row]]:
    """Return a table that has no headings under #1, #2 and so on."""
    if not top[0][0]:  # it has those already
        return grid, top
    positions: list[object] = [f"#{place + 1}" for place in range(len(top[0][1]))]
    note = "The file has no headings, so columns go by position."
    return grid._replace(bulk=lambda _: None, note=note), [(0, positions), *top]


def _matches(headings: list[str], layouts: Sequence[Layout], options: ReadOptions) -> Iterator[Match]:
    named = [role for role, name in options.headings.items() if name]
    find = cache(lambda role, names: candidates_for(role, names, headings, options))
    for layout in layouts:
        if len(layout.required) <= len(headings):
            candidates = {role: find(role, names) for role, names in {**layout.required, **layout.optional}.items()}
            candidates = {role: places for role, places in candidates.items() if places}
            if all(role in candidates for role in (*layout.required, *named)):
                yield Match(layout, candidates)


def candidates_for(role: str, names: tuple[str, ...], headings: Sequence[str], options: ReadOptions) -> list[int]:
    """Return the columns that the user names for a role, or else those free ones that have one of these names."""
    if role in options.headings:
        return places_named(options.headings[role], headings) if options.headings[role] else []
    # The column that names the groups may also give their doses.
    others = [name for other, name in options.headings.items() if name and (role, other) != ("score", "group")]
    taken = [place for name in (*options.reserved(role), *others) for place in places_named(name, headings)]
    return places_of(role, names, headings, taken)


def _likeliest_row(top: list[Row], layouts: Sequence[Layout]) -> int:
    """Return the first row that is too wide for a title, unless a later one has known headings and it has none."""
    rows = [list(filter(None, _texts(row))) for row in top]
    widest = max(map(len, rows))
    broad = [at for at, row in enumerate(rows) if 2 * len(row) > widest]
    broad = [at for at in broad if len(set(rows[at])) > 1] or broad  # a merged title fills its row with one text
    known = {role: names for layout in layouts for role, names in layout.required.items()}

    def count_known(at: int) -> int:
        return len({place for role, names in known.items() for place in places_of(role, names, rows[at])})

    best = max(broad, key=count_known)
    is_new = all(rows[at] != rows[best] for at in broad if at != best)
    return best if count_known(best) > 1 and not count_known(broad[0]) and is_new else broad[0]
