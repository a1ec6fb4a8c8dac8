// The job that has the rig, those that wait, and what a job asks of a person.

import { explain, post } from "./daemon.js";
import { ended, rig, status } from "./lab.js";
import { findingItem, stateLamp, title } from "./outcome.js";
import { attempt, button, fill, find, html, lamp, onSubmit, say, typed } from "./page.js";
import { duration } from "./units.js";

const bar = typed("#job-progress", HTMLProgressElement);

/** @param {Job | null} job @returns {boolean} */
function isResting(job) {
  return job?.state === "paused" || job?.state === "pausing";
}

/** @param {Job | null} job @returns {boolean} */
function isSitting(job) {
  return job?.form.job === "experiment run";
}

/** @param {Job} job @returns {string} */
function step({ progress, playing }) {
  if (playing) return `on ${playing.route}`;
  if (!progress) return "";
  const left = progress.seconds_left === null ? "" : ` · ${duration(progress.seconds_left)} left`;
  return `${progress.step} · ${Math.min(progress.done + 1, progress.total)} of ${progress.total}${left}`;
}

function showCurrent() {
  const [job, last] = [status.value.current, ended.value[0]];
  const state = job ? stateLamp(job) : lamp("", "idle");
  const error = last?.state === "failed" && last.ending?.error ? `: ${explain(last.ending.error)}` : "";
  const past = last ? `${title(last)} · ${stateLamp(last).textContent}${error}` : "";

  find("#job-state").className = state.className;
  say(find("#job-state"), state.textContent);
  say(find("#job-name"), job ? title(job) : "");
  say(find("#job-step"), job ? step(job) : past);
  find("#job-step").classList.toggle("failed", !job && last?.state === "failed");
  bar.hidden = !job?.progress || job.playing !== null;
  bar.value = job?.progress ? job.progress.done / Math.max(job.progress.total, 1) : 0;

  find("#pause").hidden = !job?.pausable || job.state === "stopping";
  say(find("#pause"), isResting(job) ? "Go on" : "Pause");
  find("#cancel").hidden = !job;

  find("#prompt").hidden = !job?.prompt;
  find("#confirm").hidden = typeof job?.prompt?.number !== "number" && !isSitting(job);
  say(find("#prompt-text"), job?.prompt?.text ?? "");
}

/** @param {string} order @param {object} [body] */
function tell(order, body) {
  attempt(() => post(`jobs/${status.value.current?.id}/${order}`, body));
}

find("#pause").onclick = () => tell(isResting(status.value.current) ? "resume" : "pause");
find("#cancel").onclick = () => tell("cancel");
find("#confirm").onclick = () => {
  const job = status.value.current;
  if (isSitting(job)) tell("control", { control: "next" });
  else tell("confirm", { number: job?.prompt?.number });
};

/** @param {Job} job @returns {HTMLElement} */
export function resumption(job) {
  const yaw = html("input", {
    type: "number",
    step: "any",
    placeholder: "table at, °",
    "aria-label": "The table’s yaw, if aurig asks for it",
  });
  const isReal = job.form.job === "measure" && rig.value?.turntable?.kind !== "sim";
  const form = html("form", { class: "row" }, isReal && yaw, html("button", { type: "submit" }, "Resume"));
  onSubmit(form, () => post(`jobs/${job.id}/resume`, yaw.value ? { table_at: yaw.valueAsNumber } : {}));
  return form;
}

/** @param {Job} job @returns {HTMLElement} */
function waitingItem(job) {
  const isQueued = job.state === "queued";
  return html(
    "li",
    {},
    stateLamp(job),
    html("b", {}, title(job)),
    html(
      "span",
      { class: "grow quiet" },
      !isQueued && !isSitting(job) && "Make sure that the room is empty before you resume.",
    ),
    !isQueued && resumption(job),
    button(isQueued ? "Remove" : "Dismiss", () => post(`jobs/${job.id}/cancel`)),
  );
}

const waiting = status.part((own) => [...own.interrupted, ...own.queue]);
const showWaiting = () => fill(find("#waiting"), ...waiting.value.map(waitingItem));
waiting.watch(showWaiting);
rig.watch(showWaiting);

status.watch(showCurrent);
ended.watch(showCurrent);
status
  .part((own) => own.current?.warnings ?? [])
  .watch((warnings) => fill(find("#job-warnings"), ...warnings.map((own) => findingItem(own, "warn"))));
status
  .part((own) => own.problems)
  .watch((problems) =>
    fill(find("#problems"), ...problems.map((message) => findingItem({ code: "", message }, "bad"))),
  );
