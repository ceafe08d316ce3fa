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
