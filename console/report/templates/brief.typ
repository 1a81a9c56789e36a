// The blocks of console/report/layout/blocks.py, given as JSON.
#let report = json(bytes(sys.inputs.report))
#let (ink, quiet, rule) = (rgb("#1b1b1b"), rgb("#595959"), 0.5pt + rgb("#cfcfcf"))
#let fills = (
  baseline: (rgb("#d5dee6"), ink), emerging: (rgb("#f2b93b"), ink), surge: (rgb("#9e2a12"), white),
  declining: (rgb("#1f74b8"), white), trigger-on: (rgb("#9e2a12"), white), trigger-off: (rgb("#d5dee6"), ink),
)

#set document(title: report.title)
#set text(font: "Source Sans Pro", lang: "en", fill: ink, hyphenate: false)
#set par(leading: 0.5em, spacing: 0.95em)
#set page(paper: "us-letter", margin: (x: 14mm, top: 13mm, bottom: 15mm), footer: context text(8pt, quiet)[
  #report.footer #h(1fr) #counter(page).display("1 of 1", both: true)
])
#show heading.where(level: 1): set text(1.2em)
#show heading.where(level: 1): set block(above: 0.5em, below: 0.55em)
#show heading.where(level: 2): set text(0.95em)
#show heading.where(level: 2): set block(above: 0.9em, below: 0.5em)

#let span(one) = {
  if one.style == "" { one.text }
  else if one.style == "strong" { strong(one.text) }
  else if one.style == "quiet" { text(quiet, one.text) }
  else if one.style == "below" { linebreak(); text(0.88em, quiet, one.text) }
  else {
    let (fill, colour) = fills.at(one.style, default: (rgb("#eeeeee"), ink))
    box(fill: fill, radius: 2pt, inset: (x: 0.3em), outset: (y: 0.22em), text(colour, one.text))
  }
}
#let spans(found) = found.map(span).join()

#let passage(one) = {
  let words = spans(one.spans)
  if one.style == "kicker" { par(text(1.1em, quiet, weight: 600, words)) }
  else if one.style == "fine" { par(text(0.82em, words), leading: 0.4em) }
  else if one.style == "notice" {
    block(width: 100%, fill: rgb("#fdf3dc"), stroke: (left: 2.5pt + rgb("#d99a0b")), inset: 0.45em, par(words))
  } else { par(words) }
}

#let set-table(one) = block(above: 0.8em, below: 0.6em, text(0.9em, {
  set par(leading: 0.4em)
  table(
    columns: one.widths.map(width => width * 1fr), stroke: (_, _) => (bottom: rule), inset: (left: 0pt, right: 0.5em, y: 0.4em),
    table.header(..one.header.map(name => text(weight: 600, name))), ..one.rows.map(row => row.map(spans)).flatten(),
  )
}))

// A picture's width follows the type's size, so that a full page shrinks as a whole.
#let set-blocks(blocks, share) = for one in blocks {
  if one.kind == "heading" { heading(level: one.level, one.text) }
  else if one.kind == "passage" { passage(one) }
  else if one.kind == "items" and one.numbers != () { enum(..one.numbers.zip(one.items).map(((at, item)) => enum.item(at, item))) }
  else if one.kind == "items" { list(..one.items) }
  else if one.kind == "grid" { set-table(one) }
  else if one.kind == "picture" { block(above: 0.7em, below: 0.5em, image(bytes(one.svg), format: "svg", width: share, alt: one.description)) }
  else if one.kind == "quotation" {
    block(stroke: (left: 2pt + rgb("#1f74b8")), inset: (left: 0.7em, y: 0.3em), set-blocks(one.blocks, share))
  } else {
    block(above: 1em, grid(columns: one.widths.map(width => width * 1fr), gutter: 1.4em, ..one.columns.map(own => set-blocks(own, share))))
  }
}

// Each page takes the largest type at which it fits, so a report never has a third.
#for (number, blocks) in report.pages.enumerate() {
  if number > 0 { pagebreak() }
  layout(room => {
    let at(size) = block(width: room.width, text(size, set-blocks(blocks, calc.min(100%, size / 9pt * 100%))))
    let size = (11pt, 10.25pt, 9.6pt, 9pt, 8.5pt, 8pt, 7.5pt).find(size => measure(at(size)).height <= room.height)
    if size != none { at(size) } else {
      scale((room.height - 1pt) / measure(at(7.5pt)).height * 100%, reflow: true, at(7.5pt))
    }
  })
}
