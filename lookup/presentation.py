"""From a result to text, bytes or a figure. This is the one module that results call upward."""

import os
from collections.abc import Sequence
from typing import Any

from lookup.printing import html
from lookup.printing.document import Part
from lookup.printing.formats import FORMATS, chosen_format
from lookup.reports import describe
from lookup.results import Result


def render(result: Result, format: str | None, appendix: Sequence[Part] = ()) -> str | bytes:
    """The `appendix` follows the report in a document. CSV and JSON hold the result alone."""
    chosen = FORMATS[chosen_format(format)]
    if chosen.shows == "fields":
        return chosen.write(result.to_dict())
    if chosen.shows == "records":
        return chosen.write(result._records())
    document = describe(result).document(chosen.shows)
    return chosen.write(document._replace(parts=[*document.parts, *appendix]))


def save(result: Result, path: str | os.PathLike[str], format: str | None) -> None:
    from lookup.printing import files  # a result that is only printed writes no file

    for source in result._input_paths():
        files.refuse_overwriting(os.fspath(path), source)
    files.write_output(path, render(result, chosen_format(format or None, path)))


def notebook_html(result: Result) -> str:
    """Return the page for a notebook. The classes keep it from reading dollar signs in a user's text as mathematics."""
    fragment = html.fragment(describe(result).document("screen"))
    return f'<div class="tex2jax_ignore mathjax_ignore">{fragment}</div>'


def plot(result: object, ax: Any, kind: str | None) -> Any:
    from lookup import plots

    return plots.draw_result(result, ax, kind)
