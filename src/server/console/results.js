// The files in the data folder, and the jobs that have ended.

import { resumeForm } from "./activity.js";
import { download, get } from "./daemon.js";
import { ended, listing } from "./lab.js";
import { report, stateLamp, title } from "./outcome.js";
import { button, fill, find, html, runAction, setText } from "./page.js";
import { dateAndTime, size } from "./units.js";

/** Only this many files are listed, the newest. */
const MAX_FILES = 500;

/** @param {Listing["files"][number]} file @returns {HTMLElement} */
function fileItem({ path, bytes, modified }) {
  const save = button("Download", async () => {
    save.textContent = "Fetching…";
    await download(path).finally(() => setText(save, "Download"));
  });
  save.ariaLabel = `Download ${path}`;
  return html(
    "li",
    {},
    html("span", { class: "grow" }, path),
    html("span", { class: "quiet" }, `${size(bytes)} · ${dateAndTime(modified)}`),
    save,
  );
}

/** @param {Job} job @returns {HTMLElement} */
function jobItem(job) {
  const body = html("div", {});
  const summary = html(
    "summary",
    {},
    stateLamp(job),
    html("b", {}, title(job)),
    html("span", { class: "quiet" }, dateAndTime(job.ended)),
  );
  const details = html("details", { class: "grow" }, summary, body);
  details.ontoggle = () => {
    if (details.open) runAction(async () => fill(body, report(await get(`jobs/${job.id}`))));
  };
  return html("li", {}, details, job.resumable && resumeForm(job));
}

listing.watch(({ files, truncated }) => {
  const time = (/** @type {string | null} */ modified) => Date.parse(modified ?? "") || 0;
  const newest = [...files].sort((a, b) => time(b.modified) - time(a.modified)).slice(0, MAX_FILES);
  setText(find("#files-note"), truncated || newest.length < files.length ? `${newest.length} of them` : "");
  fill(find("#files"), ...newest.map(fileItem));
});

ended.watch((jobs) => fill(find("#history"), ...jobs.map(jobItem)));
