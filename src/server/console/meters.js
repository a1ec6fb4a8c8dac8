// Peak meters for the inputs.

import { readings, rig, status } from "./lab.js";
import { fill, find, html, setText } from "./page.js";
import { fixed } from "./units.js";

/** The levels in dBFS at which a meter begins, warns, and reports clipping. */
const FLOOR_DB = -100;
const HOT_DB = -6;
const CLIPPED_DB = -0.1;

/** A meter falls by this much at each reading. There are 20 readings a second. */
const FALL_DB = 3;

/** A peak is held for this many readings. */
const HELD_READINGS = 30;

/** A level that rises at once and falls gently. */
export class Needle {
  level = -Infinity;

  /** @param {number | undefined} peak @returns {number} */
  move(peak) {
    this.level = Math.max(peak ?? -Infinity, this.level - FALL_DB);
    return this.level;
  }
}

/** @param {number} level @returns {string} */
function tone(level) {
  if (level >= CLIPPED_DB) return "bad";
  return level >= HOT_DB ? "warn" : "";
}

/** @param {number} level @returns {string} */
function levelText(level) {
  if (level >= CLIPPED_DB) return "clip";
  return level > FLOOR_DB ? fixed(level, 0) : "–";
}

/** The length of the bar for a level, as a CSS percentage. @param {number} level @returns {string} */
function barLength(level) {
  return `${Math.min(100, Math.max(0, 100 * (1 - level / FLOOR_DB)))}%`;
}

/** @param {string} name @param {number} channel @returns {{row: HTMLElement, show: (readings: Readings) => void}} */
function meter(name, channel) {
  const range = { "aria-valuemin": FLOOR_DB, "aria-valuemax": 0, "aria-valuenow": FLOOR_DB };
  const bar = html("div", { class: "bar", role: "meter", "aria-label": name, ...range });
  const figure = html("span", { class: "figure" });
  const needle = new Needle();
  let held = -Infinity;
  let heldFor = 0;

  /** @param {Readings} now */
  function show(now) {
    const level = needle.move(now.inputs[channel]);
    heldFor += 1;
    if (level >= held || heldFor > HELD_READINGS) {
      held = level;
      heldFor = 0;
    }
    bar.style.setProperty("--level", barLength(level));
    bar.style.setProperty("--held", barLength(held));
    bar.ariaValueNow = String(Math.round(Math.max(held, FLOOR_DB)));
    figure.className = `figure ${tone(held)}`;
    setText(figure, levelText(held));
  }
  return {
    row: html(
      "div",
      { class: "meter" },
      html("span", {}, html("small", { class: "channel" }, String(channel)), name),
      bar,
      figure,
    ),
    show,
  };
}

/** @type {ReturnType<typeof meter>[]} */
let meters = [];

rig.watch((description) => {
  if (!description) return;
  const microphoneName = (/** @type {number} */ n) =>
    (description.binaural ? ["Left ear", "Right ear"][n] : null) ?? `Mic ${n + 1}`;
  meters = [
    ...description.microphones.map((channel, n) => meter(microphoneName(n), channel)),
    ...description.loopbacks.map((channel) => meter("Loopback", channel)),
  ];
  const marks = [-100, -80, -60, -40, -20, 0].map((level) => html("span", {}, fixed(level, 0)));
  const scale = html("div", { class: "meter" }, html("span", {}), html("div", { class: "scale" }, ...marks));
  const none = html("p", {}, "This rig has no inputs.");
  fill(find("#meters"), ...meters.map(({ row }) => row), meters.length ? scale : none);
});

readings.watch((now) => {
  for (const { show } of meters) show(now);
});

status.watch(({ current }) => {
  const note = current?.playing && !current.form.record ? "closed during playback" : "dBFS peak";
  setText(find("#meters-note"), current?.form.blind ? "hidden while playback is blind" : note);
});
