// Playback, and the A/B switch between headphones and loudspeakers.

import { post } from "./daemon.js";
import { busy, paths, status } from "./lab.js";
import { moveByKey } from "./move.js";
import { showLatest } from "./outcome.js";
import { button, fill, find, findAll, findAs, html, runAction, setOptions, setText } from "./page.js";

const form = findAs("#listen-form", HTMLFormElement);
const switches = findAs("#switches", HTMLFieldSetElement);
/** The two large buttons that choose the route. */
const pads = findAll(".pad");
/** The job that plays, or null. */
const playback = status.part(({ current }) => (current?.playing ? current : null));

/** @param {string} name @returns {HTMLSelectElement} */
function select(name) {
  return findAs(`[name=${name}]`, HTMLSelectElement, form);
}

/** Shows a checkbox for each file. @param {HTMLElement} group @param {string} name @param {string[]} found */
function setCheckboxes(group, name, found) {
  const ticked = new FormData(form).getAll(name);
  const box = (/** @type {string} */ value) =>
    html("input", { type: "checkbox", name, value, ...(ticked.includes(value) && { checked: "" }) });
  fill(find("div", group), ...found.map((path) => html("label", { class: "choice" }, box(path), path)));
  group.hidden = found.length < 2;
}

paths(/(?<!\.earlier|\.headphones)\.sofa$/i).watch((found) => {
  setOptions(select("dataset"), found);
  setCheckboxes(find("#also"), "also", found);
  find("#no-dataset").hidden = found.length > 0;
});

// The sweep in each run folder is left out, because nobody wants to hear it by accident.
paths(/(?<!\/sweep)\.(wav|flac|aiff?)$/i).watch((found) => {
  setOptions(select("sound"), found);
  setOptions(select("equaliser"), ["", ...found]);
  setCheckboxes(find("#also-sound"), "also_sound", found);
});

/** @param {string} name @returns {HTMLInputElement} */
function input(name) {
  return findAs(`[name=${name}]`, HTMLInputElement, form);
}

/** Disables the fields that do not go with live input or with a layout, so that they are not sent. */
function disableUnusedFields() {
  const isLive = input("live").checked;
  select("sound").disabled = isLive;
  input("loop").disabled = isLive;
  findAs("#also-sound", HTMLFieldSetElement).disabled = isLive;
  input("inputs").disabled = !isLive;
  find("#live-inputs").hidden = !isLive;
  for (const name of ["azimuth", "elevation"]) input(name).disabled = select("layout").value !== "";
}

form.addEventListener("change", disableUnusedFields);
disableUnusedFields();

// The form is disabled while the rig is busy, because playback from the queue would begin by surprise.
busy.watch((isBusy) => {
  findAs("fieldset", HTMLFieldSetElement, form).disabled = isBusy;
});

/** @param {Control} wanted @returns {boolean} */
function isOffered(wanted) {
  return playback.value?.controls.some(({ control, to }) => control === wanted.control && to === wanted.to) ?? false;
}

/** @param {Control} control */
function send(control) {
  if (isOffered(control)) runAction(() => post(`jobs/${playback.value?.id}/control`, control));
}

/** @param {number} pad @returns {Control} */
function padControl(pad) {
  if (playback.value?.form.blind) return { control: pad === 0 ? "a" : "b" };
  return { control: "route", to: pad === 0 ? "headphones" : "speakers" };
}

/**
 * Fills a row with a button for each position or sound. The row stays empty if there is only one.
 * @param {HTMLElement} row @param {string} control @param {unknown[]} names
 */
function setRowButtons(row, control, names) {
  const buttons = names.map((name, n) => button(String(name), () => send({ control, to: n + 1 })));
  if (control === "position") {
    // The keys 1 to 9 choose the first nine positions.
    for (const [n, element] of buttons.slice(0, 9).entries()) element.append(html("kbd", {}, `${n + 1}`));
  }
  fill(row, ...(names.length > 1 ? buttons : []));
}

playback
  .part((job) => job?.form ?? null)
  .watch((job) => {
    setRowButtons(find("#positions"), "position", [job?.dataset, job?.also ?? []].flat());
    setRowButtons(find("#sounds"), "source", [job?.sound, job?.also_sound ?? []].flat());
    switches.disabled = !job;
    // The form's button has just been disabled, and has lost the focus.
    if (job && (document.activeElement === document.body || form.contains(document.activeElement))) switches.focus();
  });

/** @param {Job | null} job */
function updatePads(job) {
  for (const [n, pad] of pads.entries()) {
    const route = job?.form.blind ? ["A", "B"][n] : padControl(n).to;
    const routeName = n === 0 ? "Headphones" : "Loudspeakers";
    const isPlaying = job?.playing?.route === route;
    setText(find("span", pad), job?.form.blind ? "Blind" : routeName);
    pad.ariaPressed = String(isPlaying);
    pad.toggleAttribute("disabled", !isOffered(padControl(n)) && !isPlaying);
  }
}

/** @param {string} row A selector. @param {number | undefined} chosen The button's number, counted from 1. */
function markChosen(row, chosen) {
  for (const [n, element] of findAll(`${row} button`).entries()) element.ariaPressed = String(n + 1 === chosen);
}

playback.watch((job) => {
  updatePads(job);
  for (const element of findAll("[data-control]")) {
    element.toggleAttribute("disabled", !isOffered({ control: element.dataset.control ?? "" }));
  }
  markChosen("#positions", job?.playing?.position);
  markChosen("#sounds", job?.playing?.source);
});

for (const [n, pad] of pads.entries()) pad.onclick = () => send(padControl(n));
for (const element of findAll("[data-control]")) {
  element.onclick = () => send({ control: element.dataset.control ?? "" });
}

/** @param {EventTarget | null} target @param {string} selector @returns {boolean} */
function isOn(target, selector) {
  return target instanceof Element && target.matches(selector);
}

/** Whether a key is meant for the playback. @param {KeyboardEvent} event @returns {boolean} */
function steersPlayback({ target, ctrlKey, metaKey, altKey }) {
  if (find("#listen").hidden || !playback.value) return false;
  return !(ctrlKey || metaKey || altKey || isOn(target, "input:enabled:not([type=range]), select:enabled"));
}

/** The keys are those of `aurig play`. @param {KeyboardEvent} event @returns {Control | undefined} */
function controlFor(event) {
  const { key, target } = event;
  if (!steersPlayback(event)) return;
  if (key === " ") return isOn(target, "button:not(.pad, [role=tab]), summary") ? undefined : { control: "switch" };
  if (/^[1-9]$/.test(key)) return { control: "position", to: Number(key) };
  return {
    a: padControl(0),
    b: padControl(1),
    h: { control: "route", to: "headphones" },
    s: { control: "route", to: "speakers" },
    n: { control: "next" },
    z: { control: "zero" },
    q: { control: "stop" },
  }[key.toLowerCase()];
}

addEventListener("keydown", (event) => {
  if (steersPlayback(event) && moveByKey(event.key)) event.preventDefault();
  const control = controlFor(event);
  if (control) event.preventDefault();
  if (control && !event.repeat) send(control);
});
// Some browsers press the focused button when the space bar is let go.
addEventListener("keyup", (event) => {
  if (controlFor(event)) event.preventDefault();
});

showLatest(find("#listen-outcome"), "play");
