// The form for a run, with what it will take.

import "./run.js";
import { explain, post } from "./daemon.js";
import { coalesced, ended, link, paths, readings, rig, status } from "./lab.js";
import { showLatest } from "./outcome.js";
import { fill, find, html, jobOf, readouts, say, typed } from "./page.js";
import { degrees, duration, size } from "./units.js";

/** The estimate waits until the typing rests. */
const TYPING_MS = 250;

const form = typed("#measure-form", HTMLFormElement);

/** @param {Estimate} estimate @returns {import("./page.js").Child[]} */
function present({ pending, speakers, seconds, disk_bytes, free_bytes }) {
  const isShort = free_bytes !== null && free_bytes < disk_bytes;
  return [
    readouts([
      ["To measure", `${pending.length} × ${speakers}`],
      ["Duration", duration(seconds)],
      ["Disk", size(disk_bytes)],
      ["Free", free_bytes === null ? "–" : size(free_bytes)],
    ]),
    isShort && html("p", { class: "finding bad" }, "The disk has too little space for this run."),
  ];
}

const estimate = coalesced(async () => {
  if (link.value !== "live") return;
  const objection = (/** @type {string} */ text) => [html("p", { class: "finding warn" }, text)];
  const shown = await post("estimate", jobOf(form)).then(
    (/** @type {Ending<Estimate>} */ { result, error }) =>
      result ? present(result) : objection(error ? explain(error) : ""),
    (error) => objection(error.message),
  );
  fill(find("#estimate"), ...shown);
});

let typing = 0;
form.oninput = () => {
  clearTimeout(typing);
  typing = setTimeout(estimate, TYPING_MS);
};
rig.watch(estimate);
ended.watch(estimate);

paths(/\/run\.json$/).watch((found) =>
  fill(find("#run-folders"), ...found.map((path) => new Option(path.replace(/\/run\.json$/, "")))),
);

// The form shows the run that has the rig, whoever started it, unless somebody is filling it in.
status
  .part(({ current }) => (current?.form.job === "measure" ? current.form : null))
  .watch((running) => {
    if (!running || form.contains(document.activeElement)) return;
    for (const name of ["out", "yaw"])
      typed(`[name=${name}]`, HTMLInputElement, form).value = String(running[name] ?? "");
    const position = String(running.position ?? "0,0").split(",");
    form.querySelectorAll("input[name=position]").forEach((input, n) => {
      if (input instanceof HTMLInputElement) input.value = position[n]?.trim() ?? "0";
    });
    estimate();
  });

readings.watch(({ table }) => {
  const isOff = rig.value?.turntable?.zeroes_at_start && !status.value.current && Math.abs(table ?? 0) > 0.1;
  find("#table-note").hidden = !isOff;
  say(
    find("#table-note"),
    `The table stands at ${degrees(table)}, and a new run takes that as yaw 0. Turn it to 0 first.`,
  );
});

showLatest(find("#measure-outcome"), "measure");
