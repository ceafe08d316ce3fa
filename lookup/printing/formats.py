"""The table of formats. The command line, `render`, `save` and the service all take their choices from it."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal, NamedTuple

from lookup.printing import html, json_text, latex, pdf, plain, word
from precompute.model import checks


class Format(NamedTuple):
    """`write` takes what the format `shows`: a document for the screen or for paper, the records or the fields."""

    label: str
    suffixes: tuple[str, ...]  # the first is the one that a download gets
    media_type: str
    shows: Literal["screen", "paper", "records", "fields"]
    write: Callable[[Any], str | bytes]
    is_binary: bool = False


_WORD_TYPE = "application/vnd.openxmlformats-officedocument.wordprocessingml.document"
FORMATS = {
    "word": Format("Word", ("docx",), _WORD_TYPE, "paper", word.word, is_binary=True),
    "pdf": Format("PDF", ("pdf",), "application/pdf", "paper", pdf.pdf, is_binary=True),
    "csv": Format("CSV", ("csv",), "text/csv", "records", plain.records_csv),
    "html": Format("HTML", ("html", "htm"), "text/html", "paper", html.page),
    "latex": Format("LaTeX", ("tex",), "text/x-tex", "paper", latex.latex),
    "markdown": Format("Markdown", ("md",), "text/markdown", "paper", plain.markdown),
    "terminal": Format("Text", ("txt",), "text/plain", "screen", plain.terminal),
    "json": Format("JSON", ("json",), "application/json", "fields", json_text.json_line),
}
# Of plots, by suffix. A plot may also be a PDF, but that name means the report wherever both are on offer.
IMAGE_TYPES = {"png": "image/png", "svg": "image/svg+xml"}


def chosen_format(format: str | None, path: str | os.PathLike[str] | None = None) -> str:
    """Return the format that is named, or else that of the file's suffix, or else terminal."""
    if format is not None:
        return check_format(format)
    suffix = Path(path or "").suffix.lower().removeprefix(".")
    return next((name for name, each in FORMATS.items() if suffix in each.suffixes), "terminal")


def check_format(format: object, also: tuple[str, ...] = ()) -> str:
    if format == "docx":
        return "word"
    return checks.choice("format", format, (*FORMATS, *also))


def render(result: Any, format: str) -> str | bytes:
    chosen = FORMATS[chosen_format(format)]
    if chosen.shows == "fields":
        return chosen.write(result.to_dict())
    if chosen.shows == "records":
        return chosen.write(result._records())
    if hasattr(result, "_document"):
        return chosen.write(result._document())
    if chosen.shows == "screen":
        return f"{result}\n"
    if hasattr(result, "_page"):
        return chosen.write(result._page())
    from lookup.printing.document import of_summary

    return chosen.write(of_summary(result._report()))


class Printable:
    def render(self, format: str = "terminal") -> str | bytes:
        """As terminal, markdown, csv, json, latex or html (text), or as pdf or word (bytes)."""
        return render(self, format)

    def save(self, path: str | os.PathLike[str], format: str | None = None) -> None:
        """Write the file whole or not at all. Without `format`, its suffix decides."""
        from lookup.printing.files import write_output

        write_output(path, self.render(chosen_format(format or None, path)))
