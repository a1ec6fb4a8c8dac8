// The listener's page. It knows only the screen that the daemon sends, which names no condition.

import { call, Refusal, takeTokenFromLink } from "./daemon.js";
import { draw } from "./fields.js";
import { attempt, button, fill, find, findAll, html, say, typed } from "./page.js";

const RETRY_MS = 1000;

/** The daemon answers within two seconds. */
const PATIENCE_MS = 5000;

const CONFLICT = 409;
const NOTHING_ASKED = { waiting: "Please wait.", finished: "That was all. Thank you.", ready: "", trial: "" };

const send = typed("#send", HTMLButtonElement);

/** @type {ListenerScreen | null} */
let screen = null;

/** The answer so far. @type {(number | null)[]} */
let values = [];

/** The buttons that play a sound. @type {Map<string, HTMLButtonElement>} */
const players = new Map();

/** A tap that comes too late is no error. @param {string} route @param {object} body */
async function tell(route, body) {
  await call(`listener/${route}`, { method: "POST", body: JSON.stringify(body) }).catch((error) => {
    if (!(error instanceof Refusal && error.status === CONFLICT)) throw error;
  });
}

function answer() {
  if (screen?.open && !values.includes(null)) attempt(() => tell("reply", { number: screen?.number, answer: values }));
}

/** @param {string} label @returns {HTMLButtonElement} */
function player(label) {
  const play = () => tell("reply", { number: screen?.number, play: (screen?.sounds.indexOf(label) ?? 0) + 1 });
  const own = players.get(label) ?? button(label, play);
  players.set(label, own);
  return own;
}

/** Options answer at once, and anything else with the button below. @param {ListenerScreen} now */
function layOut(now) {
  const isChoosing = now.fields.every((own) => own.kind === "choice");
  values = now.fields.map(() => null);
  players.clear();
  const fields = now.fields.map((field, n) => {
    const set = (/** @type {number} */ value) => {
      values[n] = value;
      if (isChoosing) answer();
      if (screen) update(screen);
    };
    const isRated = field.kind === "scale" && now.sounds.includes(field.label);
    return draw(field, set, n === 0, isRated ? player(field.label) : undefined);
  });
  fill(find("#fields"), ...fields);
  fill(find("#intervals"), ...now.intervals.map((label) => html("li", {}, label)));
  fill(find("#sounds"));
  // It keeps its place, so that nothing moves under the listener's finger.
  if (now.intervals.length > 0) find("#sounds").append(player("Play again"));
  find("#sounds").append(...now.sounds.filter((own) => !players.has(own)).map(player));
  send.hidden = isChoosing;
  find("#sheet").dataset.number = String(now.number);
}

/** @param {ListenerScreen} now */
function update(now) {
  const isTrial = now.phase === "trial";
  say(find("#question"), now.question || NOTHING_ASKED[now.phase]);
  say(find("#instructions"), now.instructions);
  say(find("#count"), isTrial ? `${now.training ? "Practice · " : ""}${now.done + 1} of ${now.total}` : "");
  typed("#progress", HTMLProgressElement).value = now.done / Math.max(now.total, 1);

  findAll("#intervals li").forEach((own, n) => {
    own.classList.toggle("sounding", n === now.interval);
  });
  for (const [label, own] of players) {
    own.disabled = !now.sounds.includes(label);
    own.ariaPressed = String(label === now.sounds[now.sound ?? -1]);
    if (now.intervals.length > 0) own.style.visibility = own.disabled ? "hidden" : "";
  }
  for (const own of findAll(".options button")) own.toggleAttribute("disabled", !now.open);
  send.disabled = !now.open || values.includes(null);
  const isRating = now.intervals.length === 0 && now.sounds.length > 0;
  say(find("#hint"), isRating && send.disabled ? "Listen to each sound, and set each slider." : "");
}

async function follow() {
  for (let known = ""; ; ) {
    try {
      const response = await call(`listener/screen${known}`, { signal: AbortSignal.timeout(PATIENCE_MS) });
      /** @type {{version: number, screen: ListenerScreen}} */
      const shown = await response.json();
      if (shown.screen.number !== screen?.number) layOut(shown.screen);
      [screen, known] = [shown.screen, `?version=${shown.version}`];
      update(screen);
      find("#lost").hidden = true;
    } catch (error) {
      const isRefused = error instanceof Refusal && error.status === 401;
      say(find("#lost"), `${isRefused ? "This link is no longer valid" : "No connection"}. Please call the operator.`);
      find("#lost").hidden = false;
      known = "";
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
  }
}

const stop = () => attempt(() => tell("stop", {}));
find("#stop").onclick = stop;
send.onclick = answer;

addEventListener("keydown", (event) => {
  const options = find("#fields").children[values.indexOf(null)]?.querySelectorAll(".options button");
  const isOnButton = document.activeElement instanceof HTMLButtonElement;
  const option = options?.[event.key === " " && !isOnButton && options.length === 1 ? 0 : Number(event.key) - 1];
  if (event.repeat) return;
  if (event.key === "Escape") stop();
  else if (event.key === "Enter" && !isOnButton) answer();
  else if (event.key.toLowerCase() === "r") players.get(screen?.sounds[0] ?? "")?.click();
  else if (option instanceof HTMLElement) option.click();
});

addEventListener("hashchange", takeTokenFromLink);
takeTokenFromLink();
follow();
