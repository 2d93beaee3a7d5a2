#set list(indent: 10pt, body-indent: 5pt)
#set enum(indent: 7pt, body-indent: 5pt)

#let rule-stroke = 0.4pt + luma(65%)
#let thin-rule = line(length: 100%, stroke: rule-stroke)
#let mono(body) = text(font: "DejaVu Sans Mono", size: 0.85em, hyphenate: false, body)
#let code-block(code, language: "") = pad(left: 10pt, {
  set par(justify: false)
  raw(code, block: true, lang: if language != "" { language })
})
#let indented(body) = pad(left: 20pt, body)
#let placeholder(body) = text(fill: luma(35%), emph[\[#body\]])
#let picture(body) = box(layout(room => {
  let size = measure(body)
  let factor = calc.min(1, room.width / size.width, 360pt / size.height)
  if factor == 1 { body } else { scale(factor * 100%, reflow: true, box(width: size.width, body)) }
}))
#let caption(above: false, body) = block(width: 100%, sticky: above, above: if above { 1.4em } else { 0.9em },
  below: if above { 0.9em } else { 1.4em }, { set par(justify: false); align(center, text(size: 0.9em, body)) })
#let derivation-rule = block(sticky: true, above: 1.3em, below: 0.9em, thin-rule)
#let derivation-end = block(above: 0.9em, below: 1.3em, thin-rule)
#let exercise(title) = block(sticky: true, above: 1.6em, strong(title))
#let admonition(title, body) = block(width: 100%, above: 1.3em, below: 1.3em, inset: (y: 0.9em),
  stroke: (y: rule-stroke), { if title != [] { block(sticky: true, strong(title)) }; indented(body) })
#let ruled-table(columns: (), align: (), head, ..cells) = block(width: 100%, spacing: 1.7em, {
  set std.align(center)
  set par(justify: false)
  set text(hyphenate: true)
  let header = if head.len() > 0 { (table.header(..head, table.hline(stroke: 0.5pt)),) } else { () }
  table(columns: columns, align: align, stroke: none,
    inset: (x, y) => (y: if y == 0 { 5pt } else { 4.5pt }, left: if x > 0 { 12pt } else { 0pt }, right: 0pt),
    table.hline(stroke: 0.8pt), ..header, ..cells, table.hline(stroke: 0.8pt))
})
