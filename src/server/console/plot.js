// Line plots in SVG, drawn at the size that their place has.

import { fill, html, svg } from "./page.js";
import { fixed } from "./units.js";

/** @typedef {{label: string, range: [number, number], log?: boolean}} Axis */
/** @typedef {{name: string, points: [number, number][], style?: "dots" | "limit"}} Line */
/** @typedef {{title: string, x: Axis, y: Axis, lines: Line[]}} Plot */

const HEIGHT = 150;
const MARGIN = { left: 44, right: 12, top: 8, bottom: 22 };

/** Round values within a range, about `count` of them. @param {Axis} axis @param {number} count @returns {[number, string][]} */
export function ticks({ range: [low, high], log }, count) {
  if (log) {
    const all = [10, 100, 1000, 10000].flatMap((decade) => (count > 7 ? [1, 2, 5] : [1]).map((own) => own * decade));
    return all.filter((own) => own >= low && own <= high).map((own) => [own, own < 1000 ? `${own}` : `${own / 1000}k`]);
  }
  const rough = (high - low) / count;
  const power = Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].map((own) => own * 10 ** power).find((own) => own >= rough) ?? rough;
  const first = Math.ceil(low / step);
  const values = Array.from({ length: Math.floor(high / step) - first + 1 }, (_, n) => (first + n) * step);
  return values.map((own) => [own, fixed(own, Math.max(0, -Math.floor(Math.log10(step) + 1e-9)))]);
}

/** @param {Axis} axis @param {number} from @param {number} to @returns {(value: number) => number} */
function scale({ range: [low, high], log }, from, to) {
  const warp = log ? Math.log : Number;
  return (value) => {
    const share = (warp(value) - warp(low)) / (warp(high) - warp(low));
    return from + (to - from) * Math.min(1, Math.max(0, share));
  };
}

/** @param {Plot} plot @param {number} width @returns {SVGElement} */
function drawing({ title, x, y, lines }, width) {
  const [right, bottom] = [width - MARGIN.right, HEIGHT - MARGIN.bottom];
  const [across, up] = [scale(x, MARGIN.left, right), scale(y, bottom, MARGIN.top)];
  const trace = (/** @type {Line} */ { points, style }, /** @type {number} */ n) => {
    const places = points.map(([a, b]) => `${across(a).toFixed(1)} ${up(b).toFixed(1)}`);
    const d = style === "dots" ? places.map((own) => `M${own}h0`).join("") : `M${places.join("L")}`;
    return svg("path", { class: `trace series-${n % 4} ${style ?? ""}`, d });
  };
  return svg(
    "svg",
    { viewBox: `0 0 ${width} ${HEIGHT}`, role: "img", "aria-label": title },
    ...ticks(x, width / 48).flatMap(([value, text]) => [
      svg("path", { class: "grid", d: `M${across(value)} ${MARGIN.top}V${bottom}` }),
      svg("text", { x: across(value), y: bottom + 12 }, text),
    ]),
    ...ticks(y, 6).flatMap(([value, text]) => [
      svg("path", { class: "grid", d: `M${MARGIN.left} ${up(value)}H${right}` }),
      svg("text", { class: "ordinate", x: MARGIN.left - 6, y: up(value) }, text),
    ]),
    ...lines.map(trace),
  );
}

/** @type {WeakMap<Element, Plot>} */
const shown = new WeakMap();

/** @param {Element} figure */
function redraw(figure) {
  const plot = shown.get(figure);
  if (!plot || figure.clientWidth === 0) return;
  const keys = plot.lines.map(({ name, style }, n) => html("span", { class: `series-${n % 4} ${style ?? ""}` }, name));
  const caption = html("figcaption", {}, plot.title, html("small", {}, `${plot.y.label} over ${plot.x.label}`));
  fill(figure, caption, drawing(plot, figure.clientWidth), html("div", { class: "row keys" }, ...keys));
}

const resizes = new ResizeObserver((entries) => {
  for (const { target } of entries) requestAnimationFrame(() => redraw(target));
});

/** @param {HTMLElement} figure @param {Plot} plot @returns {HTMLElement} */
export function draw(figure, plot) {
  shown.set(figure, plot);
  resizes.observe(figure);
  redraw(figure);
  return figure;
}
