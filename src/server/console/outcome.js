// How jobs and their endings are shown, in every panel.

import { explain, get } from "./daemon.js";
import { coalesced, ended } from "./lab.js";
import { fill, html, lamp } from "./page.js";
import { when } from "./units.js";

const CHECK_NOT_PASSED = 3;

/** @param {Job} job @returns {string} */
export function title({ id, form }) {
  return [`#${id}`, form.job, form.out ?? form.dataset ?? form.folder].filter(Boolean).join(" ");
}

/** @param {Job} job @returns {HTMLElement} */
export function stateLamp({ state, ending }) {
  if (ending?.exit_status === CHECK_NOT_PASSED) return lamp("bad", "not passed");
  if (state === "done") return lamp("good", state);
  if (state === "failed") return lamp("bad", state);
  return lamp(state === "running" ? "busy" : "warn", state);
}

/** @param {Finding} finding @param {"warn" | "bad"} tone @returns {HTMLElement} */
export function findingItem({ code, message }, tone) {
  return html("li", { class: `finding ${tone}` }, code && html("code", {}, code), message);
}

/** What the command line would print. @param {Job} job @returns {HTMLElement} */
export function report({ ending }) {
  return ending?.error ? html("p", { class: "finding bad" }, explain(ending.error)) : html("pre", {}, ending?.text);
}

/**
 * Keeps `place` showing the last job of a kind that has ended.
 * @template Result
 * @param {HTMLElement} place
 * @param {string} kind The first word of its name.
 * @param {(result: Result) => import("./page.js").Child[]} [present] Goes above the report.
 */
export function showLatest(place, kind, present) {
  const latest = ended.part((all) => all.find((job) => job.form.job.split(" ")[0] === kind) ?? null);
  const show = async () => {
    if (!latest.value) return void fill(place);
    /** @type {Job<Result>} */
    const job = await get(`jobs/${latest.value.id}`);
    const result = job.ending?.result;
    fill(
      place,
      html(
        "div",
        { class: "row" },
        html("h2", { class: "grow" }, title(job), html("small", {}, when(job.ended))),
        stateLamp(job),
      ),
      ...(result && present ? present(result) : []),
      html("ul", { class: "findings" }, ...job.warnings.map((own) => findingItem(own, "warn"))),
      report(job),
    );
  };
  latest.watch(coalesced(show));
}
