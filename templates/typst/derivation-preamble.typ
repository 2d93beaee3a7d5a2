// Its content, made smaller only if it would not fit the line.
#let fitted(body) = layout(room => {
  let width = measure(body).width
  if width <= room.width { body } else { scale(room.width / width * 100%, reflow: true, box(width: width, body)) }
})

#let derivation(body) = block(width: 100%, spacing: 1.6em, {
  set par(justify: false, spacing: 0.9em)
  body
})

// Words that stay on one page with what follows them.
#let lead(sticky: true, body) = block(sticky: sticky, above: 1.1em, below: 0.9em, body)

// Rows aligned at their relations. A remark stands at the right, or below its row if there is no room beside it.
#let steps(..rows) = layout(room => {
  let formula(equation) = box(text(top-edge: "bounds", bottom-edge: "bounds", math.equation(math.display(equation.body))))
  let margin = 1em.to-absolute() + calc.max(..rows.pos().map(row => measure(formula(row.left)).width))
  for row in rows.pos() {
    let strut = box(height: 1em, baseline: 0.25em)
    let line = box(strut + box(width: margin, align(right, formula(row.left))) + formula(row.right))
    let remark = text(size: 0.8em, fill: luma(35%), row.remark)
    let free = room.width - measure(line).width - 1em.to-absolute()
    block(width: 100%, breakable: false, sticky: row.holds-on, above: if row.opens { 1em } else { 0.5em }, below: 0.5em,
      if measure(remark).width <= free { line + h(1fr) + remark } else {
        block(below: 0.45em, fitted(line))
        if row.remark != [] { align(right, block(width: 85%, above: 0.45em, remark)) }
      })
  }
})
