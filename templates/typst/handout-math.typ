// The rows of a display, with their tags at the margin. A page may end between rows, and wide ones are made smaller.
#let display-rows(kind, ..rows) = layout(room => {
  set text(dir: ltr)
  set par(justify: false)
  let (rows, em) = (rows.pos(), 1em.to-absolute())
  let whole(math) = box(text(top-edge: "bounds", bottom-edge: "bounds", math))
  let paired = kind.starts-with("aligned")
  let sizes = rows.map(row => row.cells.map(cell => measure(whole(cell)).width))
  let widths = range(calc.max(..sizes.map(array.len))).map(at => calc.max(..sizes.map(row => row.at(at, default: 0pt))))
  let gap(at) = if kind == "aligned" and at > 0 and calc.even(at) { 2 * em } else { 0pt }
  let total = widths.enumerate().map(((at, width)) => width + gap(at)).sum()
  let tag = calc.max(..rows.map(row => if row.tag == none { 0pt } else { measure(row.tag).width + em }))
  let free = room.width - tag - 2pt
  let factor = if total > free { 0.98 * free / total } else { 1 }
  let indent = calc.min((room.width - total * factor) / 2, free - total * factor)
  for (row, size) in rows.zip(sizes) {
    block(width: 100%, breakable: false, above: 0.4em, below: 0.4em + row.gap, align(left, {
      box(height: 1em, baseline: 0.25em) + h(indent)
      for (at, cell) in row.cells.enumerate() {
        let slack = (widths.at(at) - size.at(at)) * factor
        let share = if not paired { 0.5 } else if calc.even(at) { 1 } else { 0 }
        h(gap(at) * factor + slack * share) + text(size: factor * 1em, whole(cell)) + h(slack * (1 - share))
      }
      if row.tag != none { h(1fr) + row.tag }
    }))
  }
})

// A formula in a line of text, in smaller type if it would not fit the line or the page.
#let fitted-in-line(width, math) = context {
  let size = measure(math)
  text(size: 1em * calc.min(1, 0.98 * width.to-absolute() / size.width, 400pt / size.height), box(math))
}
