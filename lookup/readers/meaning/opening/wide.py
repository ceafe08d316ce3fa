"""Sheets with a column a group, and cells like 3/10, rewritten with a row for each such cell."""

import re
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import chain
from typing import NamedTuple

from lookup.groups.names import names_a_control, names_a_dose
from lookup.readers.formats import cells
from lookup.readers.formats.cells import is_number
from lookup.readers.formats.grid import Grid, Row, Unreadable
from lookup.readers.meaning.headings import SUBJECT, names_groups, places_of
from lookup.readers.meaning.kinds import kind_of
from lookup.readers.meaning.opening.reshaping import is_mean_and_sd
from lookup.readers.options import ReadOptions
from precompute.model.errors import InputError

_PERCENT = r"[*†‡#]* ?(?:[(\[] ?(?P<percent>\d+(?:[.,]\d+)?) ?%? ?[)\]])? ?[*†‡#]*"
_FRACTION = re.compile(rf"(?P<affected>\d+) ?(?:/|of) ?(?P<examined>\d+){_PERCENT}")
_COUNT = re.compile(rf"(?P<affected>\d+){_PERCENT}")
_SIZE = re.compile(r"[ ,;]*[(\[]? ?\bn ?= ?(\d+) ?[)\]]?", re.IGNORECASE)
_DOSE = re.compile(
    r"(?<![\w.,])\d[\d.,]* ?(?:[mµμunk]?(?:g|l|m|mol)|pp[mb]|gy|iu|%)(?:/[^\W\d]+)*(?!\w)", re.IGNORECASE
)
_LEVELS = ("grade", "severity", "score", "value", "response", "outcome")
_UNLIKE = 50  # the ratio of two columns' largest numbers from which they seem to be different variables
_NOT_EXAMINED = ("-", "–", "—", "ne", "n.e.", "nd", "n.d.", "not examined")


class LongForm(NamedTuple):
    grid: Grid
    skipped: list[int]  # the rows above its header


def is_fraction(cell: object) -> bool:
    return isinstance(cell, str) and _FRACTION.fullmatch(cells.text_of(cell)) is not None


def long_form(grid: Grid, top: list[Row], roles: set[str], options: ReadOptions) -> LongForm | None:
    """`top` are the rows already taken from the grid; `roles` are those that the analysis can read."""
    are_named = bool(options.headings.get("group") or options.headings.get("score"))
    for at, (number, row) in enumerate(top[:-1]):
        if any(2 * _filled(above) > _filled(row) for _, above in top[:at]):  # the header, and no title, is above
            return None
        headings = [cells.text_of(cell) for cell in row]
        below = top[at + 1 :]
        outcome = ["successes", "trials"]
        places = (
            _of_counts(headings, below, has_groups=are_named or names_groups(headings)) if "successes" in roles else []
        )
        if not places and "value" in roles:
            places = _of_values(headings, below, forced=options.wide is not None)
            has_sizes = all(_SIZE.search(headings[place]) for place in places)
            outcome = ["value", "n"] if has_sizes and any(map(is_mean_and_sd, below[0][1])) else ["value"]
        if places:
            rows = _long_rows((number, row), places, outcome, chain(below, grid.rows))
            long = grid._replace(rows=rows, bulk=lambda _: None, merged=frozenset(), wide=True)
            return LongForm(long, [number for number, _ in top[:at]])
    return None


# Which columns are groups


def _filled(row: list[object]) -> int:
    return sum(not cells.is_blank(cell) for cell in row)


def _texts(place: int, rows: Sequence[Row]) -> list[str]:
    return [cells.text_of(row[place]) for _, row in rows if place < len(row) and not cells.is_missing(row[place])]


def _could_be_groups(headings: list[str]) -> list[int]:
    ids = places_of("subject", SUBJECT["subject"], headings)
    return [
        place
        for place, heading in enumerate(headings)
        if heading and place not in ids and (kind_of(heading) == "unknown" or _dose_in(heading) is not None)
    ]


def _of_counts(headings: list[str], below: Sequence[Row], *, has_groups: bool) -> list[int]:
    """Return the columns that hold fractions, or whose headings give their size."""
    fractions = [place for place in range(len(headings)) if any(map(is_fraction, _texts(place, below)))]
    if not all(headings[place] for place in fractions) or any(map(is_fraction, headings)):
        return []
    if not any(_texts(place, below[:1]) for place in range(1, len(headings))):
        return []
    undated = [place for place in fractions if kind_of(headings[place]) not in ("time", "dated")]  # 3/10 may be a date
    if has_groups and len(fractions) == 1:
        return undated
    places = {*undated, *(place for place, heading in enumerate(headings) if _SIZE.search(heading))}
    # A spreadsheet may have made dates of a whole column of fractions.
    dated = [place for _, row in below for place, cell in enumerate(row) if isinstance(cell, date)]
    others = [place for place in _could_be_groups(headings) if place in dated or _dose_in(headings[place]) is not None]
    if len({headings[place] for place in places}) > 1 or (places and others):
        return sorted({*places, *others})
    return []


def _of_values(headings: list[str], below: Sequence[Row], *, forced: bool) -> list[int]:
    """Unless the user says so, columns of numbers are groups only if one is a control, and no column names groups."""
    candidates = [place for place, heading in enumerate(headings) if heading] if forced else _could_be_groups(headings)
    places = [place for place in candidates if _holds_values(place, headings[place], below)]
    if len(places) < 2:
        return []
    if forced:
        return places
    names = [headings[place] for place in places]
    others = [heading for place, heading in enumerate(headings) if place not in places]
    if not any(names_a_control(_name(name)) for name in names) or names_groups(others) or _are_data(names, others):
        return []
    if _are_other_variables(names, [_texts(place, below) for place in places]):
        return []
    if levels := places_of("value", _LEVELS, headings):
        raise InputError(
            f"beside {headings[levels[0]]}, the groups' columns seem to hold counts of subjects; "
            f"give a row for each group and level, with the columns group, {headings[levels[0]]} and count"
        )
    return places


def _are_data(names: list[str], others: list[str]) -> bool:
    """Whether these headings are a row of data. Numbers that head groups rise, and have no others beside them."""
    doses = [float(name.replace(",", ".")) for name in names if re.fullmatch(r"\d+([.,]\d+)?", name)]
    return doses != sorted(set(doses)) or (bool(doses) and any(map(is_number, others)))


def _are_other_variables(names: list[str], columns: list[list[str]]) -> bool:
    """Whether Control is just one more variable: no other column is named like a dose, and their scales differ."""
    if len(names) < 3 or any(re.search(r"\d", name) or names_a_dose(name) for name in names):
        return False
    largest = [max(map(_magnitude, texts), default=0) for texts in columns]
    return max(largest) > _UNLIKE * min(filter(None, largest), default=0) > 0


def _magnitude(text: str) -> float:
    match = re.fullmatch(r"[-+−]?(\d+([.,]\d+)?)", text)
    return float(match[1].replace(",", ".")) if match else 0


def _holds_values(place: int, heading: str, below: Sequence[Row]) -> bool:
    """A first column of 1, 2, 3 numbers the replicates."""
    texts = _texts(place, below)
    is_counter = place == 0 and len(texts) > 1 and texts == [str(number + 1) for number in range(len(texts))]
    if is_counter and _dose_in(heading) is None:
        return False
    return any(is_number(text) or is_mean_and_sd(text) for text in texts[:3])


def _name(heading: str) -> str:
    return _SIZE.sub("", heading).strip()


def _size(heading: str) -> str | None:
    match = _SIZE.search(heading)
    return match[1] if match else None


def _dose_in(heading: str) -> str | None:
    name = _name(heading)
    if is_number(name):
        return name
    if names_a_control(name):
        return "0"
    amounts = _DOSE.findall(name)
    return amounts[0] if len(amounts) == 1 else None


# The rows that they become


def _long_rows(header: Row, places: list[int], outcome: list[str], below: Iterator[Row]) -> Iterator[Row]:
    """Yield a header, and a row for each cell of these columns. `outcome` are the headings that such a cell fills."""
    headings = [cells.text_of(cell) for cell in header[1]]
    label_headings, labels = _labels([headings[place] for place in places])
    kept = [place for place in range(len(headings)) if place not in places]
    kept_headings = ["row" if place == 0 and not headings[place] else headings[place] for place in kept]
    yield header[0], [*label_headings, *outcome, *kept_headings]
    are_counts = "successes" in outcome
    for line, row in below:
        if row and isinstance(row[0], Unreadable):
            raise InputError(row[0])
        if not _filled(row):
            continue
        row = [*row, *[None] * (len(headings) - len(row))]
        rest = [*(row[place] for place in kept), *row[len(headings) :]]
        if are_counts and all(cells.is_blank(row[place]) for place in places):
            raise InputError(f"row {line} has no counts; give an outer heading a column of its own, and remove notes")
        for place, label in zip(places, labels, strict=True):
            if are_counts:
                yield line, [*label, *_counts(row[place], headings[place], line), *rest]
            elif not cells.is_blank(row[place]):  # groups may differ in size
                size = [_size(headings[place])] if "n" in outcome else []
                yield line, [*label, row[place], *size, *rest]


def _labels(headings: list[str]) -> tuple[list[str], list[list[object]]]:
    """Return the headings of the new columns that name the groups, and each group's cells in them."""
    if len(headings) == 1:  # another column names them
        return [], [[]]
    if all(_dose_in(heading) in (None, "0") for heading in headings):
        return ["group"], [[_name(heading)] for heading in headings]
    return ["group", "dose"], [[_name(heading), _dose_in(heading)] for heading in headings]


def _counts(cell: object, heading: str, line: int) -> tuple[object, object]:
    """Return the affected and the examined in a cell."""
    text = cells.text_of(cell)
    if isinstance(cell, cells.Faulty):
        return cell, cell
    if cells.is_missing(cell) or text.casefold() in _NOT_EXAMINED:
        return 0, 0
    where = f"row {line} has {cells.abridged(text)!r} under {heading}"
    if match := _FRACTION.fullmatch(text):
        examined = int(match["examined"])
    elif (match := _COUNT.fullmatch(text)) and (size := _size(heading)):
        examined = int(size)
    elif isinstance(cell, date):
        raise InputError(f"{where}: a spreadsheet has made a date of it; type such cells as text")
    else:
        raise InputError(f"{where}: expected affected/examined, such as 3/10, or a dash")
    affected = int(match["affected"])
    if match["percent"] and abs(float(match["percent"].replace(",", ".")) * examined - 100 * affected) > examined:
        raise InputError(f"{where}, but {affected} of {examined} is not {match['percent']}%")
    return affected, examined
