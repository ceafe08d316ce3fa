"""Documents as plain text: for the terminal, as Markdown, and their records as CSV."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence

from lookup.printing.document import Document
from lookup.printing.sections import Row, Section
from lookup.printing.terminal import table_blocks, wrapped
from precompute.model.listing import Record

# A colon or a point starts a link or an emoji only in these places, and brackets only after square ones.
_MARKUP = re.compile(r"[\\`*_{}\[\]<>#!|&~$@^]|:(?=\S)|(?<=[wW]{3})\.")
_FIGURES = re.compile(r"(?:[-\d.,/%() ±†]|<(?=\d))*\*?")


def terminal(document: Document) -> str:
    title, parts = document.plain()
    paragraphs = [wrapped(title)] if title else []
    for part in parts:
        if not part.sections:
            paragraphs.append(_lines([part.title, *part.notes]))
            continue
        paragraphs.append(wrapped(part.title))
        for section in part.sections:
            paragraphs += [*table_blocks(section), _lines(section.legend)]
        paragraphs.append(_lines(part.notes))
    return "\n\n".join(filter(None, paragraphs)) + "\n"


def _lines(sentences: Iterable[str]) -> str:
    return "\n".join(map(wrapped, sentences))


def markdown(document: Document) -> str:
    title, parts = document.plain()
    blocks = [f"# {_text(title)}"] if title else []
    if document.has_contents:
        lines = []
        for part in parts:
            lines += [f"- {_text(part.title)}", *(f"  - {_text(section.caption)}" for section in part.sections)]
        blocks += ["## Contents", "\n".join(lines)]
    for part in parts:
        blocks += [f"## {_text(part.title)}", *map(_text, part.before)]
        for section in part.sections:
            if section.number:
                name = f"Table {section.number}"
                blocks.append(f"### {_text(section.heading)} ({name})" if section.heading else f"### {name}")
            blocks.append("\n".join(f"| {' | '.join(line)} |" for line in _table(section)))
            blocks += map(_text, section.legend)
        blocks += map(_text, part.after)
    return "\n\n".join(blocks) + "\n"


def _table(section: Section) -> Iterator[list[str]]:
    """Markdown has one header row, and no cell that spans columns."""
    width = len(section.columns)
    if section.labelled:
        names, *lower = ([_text(name) for name, _ in section.spans(level)] for level in range(section.depth))
        yield from (names, [":---", *["---:"] * (width - 1)], *lower)
    else:
        yield from ([_text(", ".join(filter(None, column))) for column in section.columns], ["---:"] * width)
    for row in section.rows:
        values = [cell if _FIGURES.fullmatch(cell) else _text(cell) for cell in row.cells[1:]]
        yield [_label(row), *values, *[""] * (width - len(row.cells))]


def _label(row: Row) -> str:
    emphasis = {"heading": "**", "remark": "*"}.get(row.kind, "")
    return f"{'&emsp;' * row.indent}{emphasis}{_text(row.cells[0].strip())}{emphasis}"


def _text(text: str) -> str:
    escaped = _MARKUP.sub(r"\\\g<0>", text)
    return re.sub(r"[()]", r"\\\g<0>", escaped) if "]" in text else escaped


def records_csv(records: Sequence[Record], names: Iterable[str] = ()) -> str:
    names = list(dict.fromkeys([*names, *(name for record in records for name in record)]))
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(_csv_cell, names))
    writer.writerows([_csv_cell(record.get(name)) for name in names] for record in records)
    return stream.getvalue()


def _csv_cell(value: object) -> object:
    if isinstance(value, list | tuple):
        value = ";".join("" if item is None else str(item) for item in value)
    # A spreadsheet would run such text as a formula.
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")) else value
