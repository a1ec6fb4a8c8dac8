// The sliders and the keys that move a mono source while it plays.

import { post } from "./daemon.js";
import { status } from "./lab.js";
import { find, findAs, runAction, setText } from "./page.js";

/** One press of a key moves the source by this many degrees, as in `aurig play`. */
const STEP_DEGREES = 5;

/** After a slider has been touched, it does not follow the daemon for this long. */
const HOLD_MS = 500;

/** @type {("azimuth" | "elevation")[]} */
const ANGLES = ["azimuth", "elevation"];

/** The job whose source can be moved, or null. */
const movable = status.part(({ current }) => (current?.playing && current.moves ? current : null));

/** The angles that wait for the request under way, or null. @type {Angles | null} */
let unsent = null;
let isSending = false;
/** The timer that runs while the sliders are held, or 0. */
let hold = 0;

/** @param {string} angle @returns {HTMLInputElement} */
function slider(angle) {
  return findAs(`#move-${angle} input`, HTMLInputElement);
}

/** @param {"azimuth" | "elevation"} angle @returns {boolean} */
function canChange(angle) {
  return movable.value?.moves?.[0]?.to[angle] !== undefined;
}

/** Only one request is under way at a time, so that moves cannot overtake each other. @param {Angles} angles */
async function moveTo(angles) {
  unsent = { ...unsent, ...angles };
  if (isSending) return;
  isSending = true;
  while (unsent && movable.value) {
    const control = { control: "move", to: unsent };
    unsent = null;
    await runAction(() => post(`jobs/${movable.value?.id}/control`, control));
  }
  unsent = null;
  isSending = false;
}

function showDirection() {
  for (const angle of ANGLES) {
    const degrees = movable.value?.playing?.direction?.[angle] ?? 0;
    find(`#move-${angle}`).hidden = !canChange(angle);
    setText(find(`#move-${angle} output`), `${Number(degrees.toFixed(1))}°`);
    if (!hold) slider(angle).valueAsNumber = degrees;
  }
}

function holdSliders() {
  clearTimeout(hold);
  hold = setTimeout(() => {
    hold = 0;
    showDirection();
  }, HOLD_MS);
}

for (const angle of ANGLES) {
  slider(angle).oninput = () => {
    holdSliders();
    moveTo({ [angle]: slider(angle).valueAsNumber });
  };
}
movable.watch(showDirection);

/** Moves the source, and returns true, if this is a key for that. @param {string} key @returns {boolean} */
export function moveByKey(key) {
  /** @type {Angles | undefined} */
  const to = {
    j: { azimuth: STEP_DEGREES },
    l: { azimuth: -STEP_DEGREES },
    i: { elevation: STEP_DEGREES },
    k: { elevation: -STEP_DEGREES },
  }[key.toLowerCase()];
  if (!to || !canChange(to.azimuth ? "azimuth" : "elevation")) return false;
  runAction(() => post(`jobs/${movable.value?.id}/control`, { control: "move-by", to }));
  return true;
}
