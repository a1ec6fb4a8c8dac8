// Peak meters for the inputs.

import { readings, rig, status } from "./lab.js";
import { fill, find, html, say } from "./page.js";
import { fixed } from "./units.js";

const FLOOR_DB = -100;
const HOT_DB = -6;
const CLIPPED_DB = -0.1;

/** For each reading, of which there are 20 a second. */
const FALL_DB = 3;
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
function share(level) {
  return `${Math.min(100, Math.max(0, 100 * (1 - level / FLOOR_DB)))}%`;
}

/** @param {string} name @param {number} channel @returns {{row: HTMLElement, show: (readings: Readings) => void}} */
function meter(name, channel) {
  const range = { "aria-valuemin": FLOOR_DB, "aria-valuemax": 0, "aria-valuenow": FLOOR_DB };
  const bar = html("div", { class: "bar", role: "meter", "aria-label": name, ...range });
  const figure = html("span", { class: "figure" });
  const needle = new Needle();
  let [held, age] = [-Infinity, 0];

  /** @param {Readings} now */
  function show(now) {
    const level = needle.move(now.inputs[channel]);
    if (level >= held || ++age > HELD_READINGS) [held, age] = [level, 0];
    bar.style.setProperty("--level", share(level));
    bar.style.setProperty("--held", share(held));
    bar.ariaValueNow = String(Math.round(Math.max(held, FLOOR_DB)));
    figure.className = `figure ${held >= CLIPPED_DB ? "bad" : held >= HOT_DB ? "warn" : ""}`;
    say(figure, held >= CLIPPED_DB ? "clip" : held > FLOOR_DB ? fixed(held, 0) : "–");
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

rig.watch((own) => {
  if (!own) return;
  const microphone = (/** @type {number} */ n) =>
    (own.binaural ? ["Left ear", "Right ear"][n] : null) ?? `Mic ${n + 1}`;
  meters = [
    ...own.microphones.map((channel, n) => meter(microphone(n), channel)),
    ...own.loopbacks.map((channel) => meter("Loopback", channel)),
  ];
  const marks = [-100, -80, -60, -40, -20, 0].map((level) => html("span", {}, fixed(level, 0)));
  const scale = html("div", { class: "meter" }, html("span", {}), html("div", { class: "scale" }, ...marks));
  fill(find("#meters"), ...meters.map(({ row }) => row), scale);
});

readings.watch((now) => {
  for (const { show } of meters) show(now);
});

status.watch(({ current }) => {
  const note = current?.playing && !current.form.record ? "closed during playback" : "dBFS peak";
  say(find("#meters-note"), current?.form.blind ? "hidden while playback is blind" : note);
});
