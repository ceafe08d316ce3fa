"""Tables as a Word document, through python-docx."""

import io
from collections.abc import Iterator
from html import escape
from typing import Any

from lookup.printing import word_xml
from lookup.printing.document import Document
from lookup.printing.layout import on_page
from lookup.printing.sections import Row, Section
from precompute.model.errors import MissingExtraError

_W = 'xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main"'
_PAGE_MM, _MARGIN_MM = (210, 297), 18
_WIDTH = round((_PAGE_MM[0] - 2 * _MARGIN_MM) / 25.4 * 1440)  # in twentieths of a point, as are indents
_POINTS = {"Normal": 10, "Title": 16, "Heading 1": 13, "Caption": 10, "Report": 9.5, "Detail": 8.5, "Constants": 8}
_POINTS |= {"Large": 15, "Large note": 12}


def word(document: Document) -> bytes:
    try:
        import docx.oxml  # noqa: F401
    except ImportError:
        raise MissingExtraError("A Word file", "word") from None
    document = document.typeset()
    file = _blank_file(document.name)
    if document.title:
        file.add_paragraph(document.title, "Title")
    if document.has_contents:
        file.add_heading("Contents")
        for part in document.parts:
            file.add_paragraph(part.title)
            for section in part.sections:
                link = f'<w:hyperlink {_W} w:anchor="table_{section.number}">{_run(section.caption)}</w:hyperlink>'
                word_xml.append(file.add_paragraph(style="List Continue"), link)
    for part in document.parts:
        file.add_heading(part.title)
        for paragraph in part.before:
            file.add_paragraph(paragraph)
        for block, shares in (block for section in part.sections for block in on_page(section)):
            caption = file.add_paragraph(block.caption, "Caption")
            if block.number and not block.continued:
                word_xml.append(caption, f'<w:bookmarkStart {_W} w:id="{block.number}" w:name="table_{block.number}"/>')
                word_xml.append(caption, f'<w:bookmarkEnd {_W} w:id="{block.number}"/>')
            # As XML: cell by cell, python-docx is slow for a long table.
            word_xml.add_after(caption, "".join(_table(block, shares)))
            for line in block.legend:
                file.add_paragraph(line, "Detail")
        for paragraph in part.after:
            file.add_paragraph(paragraph, "Large note" if part.is_large else None)
    word_xml.append(file.sections[0].footer.paragraphs[0], f'<w:fldSimple {_W} w:instr="PAGE"><w:r/></w:fldSimple>')
    file.save(stream := io.BytesIO())
    return stream.getvalue()


def _blank_file(name: str) -> Any:
    import docx
    from docx.enum.style import WD_STYLE_TYPE
    from docx.enum.text import WD_ALIGN_PARAGRAPH
    from docx.shared import Mm, Pt, RGBColor

    file = docx.Document()
    file.core_properties.title, file.core_properties.author, file.core_properties.comments = name[:255], "", ""
    page = file.sections[0]
    page.page_width, page.page_height = map(Mm, _PAGE_MM)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Mm(_MARGIN_MM)
    page.footer.paragraphs[0].alignment = WD_ALIGN_PARAGRAPH.CENTER
    for style_name, points in _POINTS.items():
        in_table = style_name not in file.styles
        style = file.styles.add_style(style_name, WD_STYLE_TYPE.PARAGRAPH) if in_table else file.styles[style_name]
        word_xml.remove_fonts(style)  # a theme's font would win over the named one
        style.font.name, style.font.size, style.font.color.rgb = "Times New Roman", Pt(points), RGBColor(0, 0, 0)
        spacing = style.paragraph_format
        spacing.space_before, spacing.space_after = Pt(0 if in_table else 4), Pt(0 if in_table else 2)
        spacing.line_spacing = 1
    file.styles["Caption"].paragraph_format.space_before = file.styles["Heading 1"].paragraph_format.space_before = Pt(
        12
    )
    file.styles["Caption"].paragraph_format.keep_with_next = True
    return file


def _table(section: Section, shares: list[float]) -> Iterator[str]:
    borders = "".join(f'<w:{side} w:val="single" w:sz="8"/>' for side in ("top", "bottom"))
    margins = "".join(f'<w:{side} w:w="20" w:type="dxa"/>' for side in ("left", "right"))
    yield f'<w:tbl {_W}><w:tblPr><w:tblW w:w="{_WIDTH}" w:type="dxa"/><w:tblBorders>{borders}</w:tblBorders>'
    yield f'<w:tblLayout w:type="fixed"/><w:tblCellMar>{margins}</w:tblCellMar></w:tblPr><w:tblGrid>'
    yield from (f'<w:gridCol w:w="{round(share * _WIDTH)}"/>' for share in shares)
    yield "</w:tblGrid>"
    for level in range(section.depth):
        yield "<w:tr><w:trPr><w:cantSplit/><w:tblHeader/></w:trPr>"
        start, last = 0, level == section.depth - 1
        for text, span in section.spans(level):
            grouping = not (last or section.labelled)
            look = _look(section, Row([]), "center" if grouping else _side(section, start), with_next=True)
            yield _cell(_run(text), look, shares[start : start + span], "bottom" if last or (grouping and text) else "")
            start += span
        yield "</w:tr>"
    under = Row([], "remark" if section.legend else "plain")  # the legend stays with the last row
    for row, following in zip(section.rows, [*section.rows[1:], under], strict=True):
        yield "<w:tr><w:trPr><w:cantSplit/></w:trPr>"
        emphasis = {"heading": "<w:b/>", "remark": "<w:i/>"}.get(row.kind, "")
        for place, text in enumerate(row.cells):
            look = _look(section, row, _side(section, place), with_next=row.stays_with(following))
            rule = "right" if place in section.dividers else ""
            yield _cell(_run(text, emphasis), look, shares if row.spans_table else [shares[place]], rule)
        yield "</w:tr>"
    yield "</w:tbl>"


def _side(section: Section, place: int) -> str:
    if section.labelled and place == 0:
        return "left"
    return "center" if section.centred else "right"


def _look(section: Section, row: Row, side: str, *, with_next: bool) -> str:
    style = "Constants"
    if section.labelled:
        style = "Detail" if row.kind in ("detail", "remark") else "Report"
    elif section.large:
        style = "Large"
    space = '<w:spacing w:before="50"/>' if style == "Report" else ""
    indent = f'<w:ind w:left="{180 * row.indent}"/>' if side == "left" and row.indent else ""
    keep = "<w:keepNext/>" if with_next else ""
    return f'<w:pStyle w:val="{style}"/>{keep}{space}{indent}<w:jc w:val="{side}"/>'


def _cell(run: str, look: str, shares: list[float], ruled_side: str) -> str:
    width = f'<w:tcW w:w="{round(sum(shares) * _WIDTH)}" w:type="dxa"/>'
    span = f'<w:gridSpan w:val="{len(shares)}"/>' if len(shares) > 1 else ""
    rule = f'<w:tcBorders><w:{ruled_side} w:val="single" w:sz="4"/></w:tcBorders>' if ruled_side else ""
    return f"<w:tc><w:tcPr>{width}{span}{rule}</w:tcPr><w:p><w:pPr>{look}</w:pPr>{run}</w:p></w:tc>"


def _run(text: str, emphasis: str = "") -> str:
    return f'<w:r>{emphasis and f"<w:rPr>{emphasis}</w:rPr>"}<w:t xml:space="preserve">{escape(text)}</w:t></w:r>'
