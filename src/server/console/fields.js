// Draws the fields of a listener's answer: options, a marker on a circle, and sliders.

import { html, setText, svg } from "./page.js";

/** @typedef {(value: number) => void} Setter */

/** A walk is a list of steps. Each step has x and y in metres, and a yaw. @typedef {[number, number, number][]} Walk */

/** The drawings are 200 units wide and high, with the origin in the middle. */
const VIEW_BOX = "-100 -100 200 200";

/**
 * Draws a walk, with a dot at its start and an arrowhead for the yaw at each step.
 * @param {Walk} walk
 * @param {Walk[]} allWalks The walks of all options, which are drawn to one scale.
 * @returns {Element | false}
 */
function drawWalk(walk, allWalks) {
  if (walk.length === 0) return false;
  const reach = Math.max(0.1, ...allWalks.flat().flatMap(([x, y]) => [Math.abs(x), Math.abs(y)]));
  const points = walk.map(([x, y, yaw]) => ({ x: (-70 * y) / reach, y: (-70 * x) / reach, yaw }));
  const line = svg("polyline", { points: points.map(({ x, y }) => `${x},${y}`).join(" ") });
  const start = points.slice(0, 1).map(({ x, y }) => svg("circle", { cx: x, cy: y, r: 9 }));
  const arrowheads = points.map(({ x, y, yaw }) =>
    svg("path", { class: "nose", d: "M0-26l9 18h-18z", transform: `translate(${x} ${y}) rotate(${-yaw})` }),
  );
  return svg("svg", { class: "walk", viewBox: VIEW_BOX }, line, ...start, ...arrowheads);
}

/** @param {ChoiceField} field @param {Setter} set @param {boolean} isMain @returns {Element} */
function drawChoice({ label, options, drawings }, set, isMain) {
  const buttons = options.map((option, n) =>
    html("button", { type: "button" }, drawWalk(drawings[n] ?? [], drawings), option),
  );
  for (const [n, button] of buttons.entries()) {
    button.onclick = () => {
      for (const other of buttons) other.ariaPressed = String(other === button);
      set(n + 1);
    };
  }
  return html("div", {}, label, html("div", { class: `options ${isMain ? "main" : ""}` }, ...buttons));
}

/**
 * The point of the dial at an azimuth. The front is at the top.
 * @param {number} degrees @param {number} radius @returns {{x: number, y: number}}
 */
function pointOnDial(degrees, radius) {
  const angle = (degrees * Math.PI) / 180;
  return { x: -radius * Math.sin(angle), y: -radius * Math.cos(angle) };
}

/** The same direction, within 180° of `centre`. @param {number} degrees @param {number} centre @returns {number} */
function wrapAround(degrees, centre) {
  return centre + ((((degrees - centre + 180) % 360) + 360) % 360) - 180;
}

/** @param {number} degrees @returns {string} */
function sideName(degrees) {
  if (degrees % 180 === 0) return "";
  return degrees > 0 ? "left" : "right";
}

/** The ticks, the names of the directions and the head. @param {AngleField} field @returns {SVGElement[]} */
function drawDialFace({ range: [low, high], step }) {
  const tickSpacing = step >= 5 ? step : 10;
  const ticks = Array.from({ length: Math.floor((high - low) / tickSpacing) + 1 }, (_, n) => {
    const degrees = low + n * tickSpacing;
    const inner = pointOnDial(degrees, degrees % 30 ? 84 : 78);
    const outer = pointOnDial(degrees, 90);
    return svg("line", { x1: inner.x, y1: inner.y, x2: outer.x, y2: outer.y });
  });
  const names = ["front", "left", "back", "right"].map((name, n) => svg("text", pointOnDial(90 * n, 64), name));
  const head = svg("path", { class: "outline", d: "M-4-16l4-7l4 7a15 16.5 0 1 1-8 0z" });
  return [...ticks, ...names, head];
}

/** A circle on which the listener marks a direction. @param {AngleField} field @param {Setter} set @returns {Element} */
function drawDial(field, set) {
  const [low, high] = field.range;
  const step = field.step;
  const marker = svg("circle", { class: "mark", r: 0 });
  const reading = svg("text", { y: 32 });
  const attributes = { class: "dial", viewBox: VIEW_BOX, tabindex: 0, role: "slider", "aria-label": "Direction" };
  const dial = svg("svg", attributes, ...drawDialFace(field), marker, reading);
  let value = 0;

  /** Moves the marker to the nearest direction that is allowed. @param {number} degrees */
  function moveMarker(degrees) {
    const middle = (low + high) / 2;
    const stepped = low + step * Math.round((wrapAround(degrees, middle) - low) / step);
    value = Math.min(high, Math.max(low, stepped));

    const { x, y } = pointOnDial(value, 87);
    marker.setAttribute("cx", String(x));
    marker.setAttribute("cy", String(y));
    marker.setAttribute("r", "7");
    const shown = Number(wrapAround(value, 0).toFixed(1));
    setText(reading, `${Math.abs(shown)}° ${sideName(shown)}`);
    dial.ariaValueNow = String(shown);
    set(value);
  }

  /** @param {PointerEvent} event */
  function followPointer(event) {
    if (!event.buttons) return;
    const box = dial.getBoundingClientRect();
    const left = box.x + box.width / 2 - event.clientX;
    const up = box.y + box.height / 2 - event.clientY;
    moveMarker((Math.atan2(left, up) * 180) / Math.PI);
  }

  dial.onpointerdown = followPointer;
  dial.onpointermove = followPointer;
  dial.onkeydown = ({ key }) => {
    const turn = { ArrowLeft: step, ArrowRight: -step }[key];
    if (turn) moveMarker(value + turn);
  };
  return dial;
}

/**
 * A slider, which has no value until the listener has touched it.
 * @param {ScaleField} field @param {Setter} set @param {Node} title @returns {Element}
 */
function drawSlider({ label, range: [min, max], step, ends }, set, title) {
  const slider = html("input", { type: "range", class: "unset", min, max, step, "aria-label": label });
  const reading = html("output", {}, "–");
  const takeValue = () => {
    slider.className = "";
    setText(reading, slider.value);
    set(slider.valueAsNumber);
  };
  slider.oninput = takeValue;
  slider.onclick = takeValue;
  const names = html("div", { class: "ends" }, ...ends.map((name) => html("span", {}, name)));
  return html("div", { class: "scale" }, html("span", {}), names, html("span", {}), title, slider, reading);
}

/**
 * @param {Field} field
 * @param {Setter} set Is called with the field's value whenever the listener changes it.
 * @param {boolean} isMain Whether this is the first field, whose options are drawn larger.
 * @param {HTMLElement} [player] The button that plays what a slider rates.
 * @returns {Element}
 */
export function drawField(field, set, isMain, player) {
  if (field.kind === "choice") return drawChoice(field, set, isMain);
  if (field.kind === "angle") return drawDial(field, set);
  return drawSlider(field, set, player ?? html("span", {}, field.label));
}
