"""What all public results share: a dictionary form and a readable summary."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any

from precompute.model.serialisable import Serialisable
from precompute.model.wording import printable


@dataclass(frozen=True)
class Summary:
    """Lines of text around an optional table, whose first row is its header."""

    title: str
    table: Sequence[Sequence[str]] = ()
    notes: Sequence[str] = field(default_factory=tuple)

    def text(self) -> str:
        from lookup.printing.terminal import summary_text  # a result that is not printed needs no layout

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
class Result(Serialisable, ABC):
    @abstractmethod
    def _summary(self) -> Summary: ...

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


def yes_or_no(reject: bool) -> str:
    return "yes" if reject else "no"
