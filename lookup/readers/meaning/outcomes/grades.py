"""Severities, as numbers or as a pathologist's words."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from lookup.readers.formats import cells
from lookup.readers.formats.columns import Floats
from lookup.readers.meaning.headings import Roles, words
from lookup.readers.meaning.rows.groups import Key
from lookup.readers.meaning.table import DataTable
from precompute.model.errors import InputError

GRADE: Roles = {"grade": words("grade severity severity_grade sev misev masev")}

_NONE = dict.fromkeys(("none", "normal", "absent", "not present", "no", "-", "–"), 0)
_OF_TISSUES = _NONE | {"minimal": 1, "slight": 2, "mild": 2, "moderate": 3, "marked": 4, "severe": 5}
_OF_PATIENTS = _NONE | {"mild": 1, "moderate": 2, "severe": 3, "life threatening": 4, "fatal": 5, "death": 5}
_NUMBERED = re.compile(r"(?:grade |g)?(\d)(?: ?(?:of|/) ?\d)?")
_UNGRADED = ("present", "ungraded", "not graded", "p")


class Grades(NamedTuple):
    """How many affected subjects have each grade as their worst. None is the grade of one that was not graded."""

    counts: dict[Key, dict[str, Counter[int | None]]]
    labels: dict[int, str]


def scale_of(table: DataTable) -> dict[str, int | None]:
    """Return the grade that each text of the column stands for."""
    records = {record.text("grade"): record for record in table.records("grade")}
    spelt = {text: re.sub(r"(?<=.)-", " ", text.casefold()) for text in records}
    named = {word for word in spelt.values() if word in _OF_TISSUES or word in _OF_PATIENTS}
    of_tissues = cells.heading_of(table.heading("grade")) in ("misev", "masev") or not named <= _OF_PATIENTS.keys()
    known = _OF_TISSUES if of_tissues else _OF_PATIENTS
    scale: dict[str, int | None] = {}
    for text, word in spelt.items():
        if numbered := _NUMBERED.fullmatch(word):
            scale[text] = int(numbered[1])
        elif word in known or set(word) == {"+"}:
            scale[text] = known.get(word, len(word))
        elif cells.is_missing(text) or word in _UNGRADED:
            scale[text] = None
        else:
            expected = f"0 to 9, or {', '.join(each for each, grade in known.items() if grade)}"
            raise table.error(records[text].row, f"grade is {text!r}; expected {expected} (--column grade= ignores it)")
    return scale


def grades_in(table: DataTable) -> Floats:
    """Return the grade of each row, which must have one."""
    scale = scale_of(table)
    texts = table.texts("grade")
    if ungraded := [row for row, text in enumerate(texts) if scale[text] is None]:
        raise table.error(ungraded[0], f"grade is {texts[ungraded[0]]!r}, which has no rank")
    return np.array([scale[text] for text in texts], float)


def holds_grades(table: DataTable) -> bool:
    try:
        return any(grade is not None for grade in scale_of(table).values())
    except InputError:
        return False


def labels_of(scale: dict[str, int | None]) -> dict[int, str]:
    """Return the user's own word for each grade, where there is one."""
    labels = {grade: f"grade {grade}" for grade in scale.values() if grade}
    worded = ((grade, text) for text, grade in scale.items() if grade and not any(map(str.isdigit, text)))
    return labels | {grade: f"{text.lower()} ({grade})" for grade, text in worded}
