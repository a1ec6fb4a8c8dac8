// Shows the job that has the rig, the jobs that wait, and what a job asks of a person.

import { errorText, post } from "./daemon.js";
import { ended, rig, status } from "./lab.js";
import { findingItem, stateLamp, title } from "./outcome.js";
import { button, fill, find, findAs, html, lamp, onSubmit, runAction, setText } from "./page.js";
import { duration } from "./units.js";

const bar = findAs("#job-progress", HTMLProgressElement);

/** @param {Job | null} job @returns {boolean} */
function isPaused(job) {
  return job?.state === "paused" || job?.state === "pausing";
}

/** @param {Job | null} job @returns {boolean} */
function isSitting(job) {
  return job?.form.job === "experiment run";
}

/** @param {Job} job @returns {string} */
function describeStep({ form, progress, playing }) {
  if (playing) return `${form.live ? "live, " : ""}on ${playing.route}`;
  if (!progress) return "";
  const left = progress.seconds_left === null ? "" : ` · ${duration(progress.seconds_left)} left`;
  return `${progress.step} · ${Math.min(progress.done + 1, progress.total)} of ${progress.total}${left}`;
}

/** @param {Job} job @returns {string} */
function describeEndedJob(job) {
  const error = job.state === "failed" && job.ending?.error ? `: ${errorText(job.ending.error)}` : "";
  return `${title(job)} · ${stateLamp(job).textContent}${error}`;
}

/** Shows the job that has the rig. While no job runs, it shows how the last job has ended. */
function showCurrent() {
  const job = status.value.current;
  const lastEnded = ended.value[0];
  const state = job ? stateLamp(job) : lamp("", "idle");
  const idleText = lastEnded ? describeEndedJob(lastEnded) : "";

  find("#job-state").className = state.className;
  setText(find("#job-state"), state.textContent);
  setText(find("#job-name"), job ? title(job) : "");
  setText(find("#job-step"), job ? describeStep(job) : idleText);
  find("#job-step").classList.toggle("failed", !job && lastEnded?.state === "failed");
  bar.hidden = !job?.progress || job.playing !== null;
  bar.value = job?.progress ? job.progress.done / Math.max(job.progress.total, 1) : 0;

  find("#pause").hidden = !job?.pausable || job.state === "stopping";
  setText(find("#pause"), isPaused(job) ? "Go on" : "Pause");
  find("#cancel").hidden = !job;

  find("#prompt").hidden = !job?.prompt;
  find("#confirm").hidden = typeof job?.prompt?.number !== "number" && !isSitting(job);
  setText(find("#prompt-text"), job?.prompt?.text ?? "");
}

/** Sends a command to the job that has the rig. @param {string} command @param {object} [body] */
function sendCommand(command, body) {
  runAction(() => post(`jobs/${status.value.current?.id}/${command}`, body));
}

find("#pause").onclick = () => sendCommand(isPaused(status.value.current) ? "resume" : "pause");
find("#cancel").onclick = () => sendCommand("cancel");
find("#confirm").onclick = () => {
  const job = status.value.current;
  if (isSitting(job)) sendCommand("control", { control: "next" });
  else sendCommand("confirm", { number: job?.prompt?.number });
};

/** The Resume button, with a field for the yaw of a real turntable. @param {Job} job @returns {HTMLElement} */
export function resumeForm(job) {
  const yaw = html("input", {
    type: "number",
    step: "any",
    placeholder: "table at, °",
    "aria-label": "The table’s yaw, if aurig asks for it",
  });
  const mayNeedYaw = job.form.job === "measure" && rig.value?.turntable?.kind !== "sim";
  const form = html("form", { class: "row" }, mayNeedYaw && yaw, html("button", { type: "submit" }, "Resume"));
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
    !isQueued && resumeForm(job),
    button(isQueued ? "Remove" : "Dismiss", () => post(`jobs/${job.id}/cancel`)),
  );
}

const waiting = status.part(({ interrupted, queue }) => [...interrupted, ...queue]);
const showWaiting = () => fill(find("#waiting"), ...waiting.value.map(waitingItem));
waiting.watch(showWaiting);
rig.watch(showWaiting);

status.watch(showCurrent);
ended.watch(showCurrent);
status
  .part(({ current }) => current?.warnings ?? [])
  .watch((warnings) => fill(find("#job-warnings"), ...warnings.map((warning) => findingItem(warning, "warn"))));
status
  .part(({ problems }) => problems)
  .watch((problems) =>
    fill(find("#problems"), ...problems.map((message) => findingItem({ code: "", message }, "bad"))),
  );
