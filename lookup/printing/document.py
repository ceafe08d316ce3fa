"""What is printed, before it has a format. A renderer takes all of its text for text, never for markup."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import count
from typing import NamedTuple

from lookup.printing.sections import Row, Section
from precompute.model.listing import DASH
from precompute.model.wording import printable

_LEAST_TABLES_FOR_CONTENTS = 3
_SIGNS = {"alpha": "α", "beta": "β", "rho": "ρ", "inf": "∞", "pi": "π", "sqrt": "√", "^2": "²"}
_WORD = re.compile(r"\b(?:alpha|beta|rho|inf|pi|sqrt)\b|\^2")
_MINUS = re.compile(r"(?<!\w)-(?=\d|∞)|(?<= )-(?= )")
_NUMBERS = re.compile(r"-|(?:-?(?:[\d.]+|inf)(?:, )?)+")


class Part(NamedTuple):
    """`ours` says that it holds no text of a user's, so that words like alpha may become signs."""

    title: str
    sections: Sequence[Section]
    notes: Sequence[str]
    preface: Sequence[str] = ()
    ours: bool = False

    @property
    def is_large(self) -> bool:
        return any(section.large for section in self.sections)

    @property
    def before(self) -> list[str]:
        """What stands above the tables in print: a part that opens with an explanation gives all of it there."""
        return [*self.preface, *self.notes] if self.preface else []

    @property
    def after(self) -> Sequence[str]:
        return () if self.preface else self.notes


class Document(NamedTuple):
    title: str | None
    parts: Sequence[Part]

    @property
    def name(self) -> str:
        return self.title or self.parts[0].title

    @property
    def has_contents(self) -> bool:
        return sum(len(part.sections) for part in self.parts) >= _LEAST_TABLES_FOR_CONTENTS

    def numbered(self) -> "Document":
        numbers = count(1)
        parts = [
            part._replace(sections=[replace(section, number=next(numbers)) for section in part.sections])
            for part in self.parts
        ]
        return self._replace(parts=parts)

    def plain(self) -> "Document":
        """Without control characters."""
        parts = [_mapped(part, printable, printable) for part in self.parts]
        return Document(self.title and printable(self.title), parts)

    def typeset(self) -> "Document":
        """The same, with the signs of print in our own words and numbers."""
        title, parts = self.plain()
        return Document(title, list(map(_typeset, parts)))


def _typeset(part: Part) -> Part:
    """A user's text stays as it is, so among such text only a cell that holds numbers alone gets signs."""
    if part.ours:
        return _mapped(part, text=_signs, value=_signs)
    return _mapped(part, text=str, value=_number)


def _mapped(part: Part, text: Callable[[str], str], value: Callable[[str], str]) -> Part:
    def rows(section: Section) -> Iterator[Row]:
        for row in section.rows:
            yield row._replace(cells=[text(row.cells[0]), *map(value, row.cells[1:])])

    sections = [
        replace(
            section,
            heading=text(section.heading),
            columns=[tuple(map(text, column)) for column in section.columns],
            rows=list(rows(section)),
            legend=list(map(text, section.legend)),
        )
        for section in part.sections
    ]
    return Part(text(part.title), sections, list(map(text, part.notes)), list(map(text, part.preface)), part.ours)


def _signs(text: str) -> str:
    return "–" if text == DASH else _MINUS.sub("−", _WORD.sub(lambda word: _SIGNS[word[0]], text))


def _number(text: str) -> str:
    return _signs(text) if _NUMBERS.fullmatch(text) else text
