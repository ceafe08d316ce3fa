"""Tables as one self-contained HTML page, styled for the screen and for print."""

from collections.abc import Iterator
from html import escape

from lookup.printing.document import Document
from lookup.printing.layout import on_page
from lookup.printing.sections import Row, Section

_STYLE = """
body { font: 11pt/1.35 "Times New Roman", Times, serif; margin: 2em auto; max-width: 66em; padding: 0 1em; }
h1 { font-size: 1.5em; } h2 { font-size: 1.2em; } p { margin: 0.4em 0; }
h1, h2, p, .label, .heading { overflow-wrap: anywhere; }
nav ul { list-style: none; margin: 0.2em 0; padding-left: 1em; } nav a { color: inherit; }
table { border-collapse: separate; border-spacing: 0; margin: 1.5em 0 0.8em; border-bottom: 1.5px solid; width: 100%;
  font-variant-numeric: lining-nums tabular-nums; }
th, td { padding: 0.1em 0.4em; text-align: right; font-weight: normal; vertical-align: top; }
td { white-space: nowrap; }
.report th, .report td, th.group { text-align: center; }
th.heading { text-align: left; font-weight: bold; padding-left: 0; border-bottom: 1.5px solid; }
th.label { text-align: left; } th.group span { display: block; border-bottom: 0.5px solid; }
thead tr:last-child th { border-bottom: 1px solid; } td.divider { border-right: 0.5px solid; }
tr.heading th { font-weight: bold; padding-top: 0.5em; } tr.remark th { font-style: italic; }
tr.detail, tr.remark { font-size: 0.9em; break-before: avoid; } td:empty::after { content: "\\200b"; }
table:has(tfoot) { border-bottom: none; } tfoot p { margin: 0.15em 0; }
tfoot td, .report tfoot td { border-top: 1.5px solid; text-align: left; white-space: normal; font-size: 0.85em; }
table.large { font-size: 15pt; } .large th, .large td { text-align: center; } table.large ~ p { font-size: 11pt; }
.large th.heading { font-size: 12pt; text-align: left; } .large tbody tr:nth-child(even) { background: #ebebeb; }
@page { size: A4; margin: 18mm; }
@media print { body { font-size: 9pt; margin: 0; padding: 0; max-width: none; } table.constants { font-size: 7.5pt; }
  thead { display: table-header-group; } tr { break-inside: avoid; } h2, tr.heading { break-after: avoid; } }
"""


def page(document: Document) -> str:
    name = escape(document.plain().name)
    head = f'<meta charset="utf-8"><meta name="viewport" content="width=device-width"><title>{name}</title>'
    start = f'<!DOCTYPE html>\n<html lang="en"><head>{head}<style>{_STYLE}</style></head>'
    return f"{start}\n<body>\n{fragment(document)}\n</body></html>\n"


def fragment(document: Document) -> str:
    document = document.typeset()
    lines = [f"<h1>{escape(document.title)}</h1>"] if document.title else []
    lines += _contents(document) if document.has_contents else ()
    for part in document.parts:
        lines += [f"<h2>{escape(part.title)}</h2>", *map(_paragraph, part.before)]
        for section in part.sections:
            lines += (line for block, shares in on_page(section) for line in _table(block, shares))
        lines += map(_paragraph, part.after)
    return "\n".join(lines)


def _contents(document: Document) -> Iterator[str]:
    yield "<nav><h2>Contents</h2>"
    for part in document.parts:
        links = (f'<li><a href="#table-{each.number}">{escape(each.caption)}</a></li>' for each in part.sections)
        yield f"<p>{escape(part.title)}</p><ul>{''.join(links)}</ul>"
    yield "</nav>"


def _paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def _table(section: Section, shares: list[float]) -> Iterator[str]:
    kind = "constants"
    if section.labelled:
        kind = "report" if section.centred else "summary"
    elif section.large:
        kind = "large"
    anchor = f' id="table-{section.number}"' if section.number and not section.continued else ""
    yield f'<table class="{kind}"{anchor}>' + "".join(f'<col style="width: {share:.1%}">' for share in shares)
    # The caption is a header row, so that it is repeated on each printed page.
    yield f'<thead><tr><th class="heading" colspan="{len(shares)}">{escape(section.caption)}</th></tr>'
    for level in range(section.depth):
        yield f"<tr>{''.join(_header_cells(section, level))}</tr>"
    yield "</thead><tbody>"
    yield from (_row(row, section) for row in section.rows)
    legend = "".join(map(_paragraph, section.legend))
    yield (
        f'</tbody><tfoot><tr><td colspan="{len(shares)}">{legend}</td></tr></tfoot></table>'
        if legend
        else "</tbody></table>"
    )


def _header_cells(section: Section, level: int) -> Iterator[str]:
    for place, (text, span) in enumerate(section.spans(level)):
        if section.labelled or level == section.depth - 1:
            kind = ' class="label"' if section.labelled and not place else ""
            yield f'<th{kind} scope="col">{escape(text)}</th>'
        else:
            yield f'<th class="group" colspan="{span}">{text and f"<span>{escape(text)}</span>"}</th>'


def _row(row: Row, section: Section) -> str:
    cells = [f"<td>{escape(cell)}</td>" for cell in row.cells]
    for place in section.dividers:
        cells[place] = '<td class="divider"></td>'
    if section.labelled:
        reach = f'colspan="{len(section.columns)}"' if row.spans_table else 'scope="row"'
        indent = f' style="padding-left: {row.indent + 0.4}rem"' if row.indent else ""
        cells[0] = f'<th class="label" {reach}{indent}>{escape(row.cells[0])}</th>'
    return ("<tr>" if row.kind == "plain" else f'<tr class="{row.kind}">') + "".join(cells) + "</tr>"
