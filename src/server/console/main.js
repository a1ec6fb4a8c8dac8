// The frame of the console: the link, the stop button and the tabs.

import "./activity.js";
import "./calibrate.js";
import "./check.js";
import "./experiment.js";
import "./latency.js";
import "./listen.js";
import "./measure.js";
import "./meters.js";
import "./results.js";
import "./room.js";
import { get, post, takeTokenFromLink, useToken } from "./daemon.js";
import { connect, link, refreshFiles, rig } from "./lab.js";
import { attempt, find, findAll, jobOf, onSubmit, say, typed } from "./page.js";

/** After this time the user is told to stop the rig in another way. */
const STOP_PATIENCE_MS = 2000;

const LINKS = {
  connecting: ["", "Connecting"],
  live: ["good", "Connected"],
  lost: ["bad", "Connection lost"],
  refused: ["warn", "Token needed"],
};

function stop() {
  attempt(async () => {
    // The call is not withdrawn: a late stop is better than none.
    const late = new Promise((_, reject) => setTimeout(reject, STOP_PATIENCE_MS));
    await Promise.race([post("stop"), late]).catch(() => {
      throw new Error("The rig has not confirmed the stop. Switch it off by hand if need be.");
    });
  });
}

find("#stop").onclick = stop;
find("#notice-close").onclick = () => attempt(() => {});
addEventListener("keydown", (event) => event.key === "Escape" && !event.repeat && stop(), { capture: true });

link.watch((state) => {
  const [tone, text = ""] = LINKS[state];
  find("#link").className = `lamp ${tone}`;
  say(find("#link"), text);
  find("#lost").hidden = state !== "lost";
  find("#entry").hidden = state !== "refused";
  find("#instrument").hidden = state === "refused";
  find("#instrument").classList.toggle("stale", state !== "live");
});

rig.watch((own) => {
  if (!own) return;
  const host = own.host === "sim" ? "simulated" : own.host;
  const facts = [host, `${own.sample_rate / 1000} kHz`, `${own.speakers.length} loudspeakers`];
  document.title = `${own.name} – aurig`;
  say(find("#rig-name"), own.name);
  say(find("#rig-facts"), facts.join(" · "));
});

const entry = typed("#entry", HTMLFormElement);
onSubmit(entry, async () => {
  useToken(String(new FormData(entry).get("token")));
  entry.reset();
  await get("status");
});

for (const form of findAll("form[data-job]")) {
  if (form instanceof HTMLFormElement) onSubmit(form, () => post("jobs", jobOf(form)));
}

const tabs = findAll("[role=tab]");

/** @param {number} chosen */
function showTab(chosen) {
  tabs.forEach((tab, n) => {
    tab.ariaSelected = String(n === chosen);
    tab.tabIndex = n === chosen ? 0 : -1;
    find(`#${tab.getAttribute("aria-controls")}`).hidden = n !== chosen;
  });
  sessionStorage.setItem("tab", String(chosen));
  // Files are also put into the data folder by hand.
  if (link.value === "live") refreshFiles();
}

tabs.forEach((tab, n) => {
  tab.onclick = () => showTab(n);
  tab.onkeydown = (event) => {
    const step = { ArrowRight: 1, ArrowLeft: tabs.length - 1 }[event.key];
    if (!step) return;
    showTab((n + step) % tabs.length);
    tabs[(n + step) % tabs.length]?.focus();
  };
});

showTab(Number(sessionStorage.getItem("tab")));
addEventListener("hashchange", takeTokenFromLink);
takeTokenFromLink();
connect();
