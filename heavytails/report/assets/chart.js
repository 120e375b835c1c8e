// A small SVG chart. Text enters the page only through textContent, so a name is never markup.

function shape(parent, tag, attributes = {}, text = null) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  if (text !== null) node.textContent = text;
  return parent.appendChild(node);
}

/** The numbers that `curves.pack` wrote: a step, then differences in steps, with null for NaN. */
function unpack([step, ...differences]) {
  let total = 0;
  return differences.map((change) => (change === null ? NaN : (total += change) * step));
}

/** One model's breaches, from what `Timeline.forecasts` wrote. */
function breachesOf(forecasts, model) {
  const [rows, values] = [forecasts.rows, forecasts.values].map(unpack), places = unpack(model.breaches);
  return { rows: places.map((at) => rows[at]), values: places.map((at) => values[at]), missed: unpack(model.missed) };
}

class Chart {
  /** Each axis has a domain, and may have a type (log, asinh, time), a label and `percent`. */
  constructor(figure, across, up, height = 270) {
    const host = figure.querySelector(".canvas");
    host.replaceChildren();
    const width = Math.max(host.clientWidth, 260), bottom = height - (across.label ? 40 : 22);
    const upTicks = ticksOf(up, 7);
    const left = 28 + 6.5 * Math.max(3, ...upTicks.map(([, label]) => label.length));
    const [right, top] = [width - 14, 8];
    this.x = scaleOf(across, left, right);
    this.y = scaleOf(up, bottom, top);
    Object.assign(this, { left, right, bottom });
    this.taken = []; // The boxes that a note must not cover.

    const svg = shape(host, "svg", { viewBox: `0 0 ${width} ${height}`, role: "img" });
    svg.setAttribute("aria-label", figure.querySelector("figcaption").textContent);
    for (const [tick, label] of ticksOf(across, Math.max(across.type === "time" ? 3 : 4, Math.floor((right - left) / 58)))) {
      const x = this.x(tick);
      shape(svg, "path", { d: `M${x},${top}V${bottom}`, class: "grid" });
      shape(svg, "text", { x, y: bottom + 15, "text-anchor": "middle" }, label);
    }
    for (const [tick, label] of upTicks) {
      const y = this.y(tick);
      shape(svg, "path", { d: `M${left},${y}H${right}`, class: "grid" });
      shape(svg, "text", { x: left - 6, y: y + 4, "text-anchor": "end" }, label);
    }
    const centred = { "text-anchor": "middle", class: "label" };
    shape(svg, "text", { ...centred, x: (left + right) / 2, y: height - 5 }, across.label ?? "");
    const turned = `translate(11,${(top + bottom) / 2}) rotate(-90)`;
    shape(svg, "text", { ...centred, transform: turned }, up.label ?? "");
    // A nested svg clips what it holds.
    const box = { x: left, y: top, width: right - left, height: bottom - top };
    this.area = shape(svg, "svg", { ...box, viewBox: Object.values(box).join(" ") });
    shape(svg, "path", { d: `M${left},${top}V${bottom}H${right}`, class: "frame" });
  }

  /** "x,y" in pixels; null for a missing value. Far-off points are drawn in, off the chart. */
  point(x, y) {
    const pixels = [this.x(x), this.y(y)].map((pixel) => Math.max(-1e5, Math.min(pixel, 1e5)));
    return pixels.some(Number.isNaN) ? null : pixels.map((pixel) => pixel.toFixed(1)).join(",");
  }

  path(d, kind, colour) {
    return shape(this.area, "path", { d, class: kind, ...(colour && { color: colour }) });
  }

  line(xs, ys, colour, kind = "curve") {
    const points = xs.map((x, i) => this.point(x, ys[i]));
    const steps = points.map((point, i) => (point ? (points[i - 1] ? "L" : "M") + point : ""));
    return this.path(steps.join(""), kind, colour);
  }

  dots(xs, ys, colour, kind = "dots") {
    const points = xs.map((x, i) => this.point(x, ys[i])).filter(Boolean);
    return this.path(points.map((point) => `M${point}h.01`).join(""), kind, colour);
  }

  /** Arrowheads at `x` for points that lie beyond it, to the right if `sign` is 1. */
  heads(x, ys, sign, colour) {
    const head = (y) => `M${this.point(x, y)}m0,-3.5l${6 * sign},3.5l${-6 * sign},3.5z`;
    if (ys.length) this.path(ys.map(head).join(""), "heads", colour);
  }

  bars(edges, heights) {
    const bar = (height, i) =>
      `M${this.point(edges[i], height)}H${this.x(edges[i + 1])}V${this.bottom}H${this.x(edges[i])}Z`;
    this.path(heights.map((height, i) => (height > 0 ? bar(height, i) : "")).join(""), "bars");
  }

  /** Upright strokes from `lows` to `highs`. */
  spikes(xs, lows, highs) {
    const stroke = (x, i) => `M${this.point(x, lows[i])}L${this.point(x, highs[i])}`;
    const path = this.path(xs.map((x, i) => (isNaN(lows[i]) ? "" : stroke(x, i))).join(""), "spikes");
    const gap = (this.x(xs.at(-1)) - this.x(xs[0])) / xs.length;
    path.setAttribute("stroke-width", Math.max(0.6, Math.min(0.85 * gap, 4)));
  }

  /** A point that has a name and can be clicked. */
  marker(x, y, radius, colour, name, onClick, kind = "marker") {
    const look = { cx: this.x(x), cy: this.y(y), r: radius, color: colour, class: kind };
    const circle = shape(this.area, "circle", look);
    shape(circle, "title", {}, name);
    circle.addEventListener("click", onClick);
    this.taken.push({ x: look.cx - radius, y: look.cy - radius, width: 2 * radius, height: 2 * radius });
  }

  /** Text on the first side of a point where it stays in the chart and covers nothing `taken`. */
  note(x, y, text, sides = ["start", "end"]) {
    for (const anchor of sides) {
      const place = { x: this.x(x) + (anchor === "start" ? 7 : -7), y: this.y(y) + 4, "text-anchor": anchor };
      const note = shape(this.area, "text", { ...place, class: "note" }, text), own = note.getBBox();
      const overlaps = ({ x, y, width, height }) =>
        x < own.x + own.width && own.x < x + width && y < own.y + own.height - 3 && own.y < y + height - 3;
      const fits = this.left <= own.x && own.x + own.width <= this.right;
      if (fits && !this.taken.some(overlaps)) return void this.taken.push(own);
      note.remove();
    }
  }
}
