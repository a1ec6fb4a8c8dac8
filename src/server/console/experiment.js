// Listening tests, as the operator sees them.

import { download, post } from "./daemon.js";
import { busy, connection, paths, rig } from "./lab.js";
import { showLatest } from "./outcome.js";
import { button, fill, find, findAs, html, runAction, setOptions, showError, svg } from "./page.js";

/** The width of the light border that a scanner needs around a QR code, in the code's squares. */
const QUIET_ZONE = 4;

const form = findAs("#experiment-form", HTMLFormElement);
const files = paths(/(?<!rig-copy)\.toml$/i);

/** Lists the TOML files except the rig file and its calibrations, whose names begin with that of the rig file. */
function offerExperiments() {
  const stem = rig.value?.file.replace(/toml$/i, "") ?? "";
  setOptions(
    findAs("[name=file]", HTMLSelectElement, form),
    files.value.filter((path) => !path.startsWith(stem)),
  );
}

files.watch(offerExperiments);
rig.watch(offerExperiments);
paths(/(?<!\.earlier|\.headphones)\.sofa$/i).watch((found) =>
  setOptions(findAs("[name=dataset]", HTMLSelectElement, form), ["", ...found]),
);
busy.watch((isBusy) => {
  findAs("fieldset", HTMLFieldSetElement, form).disabled = isBusy;
});

find("#evaluate").onclick = () =>
  runAction(() => post("jobs", { job: "experiment report", folder: new FormData(form).get("out") }));

/** Shows the link of the listener's page, as text and as a QR code. */
async function showInvitation() {
  /** @type {Invitation} */
  const invitation = await post("invitation", { url: new URL(".", location.href).href });
  const squares = invitation.code.flatMap((row, y) =>
    [...row].map((dark, x) => (dark === "1" ? `M${x} ${y}h1v1h-1z` : "")),
  );
  const side = invitation.code.length + 2 * QUIET_ZONE;
  const code = fill(findAs("#invitation-code", SVGSVGElement), svg("path", { d: squares.join("") }));
  code.setAttribute("viewBox", `${-QUIET_ZONE} ${-QUIET_ZONE} ${side} ${side}`);
  const anchor = findAs("#invitation", HTMLAnchorElement);
  fill(anchor, invitation.link);
  anchor.href = invitation.link;
}

// A daemon that has restarted has a new link.
connection.watch((state) => {
  if (state === "live") showInvitation().catch(showError);
});

/** @param {{report?: string, sheets?: string[]}} result @returns {HTMLElement[]} */
function present({ report, sheets = [] }) {
  const downloadButton = (/** @type {string} */ path) =>
    button(`Download ${path.split("/").pop()}`, () => download(path));
  return [html("div", { class: "row" }, ...(report ? [report, ...sheets] : []).map(downloadButton))];
}

showLatest(find("#experiment-outcome"), "experiment", present);
