#set list(indent: 10pt, body-indent: 5pt)
#set enum(indent: 7pt, body-indent: 5pt)

// Typst lets a formula reach into the space between lines. A tall one keeps that space clear.
#show math.equation.where(block: false): it => context {
  set text(top-edge: "bounds", bottom-edge: "bounds") if measure(it).height > 0.95em.to-absolute()
  it
}

#let rule-stroke = 0.4pt + luma(65%)
#let thin-rule = line(length: 100%, stroke: rule-stroke)
#let mono(body) = text(font: "DejaVu Sans Mono", size: 0.85em, hyphenate: false, body)
#let code-block(code) = pad(left: 10pt, { set par(justify: false); raw(code, block: true) })
// Code, with the pieces of each line and their kinds.
#let coloured(runs, body) = {
  let colours = (keyword: rgb("B0283A"), name: rgb("3558B0"), string: rgb("197310"), number: rgb("A00F52"),
    comment: rgb("666A70"))
  show raw.line: it => if it.number > runs.len() { it } else {
    for (piece, kind) in runs.at(it.number - 1) { text(fill: colours.at(kind, default: black), piece) }
  }
  body
}
#let indented(body) = pad(left: 20pt, body)
#let placeholder(body) = text(fill: luma(35%), emph[\[#body\]])
#let picture(body) = box(layout(room => {
  let size = measure(body)
  let factor = calc.min(1, room.width / size.width, 360pt / size.height)
  if factor == 1 { body } else { scale(factor * 100%, reflow: true, box(width: size.width, body)) }
}))
#let caption(above: false, body) = block(width: 100%, sticky: above, above: if above { 1.4em } else { 0.9em },
  below: if above { 0.9em } else { 1.4em }, { set par(justify: false); align(center, text(size: 0.9em, body)) })
// Its ends turn towards what it sets off: down for 1, and up for -1.
#let hooked-rule(way) = place(curve(stroke: rule-stroke,
  curve.move((0pt, way * 4pt)), curve.line((0pt, 0pt)), curve.line((100%, 0pt)), curve.line((100%, way * 4pt))))
#let derivation-rule = block(width: 100%, sticky: true, above: 1.3em, below: 0.9em, height: 0.4pt, hooked-rule(1))
// It has no height, so that it never starts a page.
#let derivation-end = v(0.1pt, weak: true) + block(width: 100%, above: 0pt, below: 2.1em, place(dy: 0.9em,
  block(width: 100%, hooked-rule(-1))))
#let exercise(title) = derivation-rule + block(sticky: true, above: 0.9em, strong(title))
#let admonition(title, body) = {
  if title == [] { derivation-rule } else { exercise(title) }
  block(above: 0.9em, indented(body))
  derivation-end
}
#let ruled-table(scale: 1, columns: (), align: (), head, ..cells) = block(width: 100%, spacing: 1.7em, {
  set std.align(center)
  set par(justify: false)
  set text(hyphenate: true, size: scale * 1em)
  let header = if head.len() > 0 { (table.header(..head, table.hline(stroke: 0.5pt)),) } else { () }
  table(columns: columns, align: align, stroke: none,
    inset: (x, y) => (y: if y == 0 { 5pt } else { 4.5pt }, left: if x > 0 { 12pt * scale } else { 0pt }, right: 0pt),
    table.hline(stroke: 0.8pt), ..header, ..cells, table.hline(stroke: 0.8pt))
})
