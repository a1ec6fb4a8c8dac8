// Each kind of calibration: whether it is still valid, what it has found, and a form to make it.

import { errorText } from "./daemon.js";
import { calibrations, paths } from "./lab.js";
import { showLatest } from "./outcome.js";
import { fill, find, html, lamp, setOptions } from "./page.js";
import { dateAndTime, fixed } from "./units.js";

/** @param {string} label @param {string} name @param {number} value @returns {HTMLElement} */
function numberField(label, name, value) {
  return html("label", {}, label, html("input", { name, value, type: "number", step: "any" }));
}

/**
 * @param {string} label @param {string} name
 * @param {string[] | RegExp} among The values to choose from, or a pattern for files in the data folder.
 * @returns {HTMLElement}
 */
function selectField(label, name, among) {
  const select = html("select", { name });
  if (Array.isArray(among)) setOptions(select, among);
  else paths(among).watch((found) => setOptions(select, ["", ...found]));
  return html("label", {}, label, select);
}

/**
 * The lowest and the highest value, or just one if both are written the same.
 * @param {number[]} values @param {number} decimals @param {string} unit @returns {string}
 */
function formatRange(values, decimals, unit) {
  const ends = new Set([Math.min(...values), Math.max(...values)].map((end) => fixed(end, decimals)));
  return `${[...ends].join(" to ")} ${unit}`;
}

/** @type {Record<string, {name: string, fields: HTMLElement[], summary?: (result: Calibrated) => string}>} */
const KINDS = {
  latency: {
    name: "Round trip",
    fields: [numberField("Repeats", "repeats", 5)],
    summary: ({ loopbacks }) =>
      formatRange(
        loopbacks.map((loopback) => loopback.round_trip_ms),
        3,
        "ms",
      ),
  },
  spl: {
    name: "Sound level",
    fields: [numberField("Tone, dB SPL", "level", 94)],
    summary: ({ microphones }) =>
      formatRange(
        microphones.map((microphone) => microphone.full_scale_db_spl),
        1,
        "dB SPL at full scale",
      ),
  },
  ears: {
    name: "Ears",
    fields: [selectField("Method", "method", ["calibrator", "loudspeaker"])],
    summary: ({ microphones }) =>
      formatRange(
        microphones.map((microphone) => microphone.gain_db),
        2,
        "dB",
      ),
  },
  levels: {
    name: "Loudspeakers",
    fields: [],
    summary: ({ speakers }) =>
      formatRange(
        speakers.map((speaker) => speaker.gain_db),
        2,
        "dB",
      ),
  },
  noise: {
    name: "Noise",
    fields: [numberField("Wanted, dB", "snr", 50)],
    summary: (result) => `${result.needed_seconds} s sweeps give ${result.reachable_snr_db ?? result.wanted_snr_db} dB`,
  },
  headphones: { name: "Headphones", fields: [numberField("Seatings", "seatings", 10)] },
  routes: {
    name: "Routes",
    fields: [selectField("Dataset", "dataset", /\.sofa$/i), selectField("Equaliser", "equaliser", /\.wav$/i)],
    summary: (result) => `within ${fixed(result.difference_db, 2)} dB`,
  },
};

/** @param {Calibration} calibration @returns {HTMLElement} */
function validityLamp({ date, stale, error }) {
  if (error) return lamp("bad", "unreadable");
  if (stale) return lamp("warn", "out of date");
  if (date) return lamp("good", dateAndTime(date));
  return lamp("", "not made");
}

/** @param {Calibration} calibration @returns {import("./page.js").Child[]} */
function describe(calibration) {
  const { kind, purpose, stale, result, error } = calibration;
  const state = validityLamp(calibration);
  const summary = result && KINDS[kind]?.summary?.(result);
  return [
    html("div", { class: "row" }, html("b", {}, KINDS[kind]?.name), state, summary && html("output", {}, summary)),
    html("div", { class: "quiet" }, error ? errorText(error) : (stale ?? purpose)),
  ];
}

for (const [kind, { name, fields }] of Object.entries(KINDS)) {
  const about = html("div", { class: "grow" });
  const start = html("button", { type: "submit", "aria-label": `Calibrate: ${name}` }, "Calibrate");
  const form = html("form", { class: "fields calibration", "data-job": `calibrate ${kind}` }, about, ...fields, start);
  find("#calibrations").append(form);
  calibrations
    .part((all) => all.find((calibration) => calibration.kind === kind) ?? null)
    .watch((calibration) => {
      if (calibration) fill(about, ...describe(calibration));
    });
}

showLatest(find("#calibrate-outcome"), "calibrate");
