// The plan of the room, with the front at the top, and turning the table by hand.

import { post } from "./daemon.js";
import { busy, readings, rig, status } from "./lab.js";
import { Needle } from "./meters.js";
import { attempt, fill, find, findAll, onSubmit, say, svg, typed } from "./page.js";
import { degrees } from "./units.js";

/** In the plan's units: how far out the farthest loudspeaker stands, and the table's radius. */
const RING = 136;
const PLATTER = 46;

/** An output glows from this level on, and fully 40 dB above it. */
const GLOW_DB = -70;

const LONGEST_LABEL = 9;

/** @typedef {{channel: number, shape: SVGElement, needle: Needle}} Glow */

const platter = svg(
  "g",
  { class: "platter" },
  svg("circle", { r: PLATTER }),
  ...Array.from({ length: 36 }, (_, n) =>
    svg("path", { d: `M0 ${-PLATTER}v${n % 9 ? 3 : 7}`, transform: `rotate(${10 * n})` }),
  ),
  svg("path", { class: "pointer", d: `M0 ${-PLATTER - 9}l5 9h-10z` }),
);
const cups = [-25, 18].map((x) => svg("rect", { class: "cup", x, y: -8, width: 7, height: 16, rx: 3 }));
const head = svg(
  "g",
  { class: "head" },
  svg("path", { class: "gaze", d: `M0 -30V${18 - RING}` }),
  ...cups,
  svg("path", { class: "skull", d: "M-5 -20L0 -28L5 -20A18 21 0 1 1 -5 -20z" }),
);

/** @type {Glow[]} */
let glows = [];
let unitsPerMetre = 1;

/** @param {Speaker} speaker @returns {number} */
function reach({ distance, elevation }) {
  return distance * Math.cos((elevation * Math.PI) / 180);
}

/** @param {Speaker} speaker @returns {SVGElement} */
function drawSpeaker(speaker) {
  const { name, azimuth, output } = speaker;
  const [radius, angle] = [reach(speaker) * unitsPerMetre, (azimuth * Math.PI) / 180];
  const shape = svg(
    "g",
    { class: "speaker", transform: `rotate(${-azimuth}) translate(0 ${-radius})` },
    svg("title", {}, `${name}: output ${output}, ${degrees(azimuth)}, ${speaker.distance} m`),
    svg("path", { class: "waves", d: "M-9 8q9 6 18 0M-13 15q13 9 26 0" }),
    svg("path", { class: "box", d: "M-7 -15h14v8l4 8h-22l4 -8z" }),
  );
  glows.push({ channel: output, shape, needle: new Needle() });
  const label = name.length > LONGEST_LABEL ? `${name.slice(0, LONGEST_LABEL - 1)}…` : name;
  const place = { x: -(radius + 39) * Math.sin(angle), y: -(radius + 29) * Math.cos(angle) };
  return svg("g", {}, shape, svg("text", place, label));
}

rig.watch((own) => {
  if (!own) return;
  const farthest = Math.max(...own.speakers.map(reach), 0.5);
  unitsPerMetre = RING / farthest;
  glows = cups.flatMap((shape, n) => {
    const channel = own.headphones[n];
    return channel ? [{ channel, shape, needle: new Needle() }] : [];
  });
  fill(
    typed("#plan", SVGSVGElement),
    svg(
      "g",
      { class: "grid" },
      svg("circle", { r: RING }),
      svg("path", { d: `M${-RING} 0H${RING}M0 ${-RING}V${RING}` }),
    ),
    svg("path", { class: "ruler", d: `M-192 176v5h${unitsPerMetre / 2}v-5` }),
    svg("text", { x: -192 + unitsPerMetre / 4, y: 168 }, "0.5 m"),
    ...own.speakers.map(drawSpeaker),
    own.turntable && platter,
    head,
  );
  find("#turn").hidden = !own.turntable;
  find("#table-zero").hidden = own.turntable?.kind === "sim";
});

/** @param {SVGElement} shape @param {number[]} place Forward and left, in metres. @param {number} yaw */
function put(shape, [forward = 0, left = 0], yaw) {
  shape.setAttribute("transform", `translate(${-left * unitsPerMetre} ${-forward * unitsPerMetre}) rotate(${-yaw})`);
}

readings.watch((now) => {
  const position = String(status.value.current?.form.position ?? "0,0")
    .split(",")
    .map((own) => Number(own) || 0);
  put(platter, position, now.table ?? 0);
  put(head, now.head?.place ?? position, now.head?.yaw ?? now.table ?? 0);
  for (const { channel, shape, needle } of glows) {
    const glow = (needle.move(now.outputs[channel]) - GLOW_DB) / 40;
    shape.style.setProperty("--glow", Math.min(1, Math.max(0, glow)).toFixed(2));
  }
  say(find("#table-yaw"), degrees(now.table));
  say(find("#head-yaw"), degrees(now.head?.yaw));
  say(find("#head-pitch"), degrees(now.head?.pitch));
  say(find("#head-roll"), degrees(now.head?.roll));
});

const form = typed("#turn", HTMLFormElement);
onSubmit(form, () => post("table", { yaw: typed("[name=yaw]", HTMLInputElement, form).valueAsNumber }));
find("#table-zero").onclick = () =>
  confirm("Runs that are not finished count from the old zero. Make this yaw 0?") &&
  attempt(() => post("table", { zero: true }));
for (const nudge of findAll("[data-by]")) {
  nudge.onclick = () => attempt(() => post("table", { by: Number(nudge.dataset.by) }));
}
// Disabling the buttons would take the keyboard's focus from them at every move.
busy.watch((is) => form.classList.toggle("stale", is));
