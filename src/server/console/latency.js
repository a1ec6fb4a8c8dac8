// The motion-to-sound latency, with every repeat.

import { showLatest } from "./outcome.js";
import { find, html, readouts } from "./page.js";
import { drawPlot } from "./plot.js";
import { fixed } from "./units.js";

/** @param {Verdict} verdict @returns {HTMLElement[]} */
function present(verdict) {
  const ms = (/** @type {number | null} */ value) => (value === null ? "–" : `${fixed(value, 1)} ms`);
  const values = verdict.repeats.map((repeat) => repeat.latency_ms);
  const end = values.length + 0.5;
  /** @param {number} value @returns {[number, number][]} */
  const horizontalLine = (value) => [
    [0.5, value],
    [end, value],
  ];
  return [
    html(
      "p",
      { class: `verdict ${verdict.passed ? "good" : "bad"}` },
      `${fixed(verdict.mean_ms, 1)} ± ${ms(verdict.uncertainty_ms)}`,
    ),
    readouts([
      ["Limit", ms(verdict.limit_ms)],
      ["Spread", ms(verdict.spread_ms)],
      ["Tracker alone", ms(verdict.tracker_ms)],
      ["Method", verdict.method],
    ]),
    drawPlot(html("figure", {}), {
      title: "Latency",
      x: { label: "repeats", range: [0.5, end] },
      y: { label: "ms", range: [0, 1.15 * Math.max(verdict.limit_ms, ...values)] },
      lines: [
        { name: "repeat", style: "dots", points: values.map((value, n) => [n + 1, value]) },
        { name: "mean", points: horizontalLine(verdict.mean_ms) },
        { name: "limit", style: "limit", points: horizontalLine(verdict.limit_ms) },
      ],
    }),
  ];
}

showLatest(find("#latency-outcome"), "verify", present);
