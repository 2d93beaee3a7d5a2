{% macro at(point) %}({{ point.x }} * u, {{ point.y }} * u){% endmacro %}
{% set shares = {"left": 0, "center": 0.5, "right": 1} %}
{# The formulas stand outside the drawing: there, a symbol such as top would hide the alignment of that name. #}
#{
  let labels = (
{% for label in picture.labels %}
    ({{ label.anchor.x }}, {{ label.anchor.y }}, {{ shares[label.align] }}, {{ label.formula.size }}, {{ 35 if label.faint else 0 }}%, ${{ typst_math(label.formula.latex) }}$),
{% endfor %}
  )
  let drawing(u) = context box(width: {{ picture.width }} * u, height: {{ picture.height }} * u, {
    let ink = text.fill
    set align(top + left)
    set curve(stroke: 0.5 * u + ink)
{% for box in picture.boxes %}
    place(dx: {{ box.area.left }} * u, dy: {{ box.area.top }} * u, rect(
      width: {{ box.area.width }} * u, height: {{ box.area.height }} * u, radius: {{ box.radius }} * u,
      stroke: (thickness: {{ 1 if box.role == "output" else 0.5 }} * u, paint: ink{% if box.role == "repeated" %}, dash: "densely-dashed"{% endif %}), fill: {{ "ink.transparentize(90%)" if box.role == "input" else "none" }}))
{% endfor %}
{% for arrow in picture.arrows %}
    place(curve(curve.move({{ at(arrow.start) }}){% for piece in arrow.pieces %}, curve.{{ "cubic" if piece[1:] else "line" }}({% for point in piece %}{{ at(point) }}{{ "" if loop.last else ", " }}{% endfor %}){% endfor %}))
    place(polygon(fill: ink, stroke: none{% for point in arrow.head %}, {{ at(point) }}{% endfor %}))
{% endfor %}
    for (x, y, share, size, fade, formula) in labels {
      let body = text(size * u, ink.transparentize(fade), box(math.equation(math.display(formula.body))))
      let (width, height) = measure(body)
      let strut = height + 10pt  // taller than the formula, so that it sets the baseline
      place(dx: x * u - share * width, dy: y * u - strut, box(width: width + 1pt, box(height: strut) + body))
    }
  })
  layout(room => align(center, drawing(calc.min(
    {{ scale }} * 72pt / 72.27, room.width / {{ picture.width }}, 0.85 * room.height / {{ picture.height }}))))
}
