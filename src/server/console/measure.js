// The form for a run, with an estimate of the run's duration and disk use.

import "./run.js";
import { errorText, post } from "./daemon.js";
import { coalesced, connection, ended, paths, readings, rig, status } from "./lab.js";
import { showLatest } from "./outcome.js";
import { fill, find, findAs, html, jobFromForm, readouts, setText } from "./page.js";
import { degrees, duration, size } from "./units.js";

/** The estimate is fetched when the user has not typed for this long. */
const TYPING_PAUSE_MS = 250;

/** A table that is closer to yaw 0 than this many degrees counts as standing there. */
const ZERO_TOLERANCE = 0.1;

const form = findAs("#measure-form", HTMLFormElement);

/** @param {Estimate} estimate @returns {import("./page.js").Child[]} */
function present({ pending, speakers, seconds, disk_bytes, free_bytes }) {
  const lacksSpace = free_bytes !== null && free_bytes < disk_bytes;
  return [
    readouts([
      ["To measure", `${pending.length} × ${speakers}`],
      ["Duration", duration(seconds)],
      ["Disk", size(disk_bytes)],
      ["Free", free_bytes === null ? "–" : size(free_bytes)],
    ]),
    lacksSpace && html("p", { class: "finding bad" }, "The disk has too little space for this run."),
  ];
}

const showEstimate = coalesced(async () => {
  if (connection.value !== "live") return;
  const warning = (/** @type {string} */ text) => [html("p", { class: "finding warn" }, text)];
  const shown = await post("estimate", jobFromForm(form)).then(
    (/** @type {Ending<Estimate>} */ { result, error }) =>
      result ? present(result) : warning(error ? errorText(error) : ""),
    (error) => warning(error.message),
  );
  fill(find("#estimate"), ...shown);
});

let typingTimer = 0;
form.oninput = () => {
  clearTimeout(typingTimer);
  typingTimer = setTimeout(showEstimate, TYPING_PAUSE_MS);
};
rig.watch(showEstimate);
ended.watch(showEstimate);

paths(/\/run\.json$/).watch((found) =>
  fill(find("#run-folders"), ...found.map((path) => new Option(path.replace(/\/run\.json$/, "")))),
);

// The form shows the run that has the rig, whoever started it, unless somebody is filling it in.
status
  .part(({ current }) => (current?.form.job === "measure" ? current.form : null))
  .watch((running) => {
    if (!running || form.contains(document.activeElement)) return;
    for (const name of ["out", "yaw"])
      findAs(`[name=${name}]`, HTMLInputElement, form).value = String(running[name] ?? "");
    const position = String(running.position ?? "0,0").split(",");
    for (const [n, input] of form.querySelectorAll("input[name=position]").entries()) {
      if (input instanceof HTMLInputElement) input.value = position[n]?.trim() ?? "0";
    }
    showEstimate();
  });

readings.watch(({ table }) => {
  const isAwayFromZero =
    rig.value?.turntable?.zeroes_at_start && !status.value.current && Math.abs(table ?? 0) > ZERO_TOLERANCE;
  find("#table-note").hidden = !isAwayFromZero;
  setText(
    find("#table-note"),
    `The table stands at ${degrees(table)}, and a new run takes that as yaw 0. Turn it to 0 first.`,
  );
});

showLatest(find("#measure-outcome"), "measure");
