"""What is said of a result, before it has a format."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from lookup.printing.document import Document, Part
from lookup.printing.sections import Section

Medium = Literal["screen", "paper"]
# Notes are printed in this order. Advice on options is for the screen alone, and what an audit needs for paper, as
# is the paragraph that a plan offers for the study's protocol.
Tag = Literal["caution", "guarantee", "method", "protocol", "advice", "data", "audit"]
_TAGS: dict[Medium, tuple[Tag, ...]] = {
    "screen": ("caution", "guarantee", "method", "advice", "data"),
    "paper": ("caution", "guarantee", "method", "protocol", "data", "audit"),
}


class Note(NamedTuple):
    tag: Tag
    text: str
    on_screen: str | None = None  # if it differs there


def notes(tag: Tag, *texts: str | None) -> list[Note]:
    """Return a note for each text that is not empty."""
    return [Note(tag, text) for text in texts if text]


def cautions(*texts: str | None) -> list[Note]:
    return [Note("caution", f"Caution: {text}") for text in texts if text]


class Column(NamedTuple):
    """The cells of one column, rounded for print. One that is an item short is blank for the control.

    A `statistic` is shown on the screen alone, where a figure may also have the finer digits of `on_screen`.
    """

    heading: str
    kind: Literal["name", "count", "estimate", "statistic", "pvalue", "verdict"]
    cells: Sequence[str]
    on_screen: Sequence[str] | None = None

    def cells_for(self, medium: Medium) -> Sequence[str]:
        return self.on_screen if medium == "screen" and self.on_screen is not None else self.cells


@dataclass(frozen=True)
class Description:
    """`method` stands under the table of `columns`, and says what its figures are. `conclusion` answers the question.

    A study has `tables` in place of columns, and a table of constants has `parts`, each with a title of its own.
    `seed` is that of anything that was drawn at random.
    """

    title: str
    columns: Sequence[Column] = ()
    method: Sequence[str] = ()
    conclusion: str = ""
    notes: Sequence[Note] = ()
    tables: Sequence[Section] = ()
    parts: Sequence[Part] = ()
    seed: int | None = None

    def document(self, medium: Medium) -> Document:
        if self.parts:
            return Document(self.title or None, self.parts).numbered()
        paragraphs = [self.conclusion, *self._notes_for(medium)]
        if self.columns:
            return Document(None, [Part(self.title, [self._table(medium)], _without_repeats(paragraphs))])
        part = Part(self.title, self.tables, _without_repeats([*self.method, *paragraphs]))
        return Document(None, [part]).numbered()

    def _notes_for(self, medium: Medium) -> list[str]:
        shown = [note for tag in _TAGS[medium] for note in self.notes if note.tag == tag]
        return [note.on_screen if medium == "screen" and note.on_screen is not None else note.text for note in shown]

    def _table(self, medium: Medium) -> Section:
        shown = [column for column in self.columns if medium == "screen" or column.kind != "statistic"]
        rows = max(len(column.cells) for column in shown)
        columns = [[each.heading, *[""] * (rows - len(each.cells)), *each.cells_for(medium)] for each in shown]
        return replace(Section.from_rows(list(zip(*columns, strict=True))), legend=self.method)


def _without_repeats(paragraphs: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(filter(None, paragraphs)))
