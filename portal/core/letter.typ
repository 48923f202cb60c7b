#let letter = json(bytes(sys.inputs.letter))
#let quiet = luma(90)

#set document(title: letter.title, author: letter.sender)
#set text(size: 11pt, lang: "en")
#set par(leading: 0.6em)
#set page(
  paper: "a4",
  margin: (x: 25mm, top: 32mm, bottom: 25mm),
  header: [#text(weight: "bold", size: 13pt, letter.sender) #v(-0.6em) #line(length: 100%, stroke: 0.5pt)],
  footer: context text(size: 9pt, fill: quiet)[
    #letter.reference #h(1fr) #counter(page).display("1 / 1", both: true)
  ],
)
#show heading.where(level: 1): set text(size: 19pt)
#show heading.where(level: 2): set text(size: 12pt)

#heading(letter.title)
#v(0.6em)
#grid(
  columns: (38mm, 1fr),
  row-gutter: 0.75em,
  ..letter.facts.map(((label, value)) => (text(fill: quiet, label), value)).flatten(),
)
#v(1em)
#for row in letter.lines {
  if row == "" { parbreak() }
  else if row.starts-with("# ") { heading(level: 2, row.slice(2)) }
  else { row; linebreak(justify: false) }
}
