"""What all public results share: a dictionary form and a readable summary."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from html import escape
from typing import Any


@dataclass(frozen=True)
class Summary:
    """Lines of text around an optional table, whose first row is its header."""

    title: str
    table: Sequence[Sequence[str]] = ()
    notes: Sequence[str] = field(default_factory=tuple)

    def text(self) -> str:
        from precompute.model.terminal import summary_text  # a result that is not printed needs no layout

        return summary_text(
            printable(self.title), [list(map(printable, row)) for row in self.table], list(map(printable, self.notes))
        )

    def html(self) -> str:
        rows = "".join(
            "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) + "</tr>"
            for number, row in enumerate(self.table)
            for tag in ["td" if number else "th"]
        )
        notes = "".join(f"<p>{escape(note)}</p>" for note in self.notes)
        return in_notebook(f"<p><b>{escape(self.title)}</b></p><table>{rows}</table>{notes}")


def in_notebook(html: str) -> str:
    """The classes keep a notebook from reading dollar signs in a user's text as mathematics."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{html}</div>'


@dataclass(frozen=True)
class Result(ABC):
    @abstractmethod
    def _summary(self) -> Summary: ...

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain Python values."""
        return {entry.name: _plain(getattr(self, entry.name)) for entry in fields(self)}

    def _records(self) -> Sequence[Mapping[str, Any]]:
        """The rows of its CSV form, at full precision."""
        return [{name: value for name, value in self.to_dict().items() if name != "reading"}]

    def _report(self) -> Summary:
        """All that is printed: the summary, and what a base class adds to it."""
        return self._summary()

    def __str__(self) -> str:
        return self._report().text()

    def _repr_html_(self) -> str:
        return self._report().html()


def _plain(value: object) -> object:
    if isinstance(value, Result):
        return value.to_dict()
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, tuple) else value


def printable(text: str) -> str:
    """Users' text on one line, without the control characters that a terminal would obey."""
    return text if text.isprintable() else "".join(each if each.isprintable() else " " for each in text)


def figure(value: float | None, digits: int = 6) -> str:
    return "-" if value is None else f"{value:.{digits}g}"


def decimal(value: float | None) -> str:
    """Every digit of a threshold: rounding one would change the test."""
    if value is None or math.isinf(value):
        return figure(value)
    return repr(value).removesuffix(".0")


def listed(values: Sequence[float]) -> str:
    return ", ".join(f"{value:.10g}" for value in values)


def plural(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def file_size(size: float) -> str:
    unit = min(int(math.log10(max(size, 1)) // 3), 4)
    return f"{size / 1000**unit:.3g} {('B', 'kB', 'MB', 'GB', 'TB')[unit]}"


def yes_or_no(reject: bool) -> str:
    return "yes" if reject else "no"


def choices(valid: Sequence[str]) -> str:
    return f"{valid[0]} (default), {', '.join(valid[1:])}."
