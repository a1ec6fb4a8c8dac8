// Line plots in SVG, which are drawn again whenever their element changes its size.

import { fill, html, svg } from "./page.js";
import { fixed } from "./units.js";

/** @typedef {{label: string, range: [number, number], log?: boolean}} Axis */
/** @typedef {{name: string, points: [number, number][], style?: "dots" | "limit"}} Line */
/** @typedef {{title: string, x: Axis, y: Axis, lines: Line[]}} Plot */
/** @typedef {{value: number, text: string}} Tick */

const HEIGHT = 150;
const MARGIN = { left: 44, right: 12, top: 8, bottom: 22 };

/** Round values within an axis's range, about `count` of them. @param {Axis} axis @param {number} count @returns {Tick[]} */
export function ticks(axis, count) {
  return axis.log ? logarithmicTicks(axis, count) : linearTicks(axis, count);
}

/** The ticks of a frequency axis. @param {Axis} axis @param {number} count @returns {Tick[]} */
function logarithmicTicks({ range: [low, high] }, count) {
  const multiples = count > 7 ? [1, 2, 5] : [1];
  const values = [10, 100, 1000, 10000].flatMap((decade) => multiples.map((multiple) => multiple * decade));
  return values
    .filter((value) => value >= low && value <= high)
    .map((value) => ({ value, text: value < 1000 ? `${value}` : `${value / 1000}k` }));
}

/** The step is 1, 2 or 5 times a power of ten. @param {Axis} axis @param {number} count @returns {Tick[]} */
function linearTicks({ range: [low, high] }, count) {
  const roughStep = (high - low) / count;
  const power = Math.floor(Math.log10(roughStep));
  const roundSteps = [1, 2, 5, 10].map((multiple) => multiple * 10 ** power);
  const step = roundSteps.find((candidate) => candidate >= roughStep) ?? roughStep;
  const decimals = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
  const first = Math.ceil(low / step);
  const values = Array.from({ length: Math.floor(high / step) - first + 1 }, (_, n) => (first + n) * step);
  return values.map((value) => ({ value, text: fixed(value, decimals) }));
}

/**
 * A function that maps the axis's range to the pixels `from` to `to`, and clips values beyond the range.
 * @param {Axis} axis @param {number} from @param {number} to @returns {(value: number) => number}
 */
function scale({ range: [low, high], log }, from, to) {
  const warp = log ? Math.log : Number;
  return (value) => {
    const share = (warp(value) - warp(low)) / (warp(high) - warp(low));
    return from + (to - from) * Math.min(1, Math.max(0, share));
  };
}

/** @param {Plot} plot @param {number} width @returns {SVGElement} */
function drawing({ title, x, y, lines }, width) {
  const right = width - MARGIN.right;
  const bottom = HEIGHT - MARGIN.bottom;
  const pixelX = scale(x, MARGIN.left, right);
  const pixelY = scale(y, bottom, MARGIN.top);
  const trace = (/** @type {Line} */ { points, style }, /** @type {number} */ n) => {
    const places = points.map(([a, b]) => `${pixelX(a).toFixed(1)} ${pixelY(b).toFixed(1)}`);
    const d = style === "dots" ? places.map((place) => `M${place}h0`).join("") : `M${places.join("L")}`;
    return svg("path", { class: `trace series-${n % 4} ${style ?? ""}`, d });
  };
  return svg(
    "svg",
    { viewBox: `0 0 ${width} ${HEIGHT}`, role: "img", "aria-label": title },
    ...ticks(x, width / 48).flatMap(({ value, text }) => [
      svg("path", { class: "grid", d: `M${pixelX(value)} ${MARGIN.top}V${bottom}` }),
      svg("text", { x: pixelX(value), y: bottom + 12 }, text),
    ]),
    ...ticks(y, 6).flatMap(({ value, text }) => [
      svg("path", { class: "grid", d: `M${MARGIN.left} ${pixelY(value)}H${right}` }),
      svg("text", { class: "ordinate", x: MARGIN.left - 6, y: pixelY(value) }, text),
    ]),
    ...lines.map(trace),
  );
}

/** The plot that each figure shows. @type {WeakMap<Element, Plot>} */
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
export function drawPlot(figure, plot) {
  shown.set(figure, plot);
  resizes.observe(figure);
  redraw(figure);
  return figure;
}
