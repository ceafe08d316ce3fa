"""What a group's name says of it: that it is a control, a comparator, no part of the doses, or where it ranks."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

_CONTROL = re.compile(
    r"(?<![a-z])(controls?|ctrl|ctl|vehicle|veh|placebo|pbo|untreated|nontreated|unexposed|sham|mock"
    r"|kontrolle|t[eé]moin|controle|controllo|testigo|testemunha)(?![a-z])"
)
_TREATED = re.compile(
    r"\b(positive?|pos|active|toxic|historical|non|plus|with|and|in)\b|\+|[1-9]\d*\s*([mμun]?g|ppm)\b"
)
_DILUENT = re.compile(
    r"((tap|dilution|distilled|sea) ?)?(water|h2o|solvent|vehicle|buffer|carrier|medium|blank|dmso|acetone|ethanol|etoh"
    r"|methanol|pbs|[nsw]c|ck|con|cont)( ?(control|ctrl|only))?"
)
_SALINE = re.compile(r"(normal )?saline")  # any other saline may be the treatment
_COMPARATOR = re.compile(r"\b(comparator|active (control|ctrl)|standard|reference|ref|soc|usual care|conventional)\b")
_NO_COMPARATOR = re.compile(r"\b(dose|toxic|toxicant|item|substance|non|plus|with|and|new|test)\b|\+")
_POSITIVE_CONTROL = re.compile(r"\b(positive?|pos|active)\b.*(control|ctrl|ctl)|positi(vk|vec)ontrol|^pc$")
_OTHER_SUBSTANCE = re.compile(
    r"\bref(erence|\.)? (item|substance|tox|compound|chemical|standard|material)|\btoxic (standard|ref|control)"
)
_NOT_ENROLLED = re.compile(r"\bscreen(ing)? ?fail|\bscrnfail|\bnot (assigned|randomi[sz]ed)|\bnotassgn")
_AMOUNT = re.compile(r"(\D*?)((?:^-)?(?:\d+(?:\.\d+)?|\.\d+))\s*(\D*)")
_UNIT = re.compile(r"(([mμunk]?(g|l|m|mol)|pp[mb]|gy|iu|u|%)(/.*| .*)?)?")
_LEVELS = {"lowest": 1, "very low": 1, "low": 2, "lo": 2, "high": 4, "hi": 4, "very high": 5, "highest": 5, "top": 5}
_LEVELS |= dict.fromkeys(("mid", "middle", "medium", "med", "intermediate", "moderate"), 3)


@lru_cache(maxsize=1024)
def folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".,;:")


def _spaced(name: str) -> str:
    return re.sub(r"[_-]", " ", folded(name))


@lru_cache(maxsize=1024)
def names_a_control(name: str) -> bool:
    text = folded(name)
    if re.fullmatch(r"0 ?\(.*\)", text):  # as in 0 (water)
        return not names_an_outsider(name)
    if (amount := _AMOUNT.fullmatch(text)) and float(amount[2]) == 0 and _UNIT.fullmatch(amount[3]):
        return amount[1].strip() in ("", "dose") or bool(_CONTROL.search(text))
    return bool(_CONTROL.search(text) or _SALINE.fullmatch(text)) and not _TREATED.search(text.replace("_", " "))


def names_a_diluent(name: str) -> bool:
    """Whether it is what a test item is dissolved in. Among doses, such a word stands for a control."""
    return bool(_DILUENT.fullmatch(_spaced(name)))


def names_a_comparator(name: str) -> bool:
    """The established treatment, which is the control of a trial that has no placebo."""
    text = _spaced(name)
    return bool(_COMPARATOR.search(text)) and not _NO_COMPARATOR.search(text) and not names_a_control(name)


def names_a_new_treatment(name: str) -> bool:
    is_new = re.search(
        r"\b(new|novel|test|experimental|investigational|study drug|biosimilar|generic)\b", _spaced(name)
    )
    return bool(is_new) and not names_a_control(name) and not names_a_comparator(name)


def names_a_positive_control(name: str) -> bool:
    return bool(_POSITIVE_CONTROL.search(_spaced(name)))


def names_a_historical_control(name: str) -> bool:
    return bool(re.search(r"\bhistoric(al)? (control|ctrl)", _spaced(name)))


@lru_cache(maxsize=1024)
def names_an_outsider(name: str) -> bool:
    """Subjects that had another substance, or never entered the study."""
    text = _spaced(name)
    return any(pattern.search(text) for pattern in (_POSITIVE_CONTROL, _OTHER_SUBSTANCE, _NOT_ENROLLED))


def names_a_dose(name: str) -> bool:
    amount = _AMOUNT.fullmatch(folded(name))
    return _level(name) in _LEVELS or bool(amount and amount[3] and _UNIT.fullmatch(amount[3]))


def names_a_unit(text: str) -> bool:
    return bool(text and _UNIT.fullmatch(folded(text)))


def _level(name: str) -> str:
    return re.sub(r"[\W_]*(dose|group)\b", "", folded(name)).strip()


def ranks_of(names: Sequence[str]) -> dict[str, float]:
    """Of the names that show their place: words such as low and high, or amounts of one unit."""
    if levels := {name: float(_LEVELS[_level(name)]) for name in names if _level(name) in _LEVELS}:
        return levels
    amounts = {name: match for name in names if (match := _AMOUNT.fullmatch(folded(name)))}
    if len({(match[1], match[3]) for match in amounts.values()}) > 1:
        return {}
    return {name: float(match[2]) for name, match in amounts.items()}
