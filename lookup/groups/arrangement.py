"""Which group is the control, and the order of the others: one rule for files, Series and mappings."""

import re
import unicodedata
import warnings
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from precompute.model import checks
from precompute.model.errors import InputError, InputWarning

_CONTROL = re.compile(
    r"(?<![a-z])(controls?|ctrl|ctl|vehicle|veh|placebo|pbo|untreated|unexposed|sham|kontrolle|t[eé]moin)(?![a-z])"
)
_TREATED = re.compile(r"\b(positive?|pos|active|historical|non|plus|with|and|in)\b|\+|[1-9]\d*\s*([mμun]?g|ppm)\b")
_SALINE = re.compile(r"(normal )?saline")  # any other saline may be the treatment
_AMOUNT = re.compile(r"(\D*?)((?:^-)?(?:\d+(?:\.\d+)?|\.\d+))\s*(\D*)")
_UNIT = re.compile(r"(([mμunk]?(g|l|m|mol)|pp[mb]|gy|iu|u|%)(/.*| .*)?)?")
_LEVELS = {"lowest": 1, "very low": 1, "low": 2, "lo": 2, "high": 4, "hi": 4, "very high": 5, "highest": 5, "top": 5}
_LEVELS |= dict.fromkeys(("mid", "middle", "medium", "med", "intermediate", "moderate"), 3)


class Wording(NamedTuple):
    """How the caller's user names the control, and gives the order."""

    control: str
    order: str


class Arrangement(NamedTuple):
    """`names` start with the control. The other fields say what decided."""

    names: tuple[str, ...]
    control_by: str  # option, dose, name or position
    order_by: str  # dose, name or position


def folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".,;:")


def find_group(what: str, wanted: object, names: Sequence[str]) -> str:
    """The group that the user means: case does not matter, and 0 is also 0.0."""
    text = str(wanted)
    if text in names:
        return text
    alike = [name for name in names if folded(name) == folded(text) or _same_number(name, text)]
    return alike[0] if len(alike) == 1 else checks.choice(what, text, names)


def _same_number(one: str, other: str) -> bool:
    try:
        return float(one) == float(other)
    except ValueError:
        return False


def names_a_control(name: str) -> bool:
    text = folded(name)
    if (amount := _AMOUNT.fullmatch(text)) and float(amount[2]) == 0 and _UNIT.fullmatch(amount[3]):
        return amount[1].strip() in ("", "dose") or bool(_CONTROL.search(text))
    return bool(_CONTROL.search(text) or _SALINE.fullmatch(text)) and not _TREATED.search(text)


def arrange(
    names: Sequence[str], control: object, wording: Wording, *, doses: Mapping[str, float] | None, ranked: bool
) -> Arrangement:
    """`ranked` says that the analysis depends on the order, so that a guess at it needs a warning."""
    first, control_by = _control(names, control, wording, doses)
    if doses and not ranked and control_by == "dose" and first != names[0] and _is_in_doubt(names, doses):
        problem = f"{names[0]!r} comes first, but {first!r} has the lowest dose"
        raise InputError(f"{problem}, so either could be the control; choose with {wording.control}")
    others = [name for name in names if name != first]
    if doses is not None:
        others, order_by = sorted(others, key=doses.__getitem__), "dose"
    elif ranked:
        if control_by == "position" and len(ranks := _ranks(names)) == len(names):
            first = min(names, key=ranks.__getitem__)
            control_by = "position" if first == names[0] else "name"
        others, order_by = _in_rising_order([name for name in names if name != first], wording)
        _warn_of_ranks([first, *others], order_by, wording)
    else:
        order_by = "position"
    if first != names[0] and control_by != "option":
        message = f"took {first!r} for the control, by its {control_by}, though {names[0]!r} comes first"
        warnings.warn(f"{message}; {wording.control} decides", InputWarning, stacklevel=2)
    return Arrangement((first, *others), control_by, order_by)


def _control(
    names: Sequence[str], control: object, wording: Wording, doses: Mapping[str, float] | None
) -> tuple[str, str]:
    if control is not None:
        return find_group("control", control, names), "option"
    marked = {name: "name" for name in names if names_a_control(name)}
    if doses is not None and min(doses.values()) == 0:  # among negative scores, 0 is nothing special
        marked |= {name: "dose" for name in names if doses[name] == 0}
    if len(marked) > 1:
        rivals = f"{' and '.join(repr(name) for name in names if name in marked)} could each be the control"
        if names[0] not in marked:
            raise InputError(f"{rivals}; choose with {wording.control}")
        warnings.warn(f"{rivals}; took the first, but {wording.control} decides", InputWarning, stacklevel=2)
    if marked:
        return next((name, marked[name]) for name in names if name in marked)
    return (names[0], "position") if doses is None else (min(names, key=doses.__getitem__), "dose")


def _is_in_doubt(names: Sequence[str], doses: Mapping[str, float]) -> bool:
    """Without a dose of 0, the first group may be another drug, unless the names too speak of doses."""
    return min(doses.values()) != 0 and len(_ranks(names)) < len(names)


def _ranks(names: Sequence[str]) -> dict[str, float]:
    """Of the names that show their place: words such as low and high, or amounts of one unit."""
    words = {name: re.sub(r"[\W_]*(dose|group)\b", "", folded(name)).strip() for name in names}
    if levels := {name: float(_LEVELS[word]) for name, word in words.items() if word in _LEVELS}:
        return levels
    amounts = {name: match for name in names if (match := _AMOUNT.fullmatch(folded(name)))}
    if len({(match[1], match[3]) for match in amounts.values()}) > 1:
        return {}
    return {name: float(match[2]) for name, match in amounts.items()}


def _in_rising_order(names: list[str], wording: Wording) -> tuple[list[str], str]:
    ranks = _ranks(names)
    if list(ranks.values()) == sorted(ranks.values()):
        return names, "position"
    if len(ranks) < len(names):
        raise InputError(f"the groups {', '.join(names)} seem not to be in order of dose; give {wording.order}")
    return sorted(names, key=ranks.__getitem__), "name"


def _warn_of_ranks(names: list[str], order_by: str, wording: Wording) -> None:
    if len(names) > 2:
        basis = "by their names" if order_by == "name" else "in the order of the rows"
        numbers = "; the numbers in their names are not used as doses" if re.search(r"\d", names[-1]) else ""
        message = f"no doses are given, so the groups are ranked {basis}: {', '.join(names)}{numbers}"
        warnings.warn(f"{message}; to decide, give {wording.order}", InputWarning, stacklevel=2)
