// The listener's page. It knows only the screen that the daemon sends, which names no condition.

import { ApiError, CONFLICT, call, takeTokenFromLink, UNAUTHORIZED } from "./daemon.js";
import { drawField } from "./fields.js";
import { button, fill, find, findAll, findAs, html, runAction, setText } from "./page.js";

const RETRY_MS = 1000;

/** The daemon responds within two seconds, so a request that takes this long is lost. */
const TIMEOUT_MS = 5000;

/** What the page says in each phase while it has no question. */
const IDLE_TEXTS = { waiting: "Please wait.", finished: "That was all. Thank you.", ready: "", trial: "" };

const sendButton = findAs("#send", HTMLButtonElement);

/** @type {ListenerScreen | null} */
let screen = null;

/** The answer so far, with one value for each field. @type {(number | null)[]} */
let values = [];

/** The buttons that play a sound, by their labels. @type {Map<string, HTMLButtonElement>} */
const playButtons = new Map();

/**
 * Posts to one of the listener's routes. A conflict only means that a tap came too late, so it is ignored.
 * @param {string} route @param {object} body
 */
async function postAsListener(route, body) {
  await call(`listener/${route}`, { method: "POST", body: JSON.stringify(body) }).catch((error) => {
    if (!(error instanceof ApiError && error.status === CONFLICT)) throw error;
  });
}

/** Sends the answer, if the screen takes one and every field has a value. */
function sendAnswer() {
  if (screen?.open && !values.includes(null))
    runAction(() => postAsListener("reply", { number: screen?.number, answer: values }));
}

/** The button that plays a sound. It is made at its first use. @param {string} label @returns {HTMLButtonElement} */
function playButton(label) {
  const play = () =>
    postAsListener("reply", { number: screen?.number, play: (screen?.sounds.indexOf(label) ?? 0) + 1 });
  const element = playButtons.get(label) ?? button(label, play);
  playButtons.set(label, element);
  return element;
}

/**
 * Builds the page for a new screen. If the screen has only options, choosing them sends the answer at once.
 * Otherwise the listener sends it with the button below the fields.
 * @param {ListenerScreen} now
 */
function layOut(now) {
  const isMultipleChoice = now.fields.every((field) => field.kind === "choice");
  values = now.fields.map(() => null);
  playButtons.clear();
  const fields = now.fields.map((field, n) => {
    const set = (/** @type {number} */ value) => {
      values[n] = value;
      if (isMultipleChoice) sendAnswer();
      if (screen) update(screen);
    };
    const isRated = field.kind === "scale" && now.sounds.includes(field.label);
    return drawField(field, set, n === 0, isRated ? playButton(field.label) : undefined);
  });
  fill(find("#fields"), ...fields);
  fill(find("#intervals"), ...now.intervals.map((label) => html("li", {}, label)));
  fill(find("#sounds"));
  // This button keeps its place while it is hidden, so that nothing moves under the listener's finger.
  if (now.intervals.length > 0) find("#sounds").append(playButton("Play again"));
  find("#sounds").append(...now.sounds.filter((label) => !playButtons.has(label)).map(playButton));
  sendButton.hidden = isMultipleChoice;
  find("#sheet").dataset.number = String(now.number);
}

/** Updates what changes while one screen is shown. @param {ListenerScreen} now */
function update(now) {
  const isTrial = now.phase === "trial";
  setText(find("#question"), now.question || IDLE_TEXTS[now.phase]);
  setText(find("#instructions"), now.instructions);
  setText(find("#count"), isTrial ? `${now.training ? "Practice · " : ""}${now.done + 1} of ${now.total}` : "");
  findAs("#progress", HTMLProgressElement).value = now.done / Math.max(now.total, 1);

  for (const [n, item] of findAll("#intervals li").entries()) item.classList.toggle("sounding", n === now.interval);
  for (const [label, element] of playButtons) {
    element.disabled = !now.sounds.includes(label);
    element.ariaPressed = String(label === now.sounds[now.sound ?? -1]);
    if (now.intervals.length > 0) element.style.visibility = element.disabled ? "hidden" : "";
  }
  for (const option of findAll(".options button")) option.toggleAttribute("disabled", !now.open);
  sendButton.disabled = !now.open || values.includes(null);
  const isRating = now.intervals.length === 0 && now.sounds.length > 0;
  setText(find("#hint"), isRating && sendButton.disabled ? "Listen to each sound, and set each slider." : "");
}

/** Shows each screen that the daemon sends, for as long as the page is open. */
async function followScreens() {
  let query = "";
  for (;;) {
    try {
      const response = await call(`listener/screen${query}`, { signal: AbortSignal.timeout(TIMEOUT_MS) });
      /** @type {{version: number, screen: ListenerScreen}} */
      const shown = await response.json();
      if (shown.screen.number !== screen?.number) layOut(shown.screen);
      screen = shown.screen;
      query = `?version=${shown.version}`;
      update(screen);
      find("#lost").hidden = true;
    } catch (error) {
      const isRefused = error instanceof ApiError && error.status === UNAUTHORIZED;
      setText(
        find("#lost"),
        `${isRefused ? "This link is no longer valid" : "No connection"}. Please call the operator.`,
      );
      find("#lost").hidden = false;
      query = "";
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
  }
}

const stop = () => runAction(() => postAsListener("stop", {}));
find("#stop").onclick = stop;
sendButton.onclick = sendAnswer;

/**
 * The option that a key chooses, in the first field that has no value. A digit chooses the option with
 * that number, and the space bar chooses an only option.
 * @param {string} key @param {boolean} isOnButton @returns {Element | undefined}
 */
function optionForKey(key, isOnButton) {
  const options = find("#fields").children[values.indexOf(null)]?.querySelectorAll(".options button");
  if (key === " " && !isOnButton && options?.length === 1) return options[0];
  return options?.[Number(key) - 1];
}

addEventListener("keydown", (event) => {
  if (event.repeat) return;
  const isOnButton = document.activeElement instanceof HTMLButtonElement;
  const option = optionForKey(event.key, isOnButton);
  if (event.key === "Escape") stop();
  else if (event.key === "Enter" && !isOnButton) sendAnswer();
  else if (event.key.toLowerCase() === "r") playButtons.get(screen?.sounds[0] ?? "")?.click();
  else if (option instanceof HTMLElement) option.click();
});

addEventListener("hashchange", takeTokenFromLink);
takeTokenFromLink();
followScreens();
