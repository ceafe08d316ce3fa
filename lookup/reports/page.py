"""What every such page has, and the columns that many share."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from lookup.groups.doubts import for_print
from lookup.groups.reading import Reading
from lookup.printing import figures
from lookup.printing.document import Document, Part
from lookup.printing.sections import MARK, Section
from precompute.model.listing import VERSION_NOTE, plain_decimal
from precompute.model.wording import plural

Columns = dict[str, Sequence[str]]  # by heading; one with an item an arm is blank for the control


class Page(NamedTuple):
    title: str
    columns: Mapping[str, Sequence[str]]
    legend: Sequence[str]
    conclusion: str
    notes: Sequence[str | None] = ()

    def document(self, reading: Reading | None) -> Document:
        rows = max(map(len, self.columns.values()))
        cells = ([name, *[""] * (rows - len(items)), *items] for name, items in self.columns.items())
        section = replace(Section.of(list(zip(*cells, strict=True))), legend=self.legend)
        notes = [self.conclusion, *filter(None, self.notes)]
        if reading:
            notes += [
                *map(for_print, reading.warnings),
                f"The data had {plural(reading.rows + reading.filtered, 'row')}.",
            ]
            notes[-1] = " ".join([notes[-1], *replace(reading, advice=())._summary().notes])
        return Document(None, [Part(figures.capitalised(self.title), [section], [*notes, VERSION_NOTE])])


def heading(reading: Reading | None, role: str, default: str) -> str:
    """The user's, unless that is just our name for the role."""
    name = reading.columns.get(role, role) if reading and not reading.wide else role
    return default if name == role else figures.capitalised(name)


def group_columns(groups: Sequence[str], reading: Reading | None, scores: Sequence[float] = ()) -> Columns:
    by_dose = reading is not None and "group" not in reading.columns
    columns: Columns = {heading(reading, "score" if by_dose else "group", "Dose" if by_dose else "Group"): groups}
    if scores and list(groups) != list(map(plain_decimal, scores)):
        are_doses = reading is not None and reading.scores_by == "dose"
        columns.setdefault(
            heading(reading, "score", "Dose") if are_doses else "Score", list(map(plain_decimal, scores))
        )
    return columns


def pvalue_columns(raw: Sequence[float], adjusted: Sequence[float], reject: Sequence[bool], alpha: float) -> Columns:
    starred = [figures.pvalue_text(p, alpha, reject=yes) + MARK * yes for p, yes in zip(adjusted, reject, strict=True)]
    if len(adjusted) == 1 or not raw:
        return {"p" if len(adjusted) == 1 else "Adjusted p": starred}
    return {"p": [figures.pvalue_text(p, alpha, reject=p <= alpha) for p in raw], "Adjusted p": starred}


def p_equals(pvalue: float, alpha: float, *, reject: bool) -> str:
    text = figures.pvalue_text(pvalue, alpha, reject=reject)
    return f"p < {text[1:]}" if text.startswith("<") else f"p = {text}"
