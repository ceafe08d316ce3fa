"""Rows sorted into their groups, with the control first."""

import unicodedata
from collections.abc import Sequence

from lookup.readers import cells
from lookup.readers.table import DataTable, Record
from precompute.model import checks
from precompute.model.errors import InputError

GROUP = {"group": ("treatment", "arm", "dose_group", "treatment_group")}
_TOTALS = ("total", "totals", "sum", "grand total", "overall", "all groups", "gesamt", "summe")
_MISSING = ("na", "n/a", "#n/a", "nan", "null")


def by_group(table: DataTable, control: str | None, *, one_row_each: bool) -> dict[str, list[Record]]:
    """In the file's order, but for a named control, which moves to the front."""
    groups: dict[str, list[Record]] = {}
    spellings: dict[str, str] = {}
    role = "group" if "group" in table.places else "score"
    for record in table.records:
        with table.at(record):
            name = table.text(record, role)
            if name in groups and one_row_each:
                raise InputError(f"the group {name!r} is repeated; it is also in row {groups[name][0].number}")
            if (other := spellings.setdefault(_folded(name), name)) != name:
                raise InputError(
                    f"the group {name!r} differs from {other!r} (row {groups[other][0].number}) "
                    "in case or punctuation alone"
                )
            if _folded(name) in (*_TOTALS, *_MISSING):
                raise InputError(f"{name!r} looks like a total or a missing value, not a group; remove or rename it")
            groups.setdefault(name, []).append(record)
    if len(groups) < 2:
        raise InputError(f"{table.name}: an analysis needs at least two groups, found only {next(iter(groups))!r}")
    if control is None:
        return groups
    name = spellings.get(_folded(cells.text_of(control)), control)
    name = checks.choice("control", name, tuple(groups))
    return {name: groups[name], **groups}


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold().rstrip(".,;:")


_ANSWERS = {
    **dict.fromkeys(("1", "true", "t", "yes", "y", "success", "wahr", "vrai", "ja"), 1),
    **dict.fromkeys(("0", "false", "f", "no", "n", "failure", "falsch", "faux", "nein"), 0),
}


def binary_column(table: DataTable, role: str, success: str | None) -> dict[int, int]:
    """1 or 0 by row number. With `success`, the column may hold that word and one other."""
    answers = _ANSWERS if success is None else {cells.text_of(success).casefold(): 1}
    results = {}
    for record in table.records:
        with table.at(record):
            word = cells.text_of(cells.number_of(role, table.cell(record, role), table.mark)).casefold()
            if word not in answers and len(answers) == 1 and word not in _MISSING:
                answers[word] = 0
            if word not in answers:
                expected: Sequence[str] = ("1 or 0", "yes or no", "true or false") if success is None else list(answers)
                hint = " (or name the value that counts with --success)" if success is None else ""
                raise InputError(f"{role} is {table.text(record, role)!r}; expected {', '.join(expected)}{hint}")
            results[record.number] = answers[word]
    if success is not None and not any(results.values()):
        raise InputError(f"{table.name}: no row has the {role} {success!r}")
    return results
