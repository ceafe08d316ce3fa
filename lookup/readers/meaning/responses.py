"""Columns of yes and no."""

from collections.abc import Sequence

import numpy as np

from lookup.readers.formats import cells
from lookup.readers.formats.columns import Codes
from lookup.readers.meaning.table import DataTable
from precompute.model.errors import InputError

_ANSWERS = {
    **dict.fromkeys(("1", "true", "t", "yes", "y", "success", "wahr", "vrai", "ja"), 1),
    **dict.fromkeys(("0", "false", "f", "no", "n", "failure", "falsch", "faux", "nein"), 0),
}


def binary_column(table: DataTable, role: str) -> Codes:
    """1 or 0 for each of the complete rows. With `success`, the column may hold that word and one other."""
    success = None if table.options.success is None else str(table.options.success)
    answers = _ANSWERS if success is None else {cells.text_of(success).casefold(): 1}
    results = np.zeros(len(table.rows), int)
    for record in table.records(role):
        with table.at(record):
            if not (word := cells.text_of(cells.number_of(role, record.cells[role], table.mark)).casefold()):
                continue
            if word not in answers and len(answers) == 1:
                answers[word] = 0
            if word not in answers:
                expected: Sequence[str] = ("1 or 0", "yes or no", "true or false") if success is None else list(answers)
                hint = " (or name the value that counts with --success)" if success is None else ""
                raise InputError(f"{role} is {table.text_at(record.row, role)!r}; expected {', '.join(expected)}{hint}")
            results[record.row] = answers[word]
    if success is not None and not results.any() and not _occurs(table, role, success):
        raise InputError(f"{table.name}: no row has the {role} {success!r}")
    return results[table.alike(role)]


def _occurs(table: DataTable, role: str, word: str) -> bool:
    """In a row that was left out; then it is no slip of the keyboard."""
    column = table.column(role)
    return word.casefold() in {cells.text_of(cell).casefold() for cell in column.pick(np.arange(column.size))}


def blanks_in(table: DataTable, *roles: str) -> int:
    return sum(int(table.holds(role, cells.is_blank).sum()) for role in roles)
