"""A dose as a cell writes it: a number, perhaps with a unit, or a word for a control."""

import re
from collections.abc import Sequence
from itertools import permutations
from typing import NamedTuple

from lookup.groups.names import folded, names_a_control, names_a_diluent
from lookup.readers.formats import cells
from lookup.readers.meaning.table import DataTable
from precompute.model import checks
from precompute.model.errors import InputError

_WITH_UNIT = re.compile(r"([\d.,]*\d) ?((?![eE][+-]?\d)[^\W\d_].*|%)")
_LIKE_A_CONTROL = re.compile(
    r"(?i).*(control|ctrl|check)|none|no |un[a-z]+ed|normal|naive|wt|wild|ambient|baseline"
    r"|([aá]gua|c\d?|t0|p|pl|v|sal|ntc?)$"
)
_NEGATION = re.compile(r"(no[nt]?|un|n|without)[-_. ]?")
_DASHES = ("-", "–", "—")


class Dose(NamedTuple):
    amount: float
    unit: str = ""  # as it is written

    @property
    def comparable_unit(self) -> str:
        return folded(self.unit).replace(" ", "")


def is_no_dose(text: str) -> bool:
    """Whether a cell among the doses stands for a control."""
    return names_a_control(text) or names_a_diluent(text) or bool(re.fullmatch(r"0[.,]0+", text))


def negates(name: str, other: str) -> bool:
    """Whether it is the other's opposite, as uncaged is of caged."""
    name = folded(name)
    other = folded(other)
    return bool(other) and name.endswith(other) and bool(_NEGATION.fullmatch(name.removesuffix(other)))


def like_controls(names: Sequence[str]) -> list[str]:
    """Return the names that are like those of controls. This is too weak to go by, and only orders answers."""
    found = [name for name in names if names_a_diluent(name) or _LIKE_A_CONTROL.match(name)]
    for name, other in permutations(names, 2):
        if negates(name, other):
            found = [name, *(each for each in found if each not in (name, other))]
    if {"A", "B"} <= set(names):  # then C is just the third letter
        return [name for name in found if name != "C"]
    return found


def dose_in(table: DataTable, cell: object, group: str) -> Dose:
    """Return the dose of a row of this group. A control needs none."""
    text = cells.text_of(cell)
    is_absent = cells.is_missing(cell) or text in _DASHES
    is_chosen_word = text.isalpha() and folded(text) == folded(str(table.options.control))
    if is_chosen_word or is_no_dose(group if is_absent else text):
        return Dose(0.0)
    if is_absent:
        raise InputError(f"score is missing for {group!r}")
    if isinstance(cell, str) and (written := _WITH_UNIT.fullmatch(text)):
        return Dose(checks.finite("score", table.real("score", written[1])), written[2])
    return Dose(checks.finite("score", table.real("score", cell)))


def amount_of(table: DataTable, cell: object) -> float | None:
    """Return the number without its unit, or None if the cell is no amount."""
    try:
        return dose_in(table, cell, "").amount
    except InputError:
        return None
