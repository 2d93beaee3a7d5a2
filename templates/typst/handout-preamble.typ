// With no date, the same source gives the same PDF.
#set document(title: {{ plain_title }}, author: {{ plain_author }}, date: none)
#set list(indent: 10pt, body-indent: 5pt)
#set enum(indent: 7pt, body-indent: 5pt)
#set math.mat(row-gap: 0.4em, column-gap: 0.9em)
#show math.equation: set text(weight: 400)
#show math.equation.where(block: true): set block(breakable: true)
#show math.equation.where(block: true): set par(leading: 0.8em)

{% include "typst/derivation-preamble.typ" %}
#show math.equation.where(block: true): it => block(width: 100%, align(center, fitted(it)))

#let rule-stroke = 0.4pt + luma(65%)
#let thin-rule = line(length: 100%, stroke: rule-stroke)
#let mono(body) = text(font: "DejaVu Sans Mono", size: 0.85em, hyphenate: false, body)
#let code-block(code) = pad(left: 10pt, { set par(justify: false); raw(code, block: true) })
#let indented(body) = pad(left: 20pt, body)
#let derivation-rule = block(sticky: true, above: 1em, line(length: 100%, stroke: rule-stroke)) + v(-0.8em)
#let exercise(title) = block(sticky: true, above: 1.6em, strong(title))
#let admonition(title, body) = block(width: 100%, above: 1.6em, below: 1.6em, inset: (y: 0.7em),
  stroke: (y: rule-stroke), { if title != [] { block(sticky: true, strong(title)) }; indented(body) })
#let ruled-table(columns: (), align: (), head, ..cells) = block(width: 100%, spacing: 1.7em, {
  set std.align(center)
  set par(justify: false)
  set text(hyphenate: true)
  table(columns: columns, align: align, stroke: none,
    inset: (x, y) => (y: if y == 0 { 5pt } else { 3.5pt }, left: if x > 0 { 12pt } else { 0pt }, right: 0pt),
    table.hline(stroke: 0.8pt), table.header(..head, table.hline(stroke: 0.5pt)), ..cells, table.hline(stroke: 0.8pt))
})
