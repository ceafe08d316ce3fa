"""Tables as PDF, through Typst. All text goes in as JSON data, so none of it can be taken for markup."""

import json
from collections.abc import Sequence
from dataclasses import replace

from lookup.printing.document import Document
from lookup.printing.layout import on_page
from lookup.printing.sections import Row, Section
from precompute.model.errors import InputError, MissingExtraError
from precompute.model.limits import MAX_PDF_CELLS

# Tags serve screen readers, but make a long table's file many times as large.
_MOST_TAGGED_CELLS = 5_000


def pdf(document: Document) -> bytes:
    try:
        import typst
    except ImportError:
        raise MissingExtraError("A PDF table", "pdf") from None
    from importlib import resources  # slow to import, and every printed result imports this file

    cells = sum(len(each.rows) * len(each.columns) for part in document.parts for each in part.sections)
    if cells > MAX_PDF_CELLS:
        raise InputError(
            f"the document has {cells:,} cells, beyond the limit of {MAX_PDF_CELLS:,} for a PDF; "
            "split it, or choose another format, such as latex or html"
        )
    document = document.typeset()
    parts = [
        {
            "title": part.title,
            "before": part.before,
            "tables": [_table(*block) for section in part.sections for block in on_page(section)],
            "after": part.after,
            "large": part.is_large,
        }
        for part in document.parts
    ]
    content = {"name": document.name, "title": document.title, "contents": document.has_contents, "parts": parts}
    template = resources.files("lookup.printing").joinpath("document.typ").read_bytes()
    compiled = typst.compile(
        template, sys_inputs={"content": json.dumps(content)}, pdf_tags=cells <= _MOST_TAGGED_CELLS
    )
    assert isinstance(compiled, bytes)
    return compiled


def _table(section: Section, shares: list[float]) -> dict[str, object]:
    return {
        "caption": section.caption,
        "later_caption": replace(section, continued=True).caption,
        "listed": bool(section.number) and not section.continued,
        "labelled": section.labelled,
        "large": section.large,
        "centred": section.centred,
        "dividers": list(section.dividers),
        "shares": shares,
        "header": [section.spans(level) for level in range(section.depth)],
        "runs": _runs(section.rows),
        "legend": list(section.legend),
    }


def _runs(rows: Sequence[Row]) -> list[list[Row]]:
    """Rows that stay on one page."""
    runs: list[list[Row]] = []
    for row in rows:
        if not (runs and runs[-1][-1].stays_with(row)):
            runs.append([])
        runs[-1].append(row)
    return runs
