// Replaces the picture of the figure before this script by a plot whose time axis can be zoomed.
((plot, script) => {
  let figure = script.previousElementSibling;
  while (figure && figure.tagName !== "FIGURE") figure = figure.previousElementSibling;
  if (!figure) return;
  const [width, height, left, right, top, bottom] = [800, 260, 56, 790, 8, 236];
  const times = plot.x.map(text => Date.parse(text)), day = 864e5;
  const margin = 0.01 * (times.at(-1) - times[0]), whole = [times[0] - margin, times.at(-1) + margin];
  let view = whole, from = null;
  const add = (parent, tag, attributes, text = "") => {
    const node = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
    for (const name in attributes) node.setAttribute(name, attributes[name]);
    node.textContent = text;
    return node;
  };
  const holder = Object.assign(document.createElement("div"), {className: "zoom"});
  const svg = add(holder, "svg", {viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": plot.caption});
  const bar = holder.appendChild(Object.assign(document.createElement("p"), {textContent: "Drag across the plot to zoom."}));
  const across = time => left + (right - left) * (time - view[0]) / (view[1] - view[0]);
  const timeAt = event => {
    const box = svg.getBoundingClientRect(), x = (event.clientX - box.left) * width / box.width;
    return view[0] + (view[1] - view[0]) * (x - left) / (right - left);
  };

  function show(start, end) {
    const span = Math.min(Math.max(end - start, 60 * day), whole[1] - whole[0]);
    start = Math.min(Math.max((start + end - span) / 2, whole[0]), whole[1] - span);
    view = [start, start + span];
    svg.replaceChildren();
    const seen = n => times[n] >= view[0] && times[n] <= view[1];
    const values = [plot.y, plot.fit, plot.stepped].flatMap(some => some.filter((v, n) => v !== null && seen(n)));
    let [low, high] = values.length ? [Math.min(...values), Math.max(...values)] : [0, 1];
    [low, high] = [low - 0.05 * (high - low || 1), high + 0.05 * (high - low || 1)];
    const up = value => bottom - (bottom - top) * (value - low) / (high - low);
    const power = 10 ** Math.floor(Math.log10((high - low) / 6));
    const step = power * [1, 2, 5, 10].find(k => (high - low) / (k * power) <= 6);
    for (let value = Math.ceil(low / step) * step; value <= high; value += step) {
      add(svg, "line", {x1: left, x2: right, y1: up(value), y2: up(value), stroke: "#e6e8eb"});
      add(svg, "text", {x: left - 6, y: up(value) + 4, "text-anchor": "end"}, +value.toPrecision(6));
    }
    const months = [1, 2, 3, 6, 12, 24, 60, 120].find(k => span / (30.4 * day * k) <= 11);
    for (let n = 0, year = new Date(view[0]).getUTCFullYear(); Date.UTC(year, n) <= view[1]; n += months) {
      const time = Date.UTC(year, n);
      if (time < view[0]) continue;
      add(svg, "line", {x1: across(time), x2: across(time), y1: top, y2: bottom, stroke: "#e6e8eb"});
      add(svg, "text", {x: across(time), y: bottom + 17, "text-anchor": "middle"}, new Date(time).toISOString().slice(0, months < 12 ? 7 : 4));
    }
    add(svg, "text", {transform: `translate(13 ${(top + bottom) / 2}) rotate(-90)`, "text-anchor": "middle"}, plot.label);
    for (const [some, fill] of [[plot.stepped, "#8a9099"], [plot.y, "#0072b2"]])
      some.forEach((value, n) => {
        if (value === null || !seen(n)) return;
        const dot = add(svg, "circle", {cx: across(times[n]), cy: up(value), r: values.length > 800 ? 1.5 : 2.8, fill});
        add(dot, "title", {}, `${plot.x[n]}: ${+value.toPrecision(4)}`);
      });
    const line = plot.fit.flatMap((value, n) => value !== null && seen(n) ? [across(times[n]), up(value)] : []);
    add(svg, "polyline", {points: line.join(" "), fill: "none", stroke: "#d55e00", "stroke-width": 2});
  }

  const moves = {"Zoom in": [0.25, -0.25], "Zoom out": [-0.5, 0.5], Earlier: [-0.5, -0.5], Later: [0.5, 0.5], All: [-1e4, 1e4]};
  for (const [textContent, [a, b]] of Object.entries(moves)) {
    const onclick = () => show(view[0] + a * (view[1] - view[0]), view[1] + b * (view[1] - view[0]));
    bar.append(Object.assign(document.createElement("button"), {type: "button", textContent, onclick}));
  }
  let band = null;
  svg.onpointerdown = event => {
    from = timeAt(event);
    band = add(svg, "rect", {y: top, height: bottom - top, fill: "#0072b2", opacity: 0.15});
    svg.setPointerCapture(event.pointerId);
  };
  svg.onpointermove = event => {
    if (from === null) return;
    band.setAttribute("x", across(Math.min(from, timeAt(event))));
    band.setAttribute("width", Math.abs(across(from) - across(timeAt(event))));
  };
  svg.onpointerup = event => {
    const ends = [from, timeAt(event)].sort((a, b) => a - b);
    if (from !== null) show(...(across(ends[1]) - across(ends[0]) > 5 ? ends : view));
    from = null;
  };
  svg.ondblclick = () => show(...whole);
  figure.querySelector("img").replaceWith(holder);
  show(...whole);
})({{ plot | tojson }}, document.currentScript);
