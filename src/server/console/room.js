// The plan of the room, with the front at the top, and the buttons that turn the table.

import { post } from "./daemon.js";
import { busy, readings, rig, status } from "./lab.js";
import { Needle } from "./meters.js";
import { fill, find, findAll, findAs, onSubmit, runAction, setText, svg } from "./page.js";
import { degrees } from "./units.js";

/** The distance of the farthest loudspeaker from the centre, in the plan's units. */
const OUTER_RADIUS = 136;

/** The radius of the table, in the plan's units. */
const TABLE_RADIUS = 46;

/** An output begins to glow at this level in dBFS, and glows fully at `GLOW_RANGE_DB` above it. */
const GLOW_DB = -70;
const GLOW_RANGE_DB = 40;

const LONGEST_LABEL = 9;

/** A loudspeaker above this elevation in degrees is drawn as raised. */
const RAISED_DEGREES = 15;

const MAIN_OUTLINE = "M-7 -15h14v8l4 8h-22l4 -8z";
const SUBWOOFER_OUTLINE = "M-10 -19h20v20h-20z";

/** @typedef {{channel: number, shape: SVGElement, needle: Needle, isOnSecondCard: boolean}} Glow */

const platter = svg(
  "g",
  { class: "platter" },
  svg("circle", { r: TABLE_RADIUS }),
  ...Array.from({ length: 36 }, (_, n) =>
    svg("path", { d: `M0 ${-TABLE_RADIUS}v${n % 9 ? 3 : 7}`, transform: `rotate(${10 * n})` }),
  ),
  svg("path", { class: "pointer", d: `M0 ${-TABLE_RADIUS - 9}l5 9h-10z` }),
);
const cups = [-25, 18].map((x) => svg("rect", { class: "cup", x, y: -8, width: 7, height: 16, rx: 3 }));
const head = svg(
  "g",
  { class: "head" },
  svg("path", { class: "facing", d: `M0 -30V${18 - OUTER_RADIUS}` }),
  ...cups,
  svg("path", { class: "skull", d: "M-5 -20L0 -28L5 -20A18 21 0 1 1 -5 -20z" }),
);

/** @type {Glow[]} */
let glows = [];
let unitsPerMetre = 1;

/** A loudspeaker's horizontal distance from the centre. @param {Speaker} speaker @returns {number} */
function horizontalDistance({ distance, elevation }) {
  return distance * Math.cos((elevation * Math.PI) / 180);
}

/** @param {Speaker} speaker @returns {string} */
function describeSpeaker({ name, output, azimuth, elevation, distance, subwoofer, band }) {
  const facts = [
    subwoofer && "subwoofer",
    `output ${output}`,
    degrees(azimuth),
    elevation && `elevation ${degrees(elevation)}`,
    `${distance} m`,
    band && `${band.join(" to ")} Hz`,
  ];
  return `${name}: ${facts.filter(Boolean).join(", ")}`;
}

/** @param {Speaker} speaker @returns {SVGElement} */
function drawSpeaker(speaker) {
  const { name, azimuth, output } = speaker;
  const radius = horizontalDistance(speaker) * unitsPerMetre;
  const angle = (azimuth * Math.PI) / 180;
  const isRaised = speaker.elevation > RAISED_DEGREES;
  const shape = svg(
    "g",
    { class: isRaised ? "speaker raised" : "speaker", transform: `rotate(${-azimuth}) translate(0 ${-radius})` },
    svg("title", {}, describeSpeaker(speaker)),
    svg("path", { class: "waves", d: "M-9 8q9 6 18 0M-13 15q13 9 26 0" }),
    svg("path", { class: "box", d: speaker.subwoofer ? SUBWOOFER_OUTLINE : MAIN_OUTLINE }),
  );
  glows.push({ channel: output, shape, needle: new Needle(), isOnSecondCard: false });
  const label = name.length > LONGEST_LABEL ? `${name.slice(0, LONGEST_LABEL - 1)}…` : name;
  // A raised loudspeaker has its label on the inside, since a level one may stand behind it.
  const [across, along] = isRaised ? [radius - 22, radius - 16] : [radius + 39, radius + 29];
  const place = { x: -across * Math.sin(angle), y: -along * Math.cos(angle) };
  return svg("g", {}, shape, svg("text", place, label));
}

rig.watch((description) => {
  if (!description) return;
  const farthest = Math.max(...description.speakers.map(horizontalDistance), 0.5);
  unitsPerMetre = OUTER_RADIUS / farthest;
  glows = cups.flatMap((shape, n) => {
    const channel = description.headphones[n];
    const isOnSecondCard = Boolean(description.headphone_host);
    return channel ? [{ channel, shape, needle: new Needle(), isOnSecondCard }] : [];
  });
  fill(
    findAs("#plan", SVGSVGElement),
    svg(
      "g",
      { class: "grid" },
      svg("circle", { r: OUTER_RADIUS }),
      svg("path", { d: `M${-OUTER_RADIUS} 0H${OUTER_RADIUS}M0 ${-OUTER_RADIUS}V${OUTER_RADIUS}` }),
    ),
    svg("path", { class: "ruler", d: `M-192 176v5h${unitsPerMetre / 2}v-5` }),
    svg("text", { x: -192 + unitsPerMetre / 4, y: 168 }, "0.5 m"),
    ...description.speakers.map(drawSpeaker),
    description.turntable && platter,
    head,
  );
  find("#turn").hidden = !description.turntable;
  find("#table-zero").hidden = description.turntable?.kind === "sim";
});

/** @param {SVGElement} shape @param {number[]} place Forward and left, in metres. @param {number} yaw */
function moveTo(shape, [forward = 0, left = 0], yaw) {
  shape.setAttribute("transform", `translate(${-left * unitsPerMetre} ${-forward * unitsPerMetre}) rotate(${-yaw})`);
}

readings.watch((now) => {
  const position = String(status.value.current?.form.position ?? "0,0")
    .split(",")
    .map((coordinate) => Number(coordinate) || 0);
  moveTo(platter, position, now.table ?? 0);
  moveTo(head, now.head?.place ?? position, now.head?.yaw ?? now.table ?? 0);
  for (const { channel, shape, needle, isOnSecondCard } of glows) {
    const peaks = isOnSecondCard ? now.headphone_outputs : now.outputs;
    const glow = (needle.move(peaks?.[channel]) - GLOW_DB) / GLOW_RANGE_DB;
    shape.style.setProperty("--glow", Math.min(1, Math.max(0, glow)).toFixed(2));
  }
  setText(find("#table-yaw"), degrees(now.table));
  setText(find("#head-yaw"), degrees(now.head?.yaw));
  setText(find("#head-pitch"), degrees(now.head?.pitch));
  setText(find("#head-roll"), degrees(now.head?.roll));
});

const form = findAs("#turn", HTMLFormElement);
onSubmit(form, () => post("table", { yaw: findAs("[name=yaw]", HTMLInputElement, form).valueAsNumber }));
find("#table-zero").onclick = () => {
  const isConfirmed = confirm("Runs that are not finished count from the old zero. Make this yaw 0?");
  if (isConfirmed) runAction(() => post("table", { zero: true }));
};
for (const nudge of findAll("[data-by]")) {
  nudge.onclick = () => runAction(() => post("table", { by: Number(nudge.dataset.by) }));
}
// The buttons are only dimmed. Disabling them would take the keyboard's focus away at every move.
busy.watch((isBusy) => form.classList.toggle("stale", isBusy));
