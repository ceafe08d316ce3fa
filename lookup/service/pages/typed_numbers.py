"""Numbers as people type them, such as 5-20, 5%, 0,05 or a true minus, turned into the command's text."""

import re
from collections.abc import Sequence
from decimal import Decimal

from lookup.service.calls import Field, FieldError

_SIGNS = str.maketrans({"−": "-", "–": "-", "—": "-", "\u00a0": " ", "\u202f": " ", "∞": "inf"})
_RANGE = re.compile(r"(\d+) ?(?:-|\.\.\.?|…|to) ?(\d+)(?:,? ?(?:by|in steps of|step) ?(\d+))?")
_BETWEEN_ITEMS = re.compile(r" ?; ?|,? (?:or|and) |, | ")
_PERCENTAGE = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)%")
_NUMBER = re.compile(r"\d+\.?\d*")
_ONE_COMMA = re.compile(r"[-+]?\d+,\d+%?")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}(?:,\d{3})+")
_SPACED_THOUSANDS = re.compile(r"(?<![\d.,])([1-9]\d{0,2}) (0\d\d)(?!\d)")
_WHOLE = ("N", "K", "B", "D", "S", "RANGES")  # the metavars of whole numbers
_LONGEST = 2_000  # characters; longer text was not typed by hand


class Ambiguity(FieldError):
    """The text can be read in several ways. Each reading has its words, and a text that leaves no doubt."""

    def __init__(self, key: str, question: str, readings: Sequence[tuple[str, dict[str, str]]]) -> None:
        super().__init__(key, question)
        self.readings = readings  # with the texts that take the place of what was typed, by key


def as_command_text(field: Field, typed: str) -> str:
    """Return what the command takes for this. What is no number is passed on, for the option's own message."""
    if not field.option.numeric or len(typed) > _LONGEST:
        return typed
    text = " ".join(typed.translate(_SIGNS).split())
    text = re.sub(r" ?([%:,]) ?", _without_idle_spaces, text).replace("- ", "-")
    text = _SPACED_THOUSANDS.sub(r"\1\2", text)
    if field.option.numeric == "ranges":
        text = _RANGE.sub(lambda found: ":".join(filter(None, found.groups())), text)
    elif _is_whole(field) and _RANGE.search(text):
        raise FieldError(field.key, f"{field.key} takes no range here; for many designs at once, print a table")
    pieces = [piece for piece in _BETWEEN_ITEMS.split(text) if piece]
    readings = [_readings(field, piece, has_semicolons=";" in text) for piece in pieces]
    if field.name in ("doses", "scores") and len(pieces) == 1:  # there are always several
        return pieces[0]
    for place, possible in enumerate(readings):
        if len(possible) > 1:
            raise _ambiguity(field, pieces, place, possible)
    items = [item for [items] in readings for item in items]
    if _is_probability(field) and all(map(_NUMBER.fullmatch, items)) and any(1 < float(item) <= 100 for item in items):
        percentages = ", ".join(f"{item}%" for item in items)
        raise Ambiguity(field.key, "Is this in per cent?", [(f"Yes, {percentages}", {field.key: percentages})])
    return ",".join(_fraction(field, item) for item in items) or typed


def _without_idle_spaces(found: re.Match[str]) -> str:
    """A space after a comma or a per cent sign parts two items; any other beside these signs means nothing."""
    return found[1] if found[1] == ":" else found[0].lstrip()


def _readings(field: Field, piece: str, *, has_semicolons: bool) -> list[list[str]]:
    """Return the plausible readings of text without spaces, each as its list of numbers."""
    is_single = field.option.numeric == "number"
    as_list = piece.split(",")
    as_decimal = [piece.replace(",", ".")]
    as_thousands = [piece.replace(",", "")]
    has_leading_zero = any(re.match(r"0\d", item) for item in as_list[1:])
    may_be_thousands = bool(_THOUSANDS.fullmatch(piece))
    if _is_whole(field):
        if may_be_thousands and (is_single or (has_leading_zero and len(as_list) == 2)):
            return [as_thousands]
        # 50,100 is a common list of sizes, and 1,200 is not.
        if may_be_thousands and len(as_list) == 2 and int(as_list[1]) > 10 * int(as_list[0]):
            return [as_thousands, as_list]
        return [as_list]
    if not _ONE_COMMA.fullmatch(piece):
        return [as_list]
    if _is_probability(field) and not (is_single or piece.startswith("0") or piece.endswith("%")):
        return [as_list]  # such as 10,40: as one number it would be no probability either
    if _is_share(field):
        return [as_decimal]
    readings = [as_decimal]
    if may_be_thousands:
        readings.append(as_thousands)
    if not (is_single or has_semicolons or has_leading_zero):
        readings.append(as_list)
    return readings


def _is_whole(field: Field) -> bool:
    return field.option.metavar.partition(",")[0] in _WHOLE


def _is_probability(field: Field) -> bool:
    return field.option.metavar.partition(",")[0] == "P"


def _is_share(field: Field) -> bool:
    return _is_probability(field) or field.name in ("margin", "margins", "equivalence")


def _fraction(field: Field, item: str) -> str:
    if not _PERCENTAGE.fullmatch(item):
        return item
    if _is_share(field):
        return f"{Decimal(item[:-1]).scaleb(-2).normalize():f}"
    return item[:-1] if field.name.endswith("percent") or field.option.numeric == "list" else item


def _ambiguity(field: Field, pieces: list[str], place: int, possible: list[list[str]]) -> Ambiguity:
    between = "; " if any("," in piece for piece in pieces[:place] + pieces[place + 1 :]) else ", "
    readings = []
    for items in possible:
        meaning = f"The number {items[0]}" if len(items) == 1 else f"Two numbers: {' and '.join(items)}"
        readings.append((meaning, {field.key: between.join([*pieces[:place], *items, *pieces[place + 1 :]])}))
    return Ambiguity(field.key, f"What does {pieces[place]} mean?", readings)
