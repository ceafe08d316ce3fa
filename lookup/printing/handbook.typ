// Lays out the JSON that pdf.py passes in.
#let content = json(bytes(sys.inputs.content))
#set document(title: if content.title == "" { content.listings.first().title } else { content.title })
#set page(paper: "a4", margin: 18mm, numbering: "1")
#set text(size: 9pt, number-type: "lining", number-width: "tabular", ligatures: false)

#let group(label, span) = table.cell(
  colspan: span,
  align: center,
  stroke: if label == "" { none } else { (bottom: 0.3pt) },
  label,
)

#if content.title != "" { heading(level: 1, content.title) }
#for listing in content.listings {
  heading(level: 2, listing.title)
  for part in listing.tables {
    let width = part.columns.len()
    table(
      columns: width,
      align: right,
      stroke: none,
      inset: (x: 4pt, y: 2.5pt),
      column-gutter: 2pt,
      table.header(
        // The box keeps a long heading from stretching a narrow table.
        table.cell(colspan: width, align: left, inset: (x: 0pt, top: 8pt), box(width: 0pt, box(width: 170mm, strong(part.heading)))),
        table.hline(stroke: 0.8pt),
        ..part.groups.map(pair => group(..pair)),
        ..part.columns,
        table.hline(stroke: 0.5pt),
      ),
      ..part.cells,
      table.footer(table.hline(stroke: 0.8pt), table.cell(colspan: width, inset: 0pt)[]),
    )
  }
  for note in listing.notes { par(note) }
}
