"""From any result to text or bytes in one of the formats. A renderer loads when it is first used."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lookup.printing import FORMATS
from precompute.model import checks

if TYPE_CHECKING:
    from lookup.printing.document import Document

_SUFFIXES = {
    ".md": "markdown",
    ".csv": "csv",
    ".tex": "latex",
    ".html": "html",
    ".htm": "html",
    ".pdf": "pdf",
    ".docx": "word",
}
BINARY_FORMATS = ("pdf", "word")


def chosen_format(format: str | None, path: str | os.PathLike[str] | None = None) -> str:
    """The one named, or else that of the file's suffix."""
    if format is None:
        return _SUFFIXES.get(Path(path or "").suffix.lower(), "terminal")
    return "word" if format == "docx" else checks.choice("format", format, FORMATS)


def render(result: Any, format: str) -> str | bytes:
    """A result has `_records`, and a `_document` for all formats, a `_page` for print, or just its summary."""
    format = chosen_format(format)
    if format == "csv":
        from lookup.printing.plain import records_csv

        return records_csv(result._records())
    if hasattr(result, "_document"):
        document = result._document()
    elif format == "terminal":
        return f"{result}\n"
    elif hasattr(result, "_page"):
        document = result._page()
    else:
        from lookup.printing.document import of_summary

        document = of_summary(result._report())
    return _renderer(format)(document)


def _renderer(format: str) -> "Callable[[Document], str | bytes]":
    if format == "terminal":
        from lookup.printing.plain import terminal

        return terminal
    if format == "markdown":
        from lookup.printing.plain import markdown

        return markdown
    if format == "latex":
        from lookup.printing.latex import latex

        return latex
    if format == "html":
        from lookup.printing.html import page

        return page
    if format == "pdf":
        from lookup.printing.pdf import pdf

        return pdf
    from lookup.printing.word import word

    return word


class Printable:
    def render(self, format: str = "terminal") -> str | bytes:
        """As terminal, markdown, csv, latex or html (text), or as pdf or word (bytes)."""
        return render(self, format)

    def save(self, path: str | os.PathLike[str], format: str | None = None) -> None:
        """Write the file whole or not at all. Without `format`, its suffix decides."""
        from lookup.printing.files import write_output

        write_output(path, self.render(chosen_format(format or None, path)))
