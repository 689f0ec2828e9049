// A chart of one series, with a ruled level and a readout under the pointer.
/* global clock, roundStep */
/* exported Chart */
"use strict";

/** A line or bar chart in SVG, which fills the width of its host element. */
class Chart {
  /** options: height, colour, format, level {value, label}, warmup, unknown, bars, unit, least, most. */
  constructor(host, options) {
    this.host = host;
    this.options = { height: 190, colour: "#14508c", format: String, least: 0, ...options };
    this.points = [];
    new ResizeObserver(() => this.draw()).observe(host);
    host.addEventListener("pointermove", (event) => this.point(event));
    host.addEventListener("pointerleave", () => this.cursor?.replaceChildren());
  }

  /** `points` are [x, y]; a null y is a gap. */
  show(points, options = {}) {
    this.points = points;
    Object.assign(this.options, options);
    this.draw();
  }

  static add(parent, tag, attributes, text = "") {
    const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
    made.textContent = text;
    return parent.appendChild(made);
  }

  draw() {
    const { height, colour, level, warmup, unknown = [], bars, unit, least, most = Infinity } = this.options;
    const width = this.host.clientWidth;
    if (!width) return;
    this.host.replaceChildren();
    const svg = Chart.add(this.host, "svg", { width, height, role: "img" });
    const add = (...rest) => Chart.add(svg, ...rest);
    const [left, right, top, bottom] = [44, width - 14, 16, height - 22];
    const peak = Math.min(Math.max(least, ...this.points.map((p) => p[1] ?? 0)), most);
    const highest = Math.max(peak, (level?.value ?? 0) * 1.15) || 1;
    const yStep = roundStep(highest / (height > 150 ? 4 : 2));
    const yEnd = Math.ceil(highest / yStep) * yStep;
    const last = this.points.at(-1)?.[0] ?? 0;
    const xEnd = bars ? last + (this.points[0]?.[0] ?? 1) : Math.max(last, 10);
    const x = (this.x = (value) => left + ((right - left) * value) / xEnd);
    const y = (this.y = (value) => bottom - ((bottom - top) * Math.min(value, yEnd)) / yEnd);
    const tidy = (value) => (+value.toPrecision(6)).toLocaleString("en");

    const shade = (from, to, fill, label) => {
      const [start, end] = [from, to].map((time) => x(Math.min(time, xEnd)));
      add("rect", { x: start, y: top, width: end - start, height: bottom - top, fill });
      if (end - start > 70) add("text", { x: start + 6, y: top + 14 }, label);
    };
    if (warmup) shade(0, warmup, "#f1f4f7", "warm-up");
    for (const [from, to] of unknown) shade(from, to, "#fff1d6", "unknown");
    for (let value = 0; value <= yEnd * 1.001; value += yStep) {
      add("path", { d: `M${left} ${y(value)}H${right}`, stroke: value ? "#e2e7ec" : "#7d8995" });
      add("text", { x: left - 6, y: y(value) + 4, "text-anchor": "end" }, tidy(value));
    }
    const rough = xEnd / Math.max((right - left) / 80, 1);
    const times = [5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600];
    const xStep = unit
      ? roundStep(rough)
      : (times.find((step) => step >= rough) ?? 3600 * roundStep(rough / 3600));
    this.label = unit ? (value) => `${tidy(value)} ${unit}` : clock;
    for (let value = 0; value <= xEnd; value += xStep) {
      const anchor = x(value) > right - 16 ? "end" : "middle";
      add("text", { x: x(value), y: height - 5, "text-anchor": anchor }, this.label(value));
    }

    let d = "";
    this.points.forEach(([px, py], k) => {
      if (py === null) return;
      const pen = k && this.points[k - 1][1] !== null ? "L" : "M";
      d += bars ? `M${x(px)} ${bottom}V${y(py)}` : `${pen}${x(px).toFixed(1)} ${y(py).toFixed(1)}`;
    });
    const thickness = bars ? (0.8 * (right - left)) / this.points.length : 1.8;
    const line = { stroke: colour, "stroke-width": thickness, "stroke-linejoin": "round" };
    add("path", { d, fill: "none", ...line });
    if (level?.value) {
      const dashes = { stroke: "#101820", "stroke-dasharray": "5 4" };
      add("path", { d: `M${left} ${y(level.value)}H${right}`, ...dashes });
      const beside = y(level.value) + (bottom - y(level.value) > 13 ? 12 : -5);
      add("text", { x: right, y: beside, "text-anchor": "end", ...Chart.halo }, level.label);
    }
    this.cursor = add("g", {});
  }

  point(event) {
    const at = event.clientX - this.host.getBoundingClientRect().left;
    const known = this.points.filter((p) => p[1] !== null);
    if (!known.length || !this.cursor) return;
    const off = (p) => Math.abs(this.x(p[0]) - at);
    const [px, py] = known.reduce((best, p) => (off(p) < off(best) ? p : best));
    this.cursor.replaceChildren();
    Chart.add(this.cursor, "circle", { cx: this.x(px), cy: this.y(py), r: 4, fill: "#101820" });
    const anchor = at > this.host.clientWidth / 2 ? "end" : "start";
    Chart.add(this.cursor, "text", { x: this.x(px), y: 11, "text-anchor": anchor, ...Chart.halo },
      `${this.options.format(py)} at ${this.label(px)}`);
  }
}
Chart.halo = { fill: "#101820", stroke: "#fff", "stroke-width": 3, "paint-order": "stroke" };
