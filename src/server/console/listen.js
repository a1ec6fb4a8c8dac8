// Playback, and the A/B switch between headphones and loudspeakers.

import { post } from "./daemon.js";
import { busy, paths, status } from "./lab.js";
import { showLatest } from "./outcome.js";
import { attempt, button, fill, find, findAll, html, offer, say, typed } from "./page.js";

const form = typed("#listen-form", HTMLFormElement);
const desk = typed("#desk", HTMLFieldSetElement);
const pads = findAll(".pad");
const playback = status.part(({ current }) => (current?.playing ? current : null));

/** @param {string} name @returns {HTMLSelectElement} */
function select(name) {
  return typed(`[name=${name}]`, HTMLSelectElement, form);
}

/** @param {HTMLElement} group @param {string} name @param {string[]} found */
function offerSeveral(group, name, found) {
  const ticked = new FormData(form).getAll(name);
  const box = (/** @type {string} */ value) =>
    html("input", { type: "checkbox", name, value, ...(ticked.includes(value) && { checked: "" }) });
  fill(find("div", group), ...found.map((path) => html("label", { class: "choice" }, box(path), path)));
  group.hidden = found.length < 2;
}

paths(/(?<!\.earlier|\.headphones)\.sofa$/i).watch((found) => {
  offer(select("dataset"), found);
  offerSeveral(find("#also"), "also", found);
  find("#no-dataset").hidden = found.length > 0;
});

// Every run folder has its sweep, which nobody wants to hear by accident.
paths(/(?<!\/sweep)\.(wav|flac|aiff?)$/i).watch((found) => {
  offer(select("sound"), found);
  offer(select("equaliser"), ["", ...found]);
  offerSeveral(find("#also-sound"), "also_sound", found);
});

// Playback that waited in the queue would begin by surprise.
busy.watch((is) => {
  typed("fieldset", HTMLFieldSetElement, form).disabled = is;
});

/** @param {Control} wanted @returns {boolean} */
function isOffered(wanted) {
  return playback.value?.controls.some((own) => own.control === wanted.control && own.to === wanted.to) ?? false;
}

/** @param {Control} control */
function send(control) {
  if (isOffered(control)) attempt(() => post(`jobs/${playback.value?.id}/control`, control));
}

/** @param {number} pad @returns {Control} */
function padControl(pad) {
  if (playback.value?.form.blind) return { control: pad === 0 ? "a" : "b" };
  return { control: "route", to: pad === 0 ? "headphones" : "speakers" };
}

/** @param {HTMLElement} row @param {string} control @param {unknown[]} names */
function offerRow(row, control, names) {
  const buttons = names.map((name, n) => button(String(name), () => send({ control, to: n + 1 })));
  if (control === "position") buttons.slice(0, 9).forEach((own, n) => void own.append(html("kbd", {}, `${n + 1}`)));
  fill(row, ...(names.length > 1 ? buttons : []));
}

playback
  .part((job) => job?.form ?? null)
  .watch((job) => {
    offerRow(find("#positions"), "position", [job?.dataset, job?.also ?? []].flat());
    offerRow(find("#sounds"), "source", [job?.sound, job?.also_sound ?? []].flat());
    desk.disabled = !job;
    // The form's button has just been disabled, and has lost the focus.
    if (job && (document.activeElement === document.body || form.contains(document.activeElement))) desk.focus();
  });

playback.watch((job) => {
  pads.forEach((pad, n) => {
    const route = job?.form.blind ? ["A", "B"][n] : padControl(n).to;
    say(find("span", pad), job?.form.blind ? "Blind" : n === 0 ? "Headphones" : "Loudspeakers");
    pad.ariaPressed = String(job?.playing?.route === route);
    pad.toggleAttribute("disabled", !isOffered(padControl(n)) && job?.playing?.route !== route);
  });
  for (const own of findAll("[data-control]")) {
    own.toggleAttribute("disabled", !isOffered({ control: own.dataset.control ?? "" }));
  }
  for (const [row, chosen] of [
    ["#positions", job?.playing?.position],
    ["#sounds", job?.playing?.source],
  ]) {
    findAll(`${row} button`).forEach((own, n) => {
      own.ariaPressed = String(n + 1 === chosen);
    });
  }
});

pads.forEach((pad, n) => {
  pad.onclick = () => send(padControl(n));
});
for (const own of findAll("[data-control]")) own.onclick = () => send({ control: own.dataset.control ?? "" });

/** The keys are those of `aurig play`. @param {KeyboardEvent} event @returns {Control | undefined} */
function controlFor({ key, target, ctrlKey, metaKey, altKey }) {
  const isOn = (/** @type {string} */ selector) => target instanceof Element && target.matches(selector);
  if (
    find("#listen").hidden ||
    !playback.value ||
    ctrlKey ||
    metaKey ||
    altKey ||
    isOn("input:enabled, select:enabled")
  )
    return;
  if (key === " ") return isOn("button:not(.pad, [role=tab]), summary") ? undefined : { control: "switch" };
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
  const control = controlFor(event);
  if (control) event.preventDefault();
  if (control && !event.repeat) send(control);
});
// Some browsers press the focused button when the space bar is let go.
addEventListener("keyup", (event) => controlFor(event) && event.preventDefault());

showLatest(find("#listen-outcome"), "play");
