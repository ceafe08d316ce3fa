// Lays out the JSON that pdf.py passes in.
#let content = json(bytes(sys.inputs.content))
#set document(title: content.name)
#set page(paper: "a4", margin: 18mm, numbering: "1")
#set text(size: 9.5pt, number-type: "lining", number-width: "tabular", ligatures: false)
#set par(spacing: 0.9em)
// A table's entry in the contents. Its caption is a header row, so that it is repeated on each page.
#show heading.where(level: 2): none

#let header-row(part, level) = part.header.at(level).map(((label, span)) => {
  if part.labelled or level == part.header.len() - 1 { label } else {
    table.cell(colspan: span, align: center, stroke: if label == "" { none } else { (bottom: 0.3pt) }, label)
  }
})

#let body-row(part, (cells, kind, indent)) = {
  if not part.labelled { return cells.map(cell => if cell == "" { sym.zws } else { cell }) }
  let label = pad(left: indent * 9pt, cells.first())
  let across = table.cell.with(colspan: part.shares.len())
  if kind == "heading" { return (across(inset: (top: 6pt), strong(label)),) }
  if kind == "remark" { return (across(text(0.9em, emph(label))),) }
  if kind == "plain" { return (label, ..cells.slice(1)).map(table.cell.with(inset: (top: 4pt))) }
  (label, ..cells.slice(1)).map(cell => text(0.9em, cell))
}

// A cell of no width, down a run of rows, keeps them on one page.
#let body(part) = part.runs.map(run => {
  let (first, ..others) = run.map(body-row.with(part))
  (first, table.cell(rowspan: run.len(), breakable: false, inset: 0pt)[], others)
})

#let printed(part) = context {
  let (width, start) = (part.shares.len() + 1, here())
  let values = if part.centred { center } else { right }
  let caption = context {
    let first = here().page() == query(selector(<caption>).after(start)).first().location().page()
    if first and part.listed { place(heading(level: 2, part.caption)) }
    set text(size: 12pt) if part.large
    strong(if first { part.caption } else { part.later_caption })
  }
  let legend = if part.legend == () { table.cell(colspan: width, inset: 0pt)[] } else {
    table.cell(colspan: width, align: left, inset: (x: 0pt, top: 5pt), text(0.85em, part.legend.join(linebreak())))
  }
  set text(size: 8.5pt) if not part.labelled
  set text(size: 15pt) if part.large
  table(
    columns: part.shares.map(share => share * 1fr) + (0pt,),
    align: (x, _) => if x == 0 and part.labelled { left } else { values },
    stroke: none,
    fill: (_, y) => if part.large and y > part.header.len() and calc.even(y) { luma(235) },
    inset: (x: 1.5pt, y: if part.large { 5.5pt } else { 2.2pt }),
    column-gutter: if part.large { 0pt } else { 2pt },
    table.header(
      table.cell(colspan: width, align: left, inset: (x: 0pt, top: 6pt, bottom: 4pt))[#metadata(none)<caption>#caption],
      table.hline(stroke: 0.8pt),
      ..range(part.header.len()).map(level => (header-row(part, level), [])).flatten(),
      table.hline(stroke: 0.5pt),
    ),
    ..part.dividers.map(x => table.vline(x: x + 1, start: part.header.len(), stroke: 0.3pt)),
    ..body(part).flatten(),
    table.footer(table.hline(stroke: 0.8pt), legend),
  )
}

#if content.title != none { title(content.title) }
#if content.contents { outline() }
#for part in content.parts {
  set text(size: 12pt) if part.large
  heading(level: 1, part.title)
  for paragraph in part.before { par(paragraph) }
  for each in part.tables { printed(each) }
  for paragraph in part.after { par(text(0.9em, paragraph)) }
}
