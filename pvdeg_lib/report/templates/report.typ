// The PDF's layout. about.json holds the document's title and other plain text.
#let about = json("about.json")
#let (ink, muted, rule, blue) = (rgb("1f2933"), rgb("59636e"), rgb("d9dde2"), rgb("0072b2"))

#let callout(edge, wash, body) = block(
  width: 100%, inset: (x: 10pt, y: 8pt), fill: wash, stroke: (left: 2.5pt + edge), breakable: false, body,
)
#let answer(body) = callout(blue, rgb("eef6fb"), { set par(spacing: 0.75em); body })
#let result(body) = block(sticky: true, answer(body))
#let notice = callout.with(rgb("d55e00"), rgb("fdf1e8"))
#let number(body) = text(21pt, weight: "bold", body)
#let range(body) = h(4pt) + text(12pt, fill: muted, body)
#let small(body) = text(9pt, fill: muted, body)
#let equation(n) = eval(about.equations.at(n), mode: "markup")
#let picture(file) = image(file, width: if file.ends-with("svg") { 100% } else { 80% })

#let contents() = if about.sections > 1 {
  block(breakable: false, above: 1.6em, {
    heading(level: 2, outlined: false)[Contents]
    [#metadata(none) <contents>]
    outline(title: none, depth: 1)
  })
  // Page one holds the answer and nothing of the sections.
  context if locate(<contents>).page() == 1 { pagebreak(weak: true) }
}

// A column is as wide as its widest cell if the page allows. If not, long headings wrap
// further, and then the widest columns.
#let column-widths(rows, room) = {
  let (head, ..body) = rows
  let sizes = head.enumerate().map(((n, title)) => (
    measure(strong(title)).width, calc.max(0pt, ..body.map(row => measure(row.at(n)).width)),
  ))
  // A cell has up to 14pt of inset.
  let within(limit) = sizes.map(((title, cells)) => calc.max(calc.min(title, limit), cells).pt() + 15)
  let wanted = if within(58pt).sum() <= room.pt() { within(58pt) } else { within(46pt) }
  let (spare, share) = (room.pt(), wanted.len())
  let cap = calc.inf
  for width in wanted.sorted() {
    if width * share > spare { cap = spare / share; break }
    spare -= width
    share -= 1
  }
  wanted.map(width => calc.min(width, cap) * 1fr)
}

#let data-table(caption, sides, rows) = {
  show figure: set block(breakable: rows.len() > 14)
  figure(kind: table, caption: caption, numbering: if caption != none { "1" }, {
    set text(if sides.len() > 8 { 7.5pt } else { 9pt }, number-width: "tabular")
    set par(justify: false, leading: 0.5em)
    layout(size => table(
      columns: column-widths(rows, size.width),
      align: (x, y) => sides.at(x) + if y == 0 { bottom } else { top },
      inset: (x, y) => (
        left: if x > 0 and sides.slice(x - 1, x + 1) == (right, left) { 10pt } else { 4pt },
        right: 4pt, y: 3.5pt,
      ),
      stroke: (x, y) => (bottom: if y == 0 { 0.6pt + ink } else { 0.4pt + rule }),
      table.header(..rows.first().map(strong)),
      ..rows.slice(1).flatten(),
    ))
  })
}

#let report(body) = {
  set document(title: about.title + " · " + about.kind, date: none)
  set text(font: ("Libertinus Serif", "DejaVu Sans"), size: 10.5pt, fill: ink, lang: "en")
  set page(paper: (a4: "a4", letter: "us-letter").at(about.paper), margin: (x: 19mm, top: 17mm, bottom: 20mm), footer: context {
    set text(8pt, fill: muted)
    grid(
      columns: (1fr, auto), gutter: 1em,
      about.footer + if about.simulated { " · Simulated data" },
      [Page #counter(page).display("1 of 1", both: true)],
    )
  })
  set par(leading: 0.58em, spacing: 0.95em)
  set list(spacing: 0.62em)
  set heading(numbering: (..n) => if n.pos().len() == 1 { text(fill: blue, str(n.at(0))) }, hanging-indent: 0pt)
  show heading.where(level: 1): it => block(
    width: 100%, above: 2em, below: 0.9em, inset: (top: 8pt), stroke: (top: 1pt + ink), sticky: true,
    text(15pt, counter(heading).display() + h(0.6em) + it.body),
  )
  show heading.where(level: 2): it => block(above: 1.3em, below: 0.7em, sticky: true, text(11.5pt, it.body))
  show heading.where(level: 3): it => block(above: 1em, below: 0.6em, sticky: true, text(10.5pt, it.body))
  set figure(gap: 0.5em)
  show figure: set block(above: 1.4em, below: 1.4em)
  show figure.where(kind: image): set figure(kind: image)
  show figure.where(kind: table): set figure.caption(position: top)
  show figure.caption: it => block(width: 100%, sticky: it.kind == table, align(left, text(9pt, fill: muted)[
    *#it.supplement #context it.counter.display(it.numbering).* #it.body
  ]))
  show math.equation.where(block: true): set block(breakable: false)
  show "%/yr": box
  show raw: set text(size: 0.95em)
  // A word too long for its column, such as a hash, may break anywhere.
  show regex("[!-~]{34,}"): it => it.text.clusters().map(box).join()
  // A wide equation shrinks to fit the page.
  show math.equation.where(block: true): it => layout(size => {
    let width = measure(it).width
    if width > size.width { scale(size.width / width * 100%, reflow: true, box(width: width, it)) } else { it }
  })

  text(8.5pt, fill: blue, weight: "bold", tracking: 0.08em, upper(about.kind))
  if about.simulated {
    h(8pt)
    box(fill: rgb("fdecc8"), outset: 3pt, radius: 2pt, text(8.5pt, weight: "bold", fill: rgb("6b4500"))[SIMULATED DATA])
  }
  if about.logo != "" { place(top + right, box(width: 45mm, align(right, image(about.logo, height: 12mm, fit: "contain")))) }
  block(above: 0.8em, below: 0.8em, inset: (right: if about.logo != "" { 48mm } else { 0mm }), text(21pt, weight: "bold", about.title))
  if about.byline != "" { block(about.byline) }
  if about.subtitle != "" { block(text(fill: muted, about.subtitle)) }
  body
}
