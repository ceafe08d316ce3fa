"""All that we use of python-docx beneath its documented objects."""

from typing import Any


def append(paragraph: Any, xml: str) -> None:
    paragraph._p.append(_parsed(xml))


def add_after(paragraph: Any, xml: str) -> None:
    paragraph._p.addnext(_parsed(xml))


def remove_fonts(style: Any) -> None:
    for fonts in style.element.xpath("w:rPr/w:rFonts"):
        fonts.getparent().remove(fonts)


def _parsed(xml: str) -> Any:
    from docx.oxml import parse_xml

    return parse_xml(xml)
