// With no date, the same source gives the same PDF.
#set document(title: {{ plain_title }}, author: {{ plain_author }}, date: none)
#set text(lang: "{{ language }}")
{% if fonts %}
#let script-fonts = ({% for font in fonts %}"{{ font }}", {% endfor %})
#show: body => context { set text(font: (text.font,).flatten() + script-fonts); body }
#show math.equation: set text(font: ("New Computer Modern Math", ..script-fonts))
{% endif %}
#show raw: set text(dir: ltr)
#set math.mat(row-gap: 0.4em, column-gap: 0.9em)
#show math.equation: set text(weight: 400)
#show math.equation.where(block: true): set block(breakable: true)
#show math.equation.where(block: true): set par(leading: 0.8em)

{% include "typst/derivation-preamble.typ" %}
#show math.equation.where(block: true): it => block(width: 100%, align(center, fitted(it)))

