#set page(
  paper: "{{ "us-" ~ paper if paper in ("letter", "legal") else paper }}",
  margin: (x: 50% - {{ width }}pt * 72 / 72.27 / 2, top: 24mm, bottom: 28mm),
  numbering: "1",
)
#set text(font: "New Computer Modern", size: 10pt * 72 / 72.27)
#set par(justify: true, leading: 0.52em, spacing: 1.12em)
#show heading: set block(above: 1.6em, below: 1em)
#show heading.where(level: 1): set text(size: 14.4pt)
#show heading.where(level: 2): set text(size: 12pt)
#show heading: set par(justify: false)
#show link: set text(fill: rgb(0, 0, 115))
#show outline.entry: it => { show link: set text(fill: black); it }
#show outline.entry.where(level: 1): set outline.entry(fill: none)
#show outline.entry.where(level: 1): set text(weight: "bold")
#show outline.entry.where(level: 1): set block(above: 1.2em)
{% include "typst/handout-preamble.typ" %}

{% if title or subtitle or author or date %}
#align(center, block(below: 2em, {
  set par(justify: false)
{% if title %}
  block(below: 1.4em, text(17pt, weight: "bold")[{{ title }}])
{% endif %}
{% if subtitle %}
  block(text(12pt)[{{ subtitle }}])
{% endif %}
{% for line in (author, date) if line %}
  block[{{ line }}]
{% endfor %}
}))
{% endif %}
{% if toc %}
#outline(title: [{{ toc }}], depth: 2)
#v(1em)
{% endif %}

{{ body }}
