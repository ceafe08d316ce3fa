"""The text and the numbers in cells, as people type them."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from precompute.model.errors import InputError

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))
_GROUPING = re.compile(r"(?<=\d)[ '’](?=\d{3}(\D|$))")
# Either a decimal with three places or a thousand with its separator.
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_NUMBER = {
    mark: re.compile(
        rf"[+-]?((\d+|[1-9]\d{{0,2}}(\{other}\d{{3}})+)(\{mark}\d*)?|\{mark}\d+)(e[+-]?\d+)?", re.IGNORECASE
    )
    for mark, other in (".,", ",.")
}
_LIKE_A_NUMBER = re.compile(r"[-+−]?[\d.,]*\d(e[-+]?\d+)?", re.IGNORECASE)
MISSING = ("", "na", "n/a", "#n/a", "<na>", "nan", "null", ".")


class Faulty(str):
    """Stands for a workbook's cell that holds an error or an unsaved formula, and says which."""


def text_of(cell: object) -> str:
    """Trimmed; empty for a missing cell. A spreadsheet's 10.0 is the 10 that was typed."""
    if type(cell) is int:
        return str(cell)
    if type(cell) is str and cell.isascii():
        return " ".join(cell.split())
    if cell is None or cell != cell:
        return ""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    text = cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)
    return " ".join(unicodedata.normalize("NFC", text).translate(_INVISIBLE).split())


def abridged(text: str) -> str:
    """For a message."""
    return text if len(text) <= 60 else f"{text[:57]}..."


def is_number(text: str) -> bool:
    """Whether it looks like one, with whichever marks."""
    return _LIKE_A_NUMBER.fullmatch(text) is not None


def is_blank(cell: object) -> bool:
    return not text_of(cell)


def is_missing(cell: object) -> bool:
    """Blank, or as R, SAS, pandas and databases write a missing value."""
    return text_of(cell).casefold() in MISSING


@lru_cache(maxsize=4096)
def heading_of(text: str) -> str:
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", text_of(text)).casefold().lstrip("# "))


def _digits(cell: object) -> str:
    text = unicodedata.normalize("NFKC", text_of(cell)).replace("−", "-").replace("–", "-")
    return _GROUPING.sub("", text)


def decimal_marks(cells: Iterable[object]) -> set[str]:
    """The marks that some cell can only mean as a decimal mark."""
    marks = set()
    for text in {_digits(cell) for cell in cells if isinstance(cell, str)}:
        fitting = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(text)]
        if len(fitting) == 1:
            marks.add(fitting[0])
    return marks


class AmbiguousNumberError(InputError):
    """A mark in a number may stand for decimals or for thousands."""


def number_of(name: str, cell: object, mark: str | None) -> object:
    """`mark` is the file's decimal mark, if known. What is no number is returned for the checks to refuse."""
    if not isinstance(cell, str):
        return cell
    if cell.isascii() and cell.isdigit() and len(cell) < 100:
        return int(cell)
    text = _digits(cell)
    if mark is None and (ambiguous := _AMBIGUOUS.fullmatch(text)):
        raise AmbiguousNumberError(f"{name} {text} is ambiguous: {ambiguous[1]!r} may mark decimals or thousands")
    for candidate in mark or ".,":
        if _NUMBER[candidate].fullmatch(text):
            plain = text.replace("," if candidate == "." else ".", "").replace(",", ".")
            return int(plain) if plain.lstrip("+-").isdigit() and len(plain) < 100 else float(plain)
    return float(text) if text.lower().lstrip("+-") in ("inf", "infinity") else text
