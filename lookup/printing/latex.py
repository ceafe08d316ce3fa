"""Tables as a LaTeX document, with booktabs and longtable."""

import unicodedata
from collections.abc import Iterator
from dataclasses import replace

from lookup.printing.document import Document
from lookup.printing.layout import on_page
from lookup.printing.sections import Row, Section

_SPECIAL = {character: f"\\{character}" for character in "{}$&#_%"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "`": r"\textasciigrave{}",
    "−": "$-$",
    "√": r"$\surd$",
    "²": "$^2$",
    # Braces keep these out of ligatures, and out of the optional argument of a line break.
    **{character: f"{{{character}}}" for character in "[]*<>'"},
    "-": "-{}",
    ",": ",{}",
}
_GREEK = {letter: unicodedata.name(letter).split()[-1].lower() for letter in "αβγδεζηθικμνξπρστυφχψω"}
_SYMBOLS = _GREEK | {"λ": "lambda", "≤": "le", "≥": "ge", "Δ": "Delta", "∞": "infty", "Σ": "Sigma"}
_BEYOND_T1 = "ĦħĸĿŀŉŦŧſ"


def latex(document: Document) -> str:
    title, parts = document.typeset()
    body = [rf"\section*{{{_text(title)}}}"] if title else []
    if document.has_contents:  # its page numbers come with the second run
        body.append(r"\tableofcontents")
    for part in parts:
        body += [rf"\subsection*{{{_text(part.title)}}}", _in_contents("section", part.title)]
        body += map(_paragraph, part.before)
        for section in part.sections:
            body += (line for block, shares in on_page(section) for line in _longtable(block, shares))
        body += map(_paragraph, part.after)
    # pdfLaTeX stops at a character that it has no glyph for; it prints the code instead.
    unknown = sorted({ord(character) for character in "".join(body) if not _is_latin(character)})
    preamble = [
        r"\documentclass[10pt]{article}",
        r"\usepackage[a4paper,margin=18mm]{geometry}",
        r"\usepackage{array,booktabs,longtable,iftex}",
        r"\ifpdftex",
        r"\usepackage[T1]{fontenc}\IfFileExists{lmodern.sty}{\usepackage{lmodern}}{}",
        *(rf"\DeclareUnicodeCharacter{{{code:04X}}}{{[U+{code:04X}]}}" for code in unknown),
        r"\fi",
        r"\setlength{\tabcolsep}{2pt}\setlength{\LTleft}{0pt}\setlength{\parskip}{2pt}",
        r"\newcolumntype{Q}[2]{>{#1\arraybackslash}p{\dimexpr#2\linewidth-2\tabcolsep\relax}}",
    ]
    return "\n".join([*preamble, r"\begin{document}\small", *body, r"\end{document}", ""])


def _in_contents(level: str, text: str) -> str:
    return rf"\addcontentsline{{toc}}{{{level}}}{{{_text(text)}}}"


def _paragraph(text: str) -> str:
    return rf"\noindent {_text(text)}\par"


def _longtable(section: Section, shares: list[float]) -> Iterator[str]:
    others = r"\centering" if section.centred else r"\raggedleft"
    first = r"\raggedright" if section.labelled else others
    columns = ""
    for place, share in enumerate(shares):
        alignment = first if place == 0 else others
        columns += f"Q{{{alignment}}}{{{share - 2e-4:.5f}}}"  # a little less, so that rounding overfills no line
        if place in section.dividers:
            columns += "|"
    size = "" if section.labelled else r"\footnotesize"
    if section.large:
        size = r"\Large"
    yield rf"{{{size}\begin{{longtable}}{{{columns}}}"
    for continued, end in ((section.continued, r"\endfirsthead"), (True, r"\endhead")):
        if section.caption:
            entry = "" if continued else _in_contents("subsection", section.caption)
            caption = _text(replace(section, continued=continued).caption)
            yield _across(len(shares), rf"\textbf{{{caption}}}{entry}") + r" \\"
        yield from (r"\toprule", *_header(section), r"\midrule", end)
    legend = (_across(len(shares), rf"\footnotesize {_text(line)}") + r" \\" for line in section.legend)
    yield from (r"\bottomrule", *legend, r"\endfoot")
    for row, following in zip(section.rows, [*section.rows[1:], Row([])], strict=True):
        yield _row(row, len(shares)) + (r" \\*" if row.stays_with(following) else r" \\")
    yield r"\end{longtable}}"


def _header(section: Section) -> Iterator[str]:
    for level in range(section.depth):
        cells, rules, start = [], [], 1
        for text, span in section.spans(level):
            grouping = not section.labelled and level < section.depth - 1
            cells.append(rf"\multicolumn{{{span}}}{{c}}{{{_text(text)}}}" if grouping else _text(text))
            rules += [rf"\cmidrule(l){{{start}-{start + span - 1}}}"] if text and grouping else []
            start += span
        yield " & ".join(cells) + r" \\ " + "".join(rules)


def _row(row: Row, width: int) -> str:
    label = _text(row.cells[0])
    label = {"heading": rf"\textbf{{{label}}}", "remark": rf"\textit{{{label}}}"}.get(row.kind, label)
    if row.indent:
        label = rf"\leftskip={row.indent}em\relax {label}"
    return _across(width, label) if row.spans_table else " & ".join([label, *map(_text, row.cells[1:])])


def _across(width: int, content: str) -> str:
    return rf"\multicolumn{{{width}}}{{Q{{\raggedright}}{{0.999}}}}{{{content}}}"


def _text(text: str) -> str:
    characters = unicodedata.normalize("NFC", text)
    return "".join(f"$\\{_SYMBOLS[c]}$" if c in _SYMBOLS else _SPECIAL.get(c, c) for c in characters)


def _is_latin(character: str) -> bool:
    return (ord(character) < 0x180 and character not in _BEYOND_T1) or character in "–—‘’“”…€†"
