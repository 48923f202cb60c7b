#let invoice = json(bytes(sys.inputs.invoice))
#let ink = rgb("#12344d")
#let quiet = luma(90)
#let wash = rgb("#eef3f7")
#let hairline = 0.4pt + luma(205)
#let small(body) = text(size: 8.5pt, fill: quiet, body)
#let pairs(rows) = grid(
  columns: (auto, 1fr),
  column-gutter: 3mm,
  row-gutter: 0.6em,
  ..rows.map(((label, value)) => (text(fill: quiet, label), value)).flatten(),
)

#set document(title: invoice.title, author: invoice.seller.name)
#set text(size: 10pt, lang: "en", number-width: "tabular")
#set par(leading: 0.5em)
#set page(
  paper: "a4",
  margin: (x: 18mm, top: 20mm, bottom: 24mm),
  foreground: if invoice.watermark != "" {
    rotate(-40deg, text(size: 120pt, weight: "bold", fill: rgb(170, 30, 30, 30), invoice.watermark))
  },
  footer: context small(grid(
    columns: (1fr, auto),
    column-gutter: 8mm,
    [#invoice.title · #invoice.seller.name],
    [#invoice.page.at(0) #counter(page).display() #invoice.page.at(1) #counter(page).final().first()],
  )),
)
// A word that is wider than its column would run into the next, so such a one may break anywhere.
#show regex("[^\\s]{30,}"): word => box(word.text.clusters().map(box).join())
#show heading: set text(size: 22pt, fill: ink)

#let side(company) = {
  small(company.label)
  block(above: 2mm, below: 2mm, text(size: 11.5pt, weight: "bold", company.name))
  company.address.join(linebreak())
  block(above: 0.9em, pairs(company.numbers))
}
#let halves = grid.with(columns: (1fr, 1fr), column-gutter: 10mm)

#heading(invoice.title)
#block(above: 3mm, below: 5mm, line(length: 100%, stroke: 1pt + ink))
#halves(side(invoice.seller), side(invoice.buyer))
#block(above: 6mm, halves(
  row-gutter: 0.6em,
  ..invoice.facts.map(((label, value)) => grid(columns: (20mm, 1fr), text(fill: quiet, label), value)),
))

#if invoice.notice != "" {
  block(width: 100%, above: 5mm, inset: 3mm, stroke: 0.8pt + ink, invoice.notice)
}
#block(fill: wash, above: 5mm, below: 6mm, inset: 4mm, breakable: false, halves(
  {
    small(invoice.payment.label)
    block(above: 2.5mm, below: 3mm, text(size: 17pt, weight: "bold", fill: ink, invoice.payment.sum))
    text(size: 9pt, invoice.payment.terms)
  },
  pairs(invoice.payment.details),
))

#let across = table.cell.with(colspan: invoice.columns.len(), align: left)
#let section-rows(section) = (
  table.header(level: 2, across(inset: (top: 4mm), text(size: 10.5pt, weight: "bold", fill: ink, section.title))),
  ..section.groups.map(group => (
    if group.title == "" { () } else { table.header(level: 3, across(inset: (top: 2.5mm), text(fill: ink, strong(emph(group.title))))) },
    group.rows.map(((number, ..cells)) => (small(number), ..cells)),
  )).flatten(),
  table.hline(stroke: 0.6pt + ink),
  table.cell(colspan: invoice.columns.len() - 1, align: right, stroke: (bottom: none), strong(section.total.at(0))),
  table.cell(stroke: (bottom: none), strong(section.total.at(1))),
)

#set table(inset: (x: 1.8mm, y: 1.5mm), stroke: (x: none, top: none, bottom: hairline))
#set table.cell(breakable: false)
#text(size: 9pt, table(
  columns: (auto, 1fr, auto, auto, auto, auto, auto),
  align: (right, left, right, left, right, right, right),
  table.header(..invoice.columns.map(small), table.hline(stroke: 0.6pt + ink)),
  ..invoice.sections.map(section-rows).flatten(),
))

#block(above: 6mm, breakable: false, {
  halves(
    text(size: 9pt, table(
      columns: (1fr, auto, auto),
      align: (left, right, right),
      table.header(..invoice.vat_columns.map(small)),
      ..invoice.vat.flatten(),
    )),
    table(
      columns: (1fr, auto),
      align: (left, right),
      fill: (_, row) => if row == invoice.totals.len() - 1 { wash },
      ..invoice.totals.slice(0, -1).flatten(),
      ..invoice.totals.last().map(strong),
    ),
  )
  text(size: 9pt, invoice.notes.join(linebreak()))
})
