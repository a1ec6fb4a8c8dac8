// The wiring check and its findings.

import { findingItem, showLatest } from "./outcome.js";
import { find, html } from "./page.js";

/** @param {{passed: boolean, findings: Finding[]}} result @returns {HTMLElement[]} */
function present({ passed, findings }) {
  const count = `${findings.length} ${findings.length === 1 ? "finding" : "findings"}`;
  return [
    html("p", { class: `verdict ${passed ? "good" : "bad"}` }, findings.length > 0 ? count : "No fault found"),
    html(
      "ul",
      { class: "findings" },
      ...findings.map((finding) => findingItem(finding, finding.spoils === false ? "warn" : "bad")),
    ),
  ];
}

showLatest(find("#check-outcome"), "check", present);
