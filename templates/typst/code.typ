#block(sticky: true, above: 1.1em, below: 0.9em, strong[{{ prose(view.code_heading) }}])
{% for paragraph in code_paragraphs(view.code) %}
#block(inset: (left: 10pt), above: {{ 0.9 if loop.first else 1.3 }}em, below: 1.3em,
  breakable: {{ paragraph.breakable|lower }}, sticky: {{ paragraph.holds_on|lower }}, {
  set par(justify: false)
  set text(size: 0.9em)
  coloured({{ runs(paragraph.lines) }}, raw({{ string(paragraph.lines|join("\n")) }}, block: true))
})
{% endfor %}
