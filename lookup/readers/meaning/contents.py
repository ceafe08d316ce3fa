"""What a column's cells allow it to be. A glance at some hundred rows tells."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from lookup.readers.formats import cells
from lookup.readers.formats.columns import Floats
from lookup.readers.meaning.table import DataTable
from precompute.model import checks
from precompute.model.errors import InputError

YES_OR_NO = {
    **dict.fromkeys(("1", "true", "t", "yes", "y", "success", "wahr", "vrai", "ja"), 1),
    **dict.fromkeys(("0", "false", "f", "no", "n", "failure", "falsch", "faux", "nein"), 0),
}
_LEAST_COUNTER = 3  # rows
_HUGE = 1e100  # larger numbers tell a glance nothing, and their squares would overflow
_ROUNDED_PERCENT = 0.51
MOST_COLUMNS = 200  # that are looked at


def texts_in(table: DataTable, place: int) -> list[str]:
    """Return the distinct cells that are not missing."""
    column = table.glance(place)
    texts = (column.texts[code] for code in np.flatnonzero(np.bincount(column.codes)).tolist())
    return [text for text in texts if text.casefold() not in cells.MISSING]


def numbers_in(table: DataTable, place: int) -> Floats:
    """Return the number in each glanced row, or NaN."""
    column = table.glance(place)
    return numbers_of(table, column.pick(np.arange(column.size)))[column.codes]


def numbers_as(table: DataTable, role: str) -> Floats:
    return numbers_in(table, table.places[role])


def numbers_of(table: DataTable, distinct: Sequence[object]) -> Floats:
    """Return the number in each of a column's cells, or NaN."""
    marks = cells.decimal_marks(distinct)
    mark = marks.pop() if len(marks) == 1 else table.usual_mark or ","
    numbers = np.full(len(distinct), np.nan)
    for code, cell in enumerate(distinct):
        with suppress(InputError):
            numbers[code] = checks.number("", cells.number_of("", cell, mark))
    return np.where(np.abs(numbers) < _HUGE, numbers, np.nan)


def are_counts(numbers: Floats) -> bool:
    """Whether all of them are whole, and none is negative."""
    return bool(((numbers >= 0) & (numbers == numbers.round())).all())


def plain_word(text: str) -> str:
    """Return a response as it is compared. pandas writes 1 as 1.0 in a column that has a gap."""
    return text.casefold().removesuffix(".0")


def could_hold(table: DataTable, role: str, place: int) -> bool:
    """Whether its cells fit the role. A slip or two does not rule a column out: that is for an error to name."""
    texts = texts_in(table, place)
    if role == "group":
        return len(texts) > 1
    if role in ("pattern", "subject", "grade", "unit"):
        return len(texts) > 0
    if role == "response":
        found = list(map(plain_word, texts))
        if table.options.successes:
            return any(plain_word(word) in found for word in table.options.successes)
        return 2 * sum(word in YES_OR_NO for word in found) > len(found)
    if role == "score":
        return len(texts) > 1 and any(re.search(r"\d", text) for text in texts)
    numbers = numbers_in(table, place)
    known = numbers[np.isfinite(numbers)]
    if not len(known) or 2 * len(np.unique(known)) < len(texts):
        return False
    return role in ("value", "mean", "sd") or are_counts(known)


def counts_rows(table: DataTable, place: int) -> bool:
    """Whether it is 1, 2, 3, as R and SAS number their rows; or 0, 1, 2, as pandas does in the first column."""
    numbers = numbers_in(table, place)
    rows = table.glanced_rows()
    least = 2 if table.headings[place] in ("X", "") else _LEAST_COUNTER
    if len(numbers) < least:
        return False
    steps = np.diff(numbers)
    is_rising = bool((steps == 1).all() or (steps == np.diff(rows)).all())
    return is_rising and (place == 0 or numbers[0] == rows[0] + 1)


def follows_from(table: DataTable, place: int, successes: int, trials: int) -> bool:
    """Whether it is the percentage of successes or of failures, or the number of failures."""
    by_column = np.array([numbers_in(table, each) for each in (place, successes, trials)])
    known = np.isfinite(by_column).all(axis=0) & (by_column[2] > 0)
    if not known.any():
        return False
    numbers, x, n = by_column[:, known]
    if (numbers == n - x).all():
        return True
    return any((np.abs(numbers - 100 * part / n) <= _ROUNDED_PERCENT).all() for part in (x, n - x))


def holds_data(table: DataTable) -> bool:
    """Whether some column could hold groups, and another their outcome, as those of a cover sheet could not."""
    filled = 0
    has_outcome = False
    for place in range(min(len(table.headings), MOST_COLUMNS) if len(table.rows) else 0):
        texts = texts_in(table, place)
        is_known = ~table.glance(place).holds(cells.is_missing)
        if len(texts) > 1 and is_known.mean() > 0.5:
            filled += 1
            is_numeric = np.isfinite(numbers_in(table, place)).sum() > 0.8 * is_known.sum()
            has_outcome |= bool(is_numeric) or 2 * len(texts) < len(is_known)
    return filled > 1 and has_outcome
