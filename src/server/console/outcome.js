// How jobs and their endings are shown, in every panel.

import { errorText, get } from "./daemon.js";
import { coalesced, ended } from "./lab.js";
import { fill, html, lamp } from "./page.js";
import { dateAndTime } from "./units.js";

/** The exit status of a job whose check did not pass. */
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
  return ending?.error ? html("p", { class: "finding bad" }, errorText(ending.error)) : html("pre", {}, ending?.text);
}

/**
 * Shows the job of one kind that has ended last, and keeps that display up to date.
 * @template Result
 * @param {HTMLElement} container
 * @param {string} kind The first word of the job's name.
 * @param {(result: Result) => import("./page.js").Child[]} [present] Makes the elements that go above the job's text.
 */
export function showLatest(container, kind, present) {
  const latest = ended.part((all) => all.find((job) => job.form.job.split(" ")[0] === kind) ?? null);
  const show = async () => {
    if (!latest.value) {
      fill(container);
      return;
    }
    /** @type {Job<Result>} */
    const job = await get(`jobs/${latest.value.id}`);
    const result = job.ending?.result;
    fill(
      container,
      html(
        "div",
        { class: "row" },
        html("h2", { class: "grow" }, title(job), html("small", {}, dateAndTime(job.ended))),
        stateLamp(job),
      ),
      ...(result && present ? present(result) : []),
      html("ul", { class: "findings" }, ...job.warnings.map((warning) => findingItem(warning, "warn"))),
      report(job),
    );
  };
  latest.watch(coalesced(show));
}
