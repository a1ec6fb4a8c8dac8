// Each kind of calibration: whether it holds, what it found, and a form to make it.

import { explain } from "./daemon.js";
import { calibrations, paths } from "./lab.js";
import { showLatest } from "./outcome.js";
import { fill, find, html, lamp, offer } from "./page.js";
import { fixed, when } from "./units.js";

/** @param {string} label @param {string} name @param {number} value @returns {HTMLElement} */
function number(label, name, value) {
  return html("label", {}, label, html("input", { name, value, type: "number", step: "any" }));
}

/** @param {string} label @param {string} name @param {string[] | RegExp} among Values, or files. @returns {HTMLElement} */
function choice(label, name, among) {
  const select = html("select", { name });
  if (Array.isArray(among)) offer(select, among);
  else paths(among).watch((found) => offer(select, ["", ...found]));
  return html("label", {}, label, select);
}

/** @param {number[]} values @param {number} decimals @param {string} unit @returns {string} */
function span(values, decimals, unit) {
  const ends = new Set([Math.min(...values), Math.max(...values)].map((own) => fixed(own, decimals)));
  return `${[...ends].join(" to ")} ${unit}`;
}

/** @type {Record<string, {name: string, fields: HTMLElement[], gist?: (result: Calibrated) => string}>} */
const KINDS = {
  latency: {
    name: "Round trip",
    fields: [number("Repeats", "repeats", 5)],
    gist: ({ loopbacks }) =>
      span(
        loopbacks.map((own) => own.round_trip_ms),
        3,
        "ms",
      ),
  },
  spl: {
    name: "Sound level",
    fields: [number("Tone, dB SPL", "level", 94)],
    gist: ({ microphones }) =>
      span(
        microphones.map((own) => own.full_scale_db_spl),
        1,
        "dB SPL at full scale",
      ),
  },
  ears: {
    name: "Ears",
    fields: [choice("Method", "method", ["calibrator", "loudspeaker"])],
    gist: ({ microphones }) =>
      span(
        microphones.map((own) => own.gain_db),
        2,
        "dB",
      ),
  },
  levels: {
    name: "Loudspeakers",
    fields: [],
    gist: ({ speakers }) =>
      span(
        speakers.map((own) => own.gain_db),
        2,
        "dB",
      ),
  },
  noise: {
    name: "Noise",
    fields: [number("Wanted, dB", "snr", 50)],
    gist: (own) => `${own.needed_seconds} s sweeps give ${own.wanted_snr_db} dB`,
  },
  headphones: { name: "Headphones", fields: [number("Seatings", "seatings", 10)] },
  routes: {
    name: "Routes",
    fields: [choice("Dataset", "dataset", /\.sofa$/i), choice("Equaliser", "equaliser", /\.wav$/i)],
    gist: (own) => `within ${fixed(own.difference_db, 2)} dB`,
  },
};

/** @param {Calibration} calibration @returns {import("./page.js").Child[]} */
function standing({ kind, purpose, date, stale, result, error }) {
  const state = error
    ? lamp("bad", "unreadable")
    : stale
      ? lamp("warn", "out of date")
      : date
        ? lamp("good", when(date))
        : lamp("", "not made");
  const gist = result && KINDS[kind]?.gist?.(result);
  return [
    html("div", { class: "row" }, html("b", {}, KINDS[kind]?.name), state, gist && html("output", {}, gist)),
    html("div", { class: "quiet" }, error ? explain(error) : (stale ?? purpose)),
  ];
}

for (const [kind, { name, fields }] of Object.entries(KINDS)) {
  const about = html("div", { class: "grow" });
  const start = html("button", { type: "submit", "aria-label": `Calibrate: ${name}` }, "Calibrate");
  const form = html("form", { class: "fields calibration", "data-job": `calibrate ${kind}` }, about, ...fields, start);
  find("#calibrations").append(form);
  calibrations
    .part((all) => all.find((own) => own.kind === kind) ?? null)
    .watch((own) => own && fill(about, ...standing(own)));
}

showLatest(find("#calibrate-outcome"), "calibrate");
