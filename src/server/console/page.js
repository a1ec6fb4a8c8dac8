// Helpers that find and make elements. Text enters the page only through text nodes, so a name is
// never read as HTML.

/** @typedef {Node | string | false | null | undefined} Child */
/** @typedef {Record<string, string | number>} Attributes */

/**
 * Finds an element, and fails unless it has the given type.
 * @template {Element} T @param {string} selector @param {new () => T} type @param {ParentNode} [within] @returns {T}
 */
export function findAs(selector, type, within = document) {
  const found = within.querySelector(selector);
  if (found instanceof type) return found;
  throw new Error(`The page has no ${selector}`);
}

/** @param {string} selector @param {ParentNode} [within] @returns {HTMLElement} */
export function find(selector, within) {
  return findAs(selector, HTMLElement, within);
}

/** @param {string} selector @returns {HTMLElement[]} */
export function findAll(selector) {
  return [...document.querySelectorAll(selector)].filter((element) => element instanceof HTMLElement);
}

/**
 * Replaces the children of an element. A child that is empty, false or null is left out.
 * @template {Element} T @param {T} parent @param {Child[]} children @returns {T}
 */
export function fill(parent, ...children) {
  parent.replaceChildren(...children.flatMap((child) => (child ? [child] : [])));
  return parent;
}

/** @template {Element} T @param {T} element @param {Attributes} attributes @returns {T} */
function withAttributes(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag @param {Attributes} attributes @param {Child[]} children @returns {HTMLElementTagNameMap[Tag]}
 */
export function html(tag, attributes, ...children) {
  return fill(withAttributes(document.createElement(tag), attributes), ...children);
}

/** @param {string} tag @param {Attributes} attributes @param {Child[]} children @returns {SVGElement} */
export function svg(tag, attributes, ...children) {
  return fill(withAttributes(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes), ...children);
}

/**
 * Sets the text only if it differs, because a screen reader repeats an alert whenever its text is set.
 * @param {Element} element @param {string} text
 */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** Shows an error until the user closes it, or until the next action. @param {unknown} error */
export function showError(error) {
  setText(find("#notice-text"), error instanceof Error ? error.message : String(error));
  find("#notice").hidden = false;
}

export function hideError() {
  find("#notice").hidden = true;
}

/** Runs something that the user has asked for, and shows its error if it fails. @param {() => unknown} action */
export async function runAction(action) {
  hideError();
  try {
    await action();
  } catch (error) {
    showError(error);
  }
}

/** @param {string} label @param {() => unknown} action @returns {HTMLButtonElement} */
export function button(label, action) {
  const element = html("button", { type: "button" }, label);
  element.onclick = () => runAction(action);
  return element;
}

/**
 * Runs `action` when the form is submitted. A second submission is ignored while the first is under way.
 * @param {HTMLFormElement} form @param {() => unknown} action
 */
export function onSubmit(form, action) {
  form.onsubmit = async (event) => {
    event.preventDefault();
    if (form.ariaBusy === "true") return;
    form.ariaBusy = "true";
    await runAction(action);
    form.ariaBusy = null;
  };
}

/**
 * The job that a form describes. Empty fields are left to the daemon's defaults, and a name that
 * occurs more than once gives a list.
 * @param {HTMLFormElement} form @returns {JobJson}
 */
export function jobFromForm(form) {
  const data = new FormData(form);
  // The property `form.dataset` is hidden by a field that is named `dataset`.
  /** @type {JobJson} */
  const job = { job: form.getAttribute("data-job") ?? "" };
  for (const key of data.keys()) {
    const values = data.getAll(key).filter((value) => String(value).trim() !== "");
    const isFlag = form.querySelector(`[name="${key}"][type=checkbox]:not([value])`) !== null;
    if (values.length === 0) continue;
    if (isFlag) job[key] = true;
    else job[key] = values.length > 1 ? values : values[0];
  }
  return job;
}

/**
 * Replaces the options of a list. The chosen value stays chosen if it is still among them.
 * @param {HTMLSelectElement} select @param {string[]} values
 */
export function setOptions(select, values) {
  const current = [...select.options].map((option) => option.value);
  if (JSON.stringify(values) === JSON.stringify(current)) return;
  const chosen = select.value;
  fill(select, ...values.map((value) => new Option(value || "none", value, false, value === chosen)));
}

/** @param {[string, string][]} pairs Each pair is a label and its value. @returns {HTMLElement} */
export function readouts(pairs) {
  const readout = (/** @type {[string, string]} */ [label, value]) =>
    html("div", {}, html("dt", {}, label), html("dd", {}, value));
  return html("dl", { class: "readouts" }, ...pairs.map(readout));
}

/** A word beside a coloured dot. @param {"good" | "warn" | "bad" | "busy" | ""} tone @param {string} text @returns {HTMLElement} */
export function lamp(tone, text) {
  return html("span", { class: `lamp ${tone}` }, text);
}
