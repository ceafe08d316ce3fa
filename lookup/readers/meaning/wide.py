"""Sheets with a column a group, and cells like 3/10, rewritten with a row for each such cell."""

import re
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import chain
from typing import NamedTuple

from lookup.groups.names import names_a_control
from lookup.readers.formats import cells
from lookup.readers.formats.grid import Grid, Row, Unreadable
from lookup.readers.meaning.headings import DOSE, GROUP, SUBJECT, places_of
from lookup.readers.meaning.kinds import kind_of
from lookup.readers.meaning.reshaping import is_mean_and_sd
from precompute.model.errors import InputError

_PERCENT = r" ?(?:[(\[] ?(\d+(?:[.,]\d+)?) ?%? ?[)\]])? ?[*†‡#]*"
_FRACTION = re.compile(rf"(\d+) ?(?:/|of) ?(\d+)[*†‡#]*{_PERCENT}")
_COUNT = re.compile(rf"(\d+)()[*†‡#]*{_PERCENT}")
_SIZE = re.compile(r"[ ,;]*[(\[]? ?\bn ?= ?(\d+) ?[)\]]?", re.IGNORECASE)
_NUMBER = re.compile(r"[-+−]?[\d.,]*\d(e[-+]?\d+)?", re.IGNORECASE)
_DOSE = re.compile(
    r"(?<![\w.,])\d[\d.,]* ?(?:[mµμunk]?(?:g|l|m|mol)|pp[mb]|gy|iu|%)(?:/[^\W\d]+)*(?!\w)", re.IGNORECASE
)
_LEVELS = ("grade", "severity", "score", "value", "response", "outcome")
_NOT_EXAMINED = ("-", "–", "—", "ne", "n.e.", "nd", "n.d.", "not examined")


class LongForm(NamedTuple):
    grid: Grid
    skipped: list[int]  # the rows above its header


def is_fraction(cell: object) -> bool:
    return isinstance(cell, str) and _FRACTION.fullmatch(cells.text_of(cell)) is not None


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def long_form(grid: Grid, top: list[Row], roles: set[str], *, forced: bool) -> LongForm | None:
    """`top` are the rows already taken from the grid; `roles` are those that the analysis can read.

    `forced` says that the user has called the columns groups.
    """
    for at, (number, row) in enumerate(top[:-1]):
        headings, below = [cells.text_of(cell) for cell in row], top[at + 1 :]
        if any(2 * _filled(above) > _filled(row) for _, above in top[:at]):  # the header, and no title, is above
            return None
        counted = "successes" in roles and (bool(_of_counts(headings, below)) or "value" not in roles)
        if counted:
            places = _of_counts(headings, below)
        else:
            places = _of_values(headings, below, forced=forced) if "value" in roles else []
        if places:
            summaries = any(map(is_mean_and_sd, below[0][1]))
            rows = _rows(number, headings, places, chain(below, grid.rows), counted=counted, summaries=summaries)
            long = grid._replace(rows=rows, bulk=lambda _: None, merged=frozenset(), wide=True)
            return LongForm(long, [number for number, _ in top[:at]])
    return None


def _filled(row: list[object]) -> int:
    return sum(not cells.is_blank(cell) for cell in row)


def _texts(place: int, rows: Sequence[Row]) -> list[str]:
    return [text for _, row in rows if place < len(row) and not cells.is_missing(text := cells.text_of(row[place]))]


def _could_be_groups(headings: list[str]) -> list[int]:
    ids = places_of("subject", SUBJECT["subject"], headings)
    return [
        place
        for place, heading in enumerate(headings)
        if heading and place not in ids and (kind_of(heading) == "unknown" or _dose_in(heading) is not None)
    ]


def _of_counts(headings: list[str], below: Sequence[Row]) -> list[int]:
    """The columns that hold fractions, or whose headings give their size."""
    fractions = [place for place in range(len(headings)) if any(map(is_fraction, _texts(place, below)))]
    if fractions and any(place >= len(headings) or not headings[place] for place in fractions):
        return []
    if any(map(is_fraction, headings)) or not any(_texts(place, below[:1]) for place in range(1, len(headings))):
        return []
    if _names_groups(headings) and len(fractions) == 1:
        return [] if kind_of(headings[fractions[0]]) == "time" else fractions
    sized = [place for place, heading in enumerate(headings) if _SIZE.search(heading)]
    dated = [at for _, row in below for at, cell in enumerate(row[: len(headings)]) if isinstance(cell, date)]
    others = [place for place in _could_be_groups(headings) if place in dated or _dose_in(headings[place]) is not None]
    places = sorted({*(place for place in fractions if kind_of(headings[place]) != "time"), *sized})
    names = [headings[place] for place in places]
    return sorted({*places, *others}) if len(set(names)) > 1 or (places and others) else []


def _of_values(headings: list[str], below: Sequence[Row], *, forced: bool) -> list[int]:
    """Unless the user says so, columns of numbers are groups only if one is a control, and no column names groups."""
    candidates = [place for place, heading in enumerate(headings) if heading] if forced else _could_be_groups(headings)
    places = [place for place in candidates if _holds_values(place, headings[place], below)]
    if forced:
        return places if len(places) > 1 else []
    levels = places_of("value", _LEVELS, headings)
    has_control = any(names_a_control(_name(headings[place])) for place in places)
    others = [heading for place, heading in enumerate(headings) if place not in places]
    rising = [float(headings[at].replace(",", ".")) for at in places if re.fullmatch(r"\d+([.,]\d+)?", headings[at])]
    is_data = rising != sorted(set(rising)) or (bool(rising) and any(map(_NUMBER.fullmatch, others)))
    if len(places) < 2 or not has_control or is_data or _names_groups(others):
        return []
    if levels:
        raise InputError(
            f"beside {headings[levels[0]]}, the groups' columns seem to hold counts of subjects; "
            f"give a row for each group and level, with the columns group, {headings[levels[0]]} and count"
        )
    return places


def _holds_values(place: int, heading: str, below: Sequence[Row]) -> bool:
    """A first column of 1, 2, 3 numbers the replicates."""
    texts = _texts(place, below)
    is_counter = place == 0 and len(texts) > 1 and texts == [str(number + 1) for number in range(len(texts))]
    if is_counter and _dose_in(heading) is None:
        return False
    return any(is_number(text) or is_mean_and_sd(text) for text in texts[:3])


def _names_groups(headings: list[str]) -> bool:
    return any(places_of(role, names, headings) for role, names in (GROUP | DOSE).items())


def _name(heading: str) -> str:
    return _SIZE.sub("", heading).strip()


def _dose_in(heading: str) -> str | None:
    name = _name(heading)
    if _NUMBER.fullmatch(name):
        return name
    amounts = _DOSE.findall(name)
    return "0" if names_a_control(name) else amounts[0] if len(amounts) == 1 else None


def _rows(
    number: int, headings: list[str], places: list[int], below: Iterator[Row], *, counted: bool, summaries: bool
) -> Iterator[Row]:
    kept = [place for place in range(len(headings)) if place not in places]
    doses = [_dose_in(headings[place]) for place in places]
    labels: list[list[object]] = [[_name(headings[place]), dose] for place, dose in zip(places, doses, strict=True)]
    width = 0 if len(places) == 1 else 2 if any(dose not in (None, "0") for dose in doses) else 1
    sizes = [match[1] for place in places if (match := _SIZE.search(headings[place]))]
    is_summary = not counted and len(sizes) == len(places) and summaries
    outcome = ["successes", "trials"] if counted else ["value", "n"] if is_summary else ["value"]
    yield number, [*["group", "dose"][:width], *outcome, *(headings[place] or "row" * (not place) for place in kept)]
    for line, row in below:
        if row and isinstance(row[0], Unreadable):
            raise InputError(row[0])
        row = [*row, *[None] * (len(headings) - len(row))]
        rest = [*(row[place] for place in kept), *row[len(headings) :]]
        if all(cells.is_blank(row[place]) for place in places) and any(map(cells.text_of, rest)) and counted:
            raise InputError(f"row {line} has no counts; give an outer heading a column of its own, and remove notes")
        for at, (place, label) in enumerate(zip(places, labels, strict=True)):
            if counted and any(map(cells.text_of, row)):
                yield line, [*label[:width], *_counts(row[place], headings[place], line), *rest]
            elif not cells.is_blank(row[place]):  # groups may differ in size
                yield line, [*label[:width], row[place], *(sizes[at : at + 1] if is_summary else []), *rest]


def _counts(cell: object, heading: str, line: int) -> tuple[object, object]:
    text, size = cells.text_of(cell), _SIZE.search(heading)
    if isinstance(cell, cells.Faulty):
        return cell, cell
    if cells.is_missing(cell) or text.casefold() in _NOT_EXAMINED:
        return 0, 0
    where = f"row {line} has {cells.abridged(text)!r} under {heading}"
    if not (match := _FRACTION.fullmatch(text) or (size and _COUNT.fullmatch(text))):
        cause = "a spreadsheet has made a date of it; type such cells as text" if isinstance(cell, date) else None
        raise InputError(f"{where}: {cause or 'expected affected/examined, such as 3/10, or a dash'}")
    affected, examined = int(match[1]), int(match[2] or (size[1] if size else 0))
    if match[3] and abs(float(match[3].replace(",", ".")) * examined - 100 * affected) > examined:
        raise InputError(f"{where}, but {affected} of {examined} is not {match[3]}%")
    return affected, examined
