// Its content, made smaller only if it would not fit the line.
#let fitted(body) = layout(room => {
  let (width, height) = measure(body)
  let factor = calc.min(room.width / calc.max(width, 1pt), 0.85 * calc.max(room.height, 450pt) / calc.max(height, 1pt))
  if factor >= 1 { body } else { scale(factor * 100%, reflow: true, box(width: width, body)) }
})

#let derivation(body) = block(width: 100%, above: 0.9em, below: 1.6em, {
  set par(justify: false, spacing: 0.9em)
  set text(lang: "en", dir: ltr)
  set align(left)
  body
})

// Words that stay on one page with what follows them.
#let lead(sticky: true, body) = block(sticky: sticky, above: 0.9em, below: 0.9em, body)

// Rows aligned at their relations. A remark stands beside its row, or below it if there is no room.
#let steps(..rows) = block(sticky: rows.pos().last().holds-on, layout(room => {
  let formula(equation) = box(text(top-edge: "bounds", bottom-edge: "bounds", math.equation(math.display(equation.body))))
  let em = 1em.to-absolute()
  let margin = em + calc.max(..rows.pos().map(row => measure(formula(row.left)).width))
  for (position, row) in rows.pos().enumerate() {
    let strut = box(height: 1em, baseline: 0.25em)
    let line = box(strut + box(width: margin, align(right, formula(row.left))) + formula(row.right))
    let remark = text(size: 0.8em, fill: luma(35%), { show math.equation: box; row.remark })
    let number = row.at("number", default: [])
    let (end, edge) = (measure(line).width, room.width - if number == [] { 0pt } else { measure(number).width + em })
    let wanted = row.at("remark-at", default: end)
    let start = calc.max(wanted, end + em)
    let needed = if wanted > 0pt { calc.min(measure(remark).width, 10 * em) } else { measure(remark).width }
    let is-beside = row.remark != [] and edge - start >= needed
    block(width: 100%, breakable: false, sticky: row.holds-on and position + 1 < rows.pos().len(),
      above: if row.opens { 1em } else { 0.5em }, below: 0.5em, {
      block(below: 0.45em, {
        if end <= edge { line } else { box(width: edge, fitted(line)) }
        if is-beside { h(start - end) + box(width: edge - start, remark) }
        if number != [] { h(1fr) + number }
      })
      if row.remark != [] and not is-beside { align(right, block(width: 85%, above: 0.45em, remark)) }
    })
  }
}))
