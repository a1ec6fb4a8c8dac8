// Finding and making elements. Text enters the page only through text nodes, so a name stays a name.

/** @typedef {Node | string | false | null | undefined} Child */
/** @typedef {Record<string, string | number>} Attributes */

/** @template {Element} T @param {string} selector @param {new () => T} type @param {ParentNode} [within] @returns {T} */
export function typed(selector, type, within = document) {
  const found = within.querySelector(selector);
  if (found instanceof type) return found;
  throw new Error(`The page has no ${selector}`);
}

/** @param {string} selector @param {ParentNode} [within] @returns {HTMLElement} */
export function find(selector, within) {
  return typed(selector, HTMLElement, within);
}

/** @param {string} selector @returns {HTMLElement[]} */
export function findAll(selector) {
  return [...document.querySelectorAll(selector)].filter((own) => own instanceof HTMLElement);
}

/** @template {Element} T @param {T} parent @param {Child[]} children @returns {T} */
export function fill(parent, ...children) {
  parent.replaceChildren(...children.flatMap((child) => (child ? [child] : [])));
  return parent;
}

/** @template {Element} T @param {T} own @param {Attributes} attributes @returns {T} */
function marked(own, attributes) {
  for (const [name, value] of Object.entries(attributes)) own.setAttribute(name, String(value));
  return own;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag @param {Attributes} attributes @param {Child[]} children @returns {HTMLElementTagNameMap[Tag]}
 */
export function html(tag, attributes, ...children) {
  return fill(marked(document.createElement(tag), attributes), ...children);
}

/** @param {string} tag @param {Attributes} attributes @param {Child[]} children @returns {SVGElement} */
export function svg(tag, attributes, ...children) {
  return fill(marked(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes), ...children);
}

/** A screen reader repeats an alert whenever its text is set. @param {Element} own @param {string} text */
export function say(own, text) {
  if (own.textContent !== text) own.textContent = text;
}

/** Shows an error until it is closed, or until the next action. @param {unknown} error */
export function complain(error) {
  say(find("#notice-text"), error instanceof Error ? error.message : String(error));
  find("#notice").hidden = false;
}

/** @param {() => unknown} action */
export async function attempt(action) {
  find("#notice").hidden = true;
  try {
    await action();
  } catch (error) {
    complain(error);
  }
}

/** @param {string} label @param {() => unknown} action @returns {HTMLButtonElement} */
export function button(label, action) {
  const own = html("button", { type: "button" }, label);
  own.onclick = () => attempt(action);
  return own;
}

/** It takes no second submission while the first is under way. @param {HTMLFormElement} form @param {() => unknown} action */
export function onSubmit(form, action) {
  form.onsubmit = async (event) => {
    event.preventDefault();
    if (form.ariaBusy === "true") return;
    form.ariaBusy = "true";
    await attempt(action);
    form.ariaBusy = null;
  };
}

/**
 * The job that a form describes. Empty fields are left to the daemon's defaults, and a name that
 * occurs more than once gives a list.
 * @param {HTMLFormElement} form @returns {Form}
 */
export function jobOf(form) {
  const data = new FormData(form);
  // A field that is named `dataset` hides the form's own.
  /** @type {Form} */
  const job = { job: form.getAttribute("data-job") ?? "" };
  for (const key of data.keys()) {
    const values = data.getAll(key).filter((value) => String(value).trim() !== "");
    const isFlag = form.querySelector(`[name="${key}"][type=checkbox]:not([value])`) !== null;
    if (values.length > 0) job[key] = isFlag || (values.length > 1 ? values : values[0]);
  }
  return job;
}

/** Keeps the choice if it is still there. @param {HTMLSelectElement} select @param {string[]} values */
export function offer(select, values) {
  if (JSON.stringify(values) === JSON.stringify([...select.options].map((own) => own.value))) return;
  const chosen = select.value;
  fill(select, ...values.map((value) => new Option(value || "none", value, false, value === chosen)));
}

/** @param {[string, string][]} pairs Each a label and its value. @returns {HTMLElement} */
export function readouts(pairs) {
  const one = (/** @type {[string, string]} */ [label, value]) =>
    html("div", {}, html("dt", {}, label), html("dd", {}, value));
  return html("dl", { class: "readouts" }, ...pairs.map(one));
}

/** @param {"good" | "warn" | "bad" | "busy" | ""} tone @param {string} text @returns {HTMLElement} */
export function lamp(tone, text) {
  return html("span", { class: `lamp ${tone}` }, text);
}
