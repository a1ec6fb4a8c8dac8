// Listening tests, as the operator sees them.

import { download, post } from "./daemon.js";
import { busy, link, paths, rig } from "./lab.js";
import { showLatest } from "./outcome.js";
import { attempt, button, complain, fill, find, html, offer, svg, typed } from "./page.js";

/** The light modules that a reader needs around a QR code. */
const QUIET_ZONE = 4;

const form = typed("#experiment-form", HTMLFormElement);
const files = paths(/(?<!rig-copy)\.toml$/i);

/** The rig's calibrations are named after it. */
function offerExperiments() {
  const stem = rig.value?.file.replace(/toml$/i, "") ?? "";
  offer(
    typed("[name=file]", HTMLSelectElement, form),
    files.value.filter((path) => !path.startsWith(stem)),
  );
}

files.watch(offerExperiments);
rig.watch(offerExperiments);
paths(/(?<!\.earlier|\.headphones)\.sofa$/i).watch((found) =>
  offer(typed("[name=dataset]", HTMLSelectElement, form), ["", ...found]),
);
busy.watch((isBusy) => {
  typed("fieldset", HTMLFieldSetElement, form).disabled = isBusy;
});

find("#evaluate").onclick = () =>
  attempt(() => post("jobs", { job: "experiment report", folder: new FormData(form).get("out") }));

async function invite() {
  /** @type {Invitation} */
  const invitation = await post("invitation", { url: new URL(".", location.href).href });
  const squares = invitation.code.flatMap((row, y) =>
    [...row].map((dark, x) => (dark === "1" ? `M${x} ${y}h1v1h-1z` : "")),
  );
  const side = invitation.code.length + 2 * QUIET_ZONE;
  const code = fill(typed("#invitation-code", SVGSVGElement), svg("path", { d: squares.join("") }));
  code.setAttribute("viewBox", `${-QUIET_ZONE} ${-QUIET_ZONE} ${side} ${side}`);
  fill(typed("#invitation", HTMLAnchorElement), invitation.link).href = invitation.link;
}

// A daemon that has restarted has a new link.
link.watch((state) => state === "live" && invite().catch(complain));

/** @param {{report?: string, sheets?: string[]}} result @returns {HTMLElement[]} */
function present({ report, sheets = [] }) {
  const save = (/** @type {string} */ path) => button(`Download ${path.split("/").pop()}`, () => download(path));
  return [html("div", { class: "row" }, ...(report ? [report, ...sheets] : []).map(save))];
}

showLatest(find("#experiment-outcome"), "experiment", present);
