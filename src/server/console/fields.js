// The fields of a listener's answer: options, a marker on a circle, and sliders.

import { html, say, svg } from "./page.js";

/** @typedef {(value: number) => void} Setter */

/**
 * A dot where it begins, and a nose at each of its places. All are drawn to one scale.
 * @param {[number, number, number][]} places @param {[number, number, number][][]} all @returns {Element | false}
 */
function walk(places, all) {
  const reach = Math.max(0.1, ...all.flat().flatMap(([x, y]) => [Math.abs(x), Math.abs(y)]));
  const points = places.map(([x, y, yaw]) => ({ x: (-70 * y) / reach, y: (-70 * x) / reach, yaw }));
  const nose = (/** @type {typeof points[number]} */ { x, y, yaw }) =>
    svg("path", { class: "nose", d: "M0-26l9 18h-18z", transform: `translate(${x} ${y}) rotate(${-yaw})` });
  const way = svg("polyline", { points: points.map(({ x, y }) => `${x},${y}`).join(" ") });
  const start = points.slice(0, 1).map(({ x, y }) => svg("circle", { cx: x, cy: y, r: 9 }));
  return (
    places.length > 0 && svg("svg", { class: "walk", viewBox: "-100 -100 200 200" }, way, ...start, ...points.map(nose))
  );
}

/** @param {ChoiceField} field @param {Setter} set @param {boolean} isMain @returns {Element} */
function choice({ label, options, drawings }, set, isMain) {
  const buttons = options.map((option, n) =>
    html("button", { type: "button" }, walk(drawings[n] ?? [], drawings), option),
  );
  buttons.forEach((own, n) => {
    own.onclick = () => {
      for (const other of buttons) other.ariaPressed = String(other === own);
      set(n + 1);
    };
  });
  return html("div", {}, label, html("div", { class: `options ${isMain ? "main" : ""}` }, ...buttons));
}

/** The front is at the top. @param {number} degrees @param {number} radius @returns {[number, number]} */
function place(degrees, radius) {
  const angle = (degrees * Math.PI) / 180;
  return [-radius * Math.sin(angle), -radius * Math.cos(angle)];
}

/** @param {AngleField} field @param {Setter} set @returns {Element} */
function dial({ range: [low, high], step }, set) {
  const apart = step >= 5 ? step : 10;
  const ticks = Array.from({ length: Math.floor((high - low) / apart) + 1 }, (_, n) => {
    const degrees = low + n * apart;
    const [[x1, y1], [x2, y2]] = [place(degrees, degrees % 30 ? 84 : 78), place(degrees, 90)];
    return svg("line", { x1, y1, x2, y2 });
  });
  const names = ["front", "left", "back", "right"].map((name, n) => {
    const [x, y] = place(90 * n, 64);
    return svg("text", { x, y }, name);
  });
  const head = svg("path", { class: "outline", d: "M-4-16l4-7l4 7a15 16.5 0 1 1-8 0z" });
  const [mark, reading] = [svg("circle", { class: "mark", r: 0 }), svg("text", { y: 32 })];
  const attributes = {
    class: "dial",
    viewBox: "-100 -100 200 200",
    tabindex: 0,
    role: "slider",
    "aria-label": "Direction",
  };
  const own = svg("svg", attributes, ...ticks, ...names, head, mark, reading);

  let value = 0;
  const middle = (low + high) / 2;
  const near = (/** @type {number} */ degrees, /** @type {number} */ centre) =>
    centre + ((((degrees - centre + 180) % 360) + 360) % 360) - 180;
  /** @param {number} degrees */
  const put = (degrees) => {
    const stepped = low + step * Math.round((near(degrees, middle) - low) / step);
    value = Math.min(high, Math.max(low, stepped));
    const [[x, y], shown] = [place(value, 87), Number(near(value, 0).toFixed(1))];
    for (const [name, number] of Object.entries({ cx: x, cy: y, r: 7 })) mark.setAttribute(name, String(number));
    say(reading, `${Math.abs(shown)}° ${shown % 180 === 0 ? "" : shown > 0 ? "left" : "right"}`);
    own.ariaValueNow = String(shown);
    set(value);
  };
  /** @param {PointerEvent} event */
  const point = (event) => {
    const box = own.getBoundingClientRect();
    const [left, up] = [box.x + box.width / 2 - event.clientX, box.y + box.height / 2 - event.clientY];
    if (event.buttons) put((Math.atan2(left, up) * 180) / Math.PI);
  };
  own.onpointerdown = point;
  own.onpointermove = point;
  own.onkeydown = ({ key }) => {
    const turn = { ArrowLeft: step, ArrowRight: -step }[key];
    if (turn) put(value + turn);
  };
  return own;
}

/** It counts only once it has been touched. @param {ScaleField} field @param {Setter} set @param {Node} title @returns {Element} */
function scale({ label, range: [min, max], step, ends }, set, title) {
  const slider = html("input", { type: "range", class: "unset", min, max, step, "aria-label": label });
  const reading = html("output", {}, "–");
  const take = () => {
    slider.className = "";
    say(reading, slider.value);
    set(slider.valueAsNumber);
  };
  slider.oninput = take;
  slider.onclick = take;
  const names = html("div", { class: "ends" }, ...ends.map((own) => html("span", {}, own)));
  return html("div", { class: "scale" }, html("span", {}), names, html("span", {}), title, slider, reading);
}

/**
 * @param {Field} field @param {Setter} set @param {boolean} isMain
 * @param {HTMLElement} [player] The button that plays what a slider rates.
 * @returns {Element}
 */
export function draw(field, set, isMain, player) {
  if (field.kind === "choice") return choice(field, set, isMain);
  if (field.kind === "angle") return dial(field, set);
  return scale(field, set, player ?? html("span", {}, field.label));
}
