{% macro display(groups) %}
{% for rows in displays(groups) %}
#steps(
{% for row in rows %}
  (left: ${{ math(row.left) }}$, right: ${{ math(row.right) }}$, remark: [{{ prose(row.remark) }}],
    number: [{{ number(row) }}], remark-at: {{ remark_at(row) }},
    opens: {{ row.opens_group|lower }}, holds-on: {{ row.holds_on|lower }}),
{% endfor %}
)
{% endfor %}
{% endmacro %}
#derivation[
{% if title %}
#lead[#strong[{{ title }}]]
{% endif %}
{% for passage in view.statement if question %}
{% if passage.lines %}
#lead[{{ prose(passage.words) }}]
{{ display([passage.lines]) }}
{% else %}
#lead(sticky: {{ (solution and view.sections|length > 0)|lower }})[{{ prose(passage.words) }}]
{% endif %}
{% endfor %}
{% if solution %}

{% if view.exercise and question %}
#lead[#emph[{{ prose(view.wording.say("frame_solution")) }}\.] {{ prose(view.conventions) }}]
{% elif view.conventions %}
#lead(sticky: {{ view.sections|length }} > 0)[{{ prose(view.conventions) }}]
{% endif %}
{% for section in view.sections %}

{% if section.heading or section.notes %}
#lead(sticky: {{ (section.groups or section.figures)|length }} > 0)[#strong[{{ prose(section.heading) }}] {{ prose(section.notes) }}]
{% endif %}
{{ display(section.groups) }}
{% for figure in section.figures %}
#block(width: 100%, spacing: 1.4em)[{{ draw(figure) }}]
{% endfor %}
{% endfor %}
{% if view.code %}

{% include "typst/code.typ" %}
{% endif %}
{% endif %}
]
