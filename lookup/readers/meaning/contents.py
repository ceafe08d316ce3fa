"""What a column's cells allow it to be. A glance at some hundred rows tells."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from lookup.readers.formats import cells
from lookup.readers.formats.columns import Floats
from lookup.readers.meaning.responses import ANSWERS
from lookup.readers.meaning.table import DataTable
from precompute.model import checks
from precompute.model.errors import InputError

_LEAST_COUNTER = 3  # rows
_ROUNDED_PERCENT = 0.51


def texts_in(table: DataTable, place: int) -> list[str]:
    """The distinct cells that are not missing."""
    column = table.glance(place)
    texts = (column.texts[code] for code in np.flatnonzero(np.bincount(column.codes)).tolist())
    return [text for text in texts if text.casefold() not in cells.MISSING]


def numbers_in(table: DataTable, place: int) -> Floats:
    """By row; NaN where a cell is no number."""
    column = table.glance(place)
    return numbers_of(table, column.pick(np.arange(column.size)))[column.codes]


def numbers_of(table: DataTable, distinct: Sequence[object]) -> Floats:
    """Return the number in each of a column's cells, or NaN."""
    marks = cells.decimal_marks(distinct)
    mark = marks.pop() if len(marks) == 1 else table.mark or ("." if table.point_by_default else ",")
    numbers = np.full(len(distinct), np.nan)
    for code, cell in enumerate(distinct):
        with suppress(InputError):
            numbers[code] = checks.number("", cells.number_of("", cell, mark))
    return numbers


def could_hold(table: DataTable, role: str, place: int) -> bool:
    """A slip or two does not rule a column out: that is for an error to name."""
    texts = texts_in(table, place)
    if role in ("group", "pattern", "subject", "grade", "unit"):
        return len(texts) > (role == "group")
    if role == "response":
        named = {word.casefold().removesuffix(".0") for word in table.options.successes}
        found = [text.casefold().removesuffix(".0") in (named or ANSWERS) for text in texts]
        return any(found) if named else 2 * sum(found) > len(found)
    if role == "score":
        return len(texts) > 1 and any(re.search(r"\d", text) for text in texts)
    numbers = numbers_in(table, place)
    known = numbers[np.isfinite(numbers)]
    if 2 * len(np.unique(known)) < len(texts) or not len(known):
        return False
    return role in ("value", "mean", "sd") or bool(((known >= 0) & (known == known.round())).all())


def counts_rows(table: DataTable, place: int) -> bool:
    """1, 2, 3 and so on, as R and SAS number their rows; or from 0, as pandas does in the first column."""
    numbers, rows = numbers_in(table, place), table.glanced_rows()
    if len(numbers) < (2 if table.headings[place] in ("X", "") else _LEAST_COUNTER):
        return False
    rising = bool((np.diff(numbers) == 1).all() or (np.diff(numbers) == np.diff(rows)).all())
    return rising and (place == 0 or numbers[0] == rows[0] + 1)


def follows_from(table: DataTable, place: int, successes: int, trials: int) -> bool:
    """The percentage of successes or of failures, or the number of failures."""
    numbers, x, n = (numbers_in(table, each) for each in (place, successes, trials))
    known = np.isfinite(numbers + x + n) & (n > 0)
    numbers, x, n = numbers[known], x[known], n[known]
    percentages = (np.abs(numbers - 100 * part / n) <= _ROUNDED_PERCENT for part in (x, n - x))
    return bool(known.any() and ((numbers == n - x).all() or any(close.all() for close in percentages)))
