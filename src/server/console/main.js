// The frame of the console: the state of the connection, the stop button and the tabs.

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
import { connect, connection, refreshFiles, rig } from "./lab.js";
import { find, findAll, findAs, hideError, jobFromForm, onSubmit, runAction, setText } from "./page.js";

/** After this time the user is told to stop the rig in another way. */
const STOP_TIMEOUT_MS = 2000;

const CONNECTION_LAMPS = {
  connecting: { tone: "", text: "Connecting" },
  live: { tone: "good", text: "Connected" },
  lost: { tone: "bad", text: "Connection lost" },
  refused: { tone: "warn", text: "Token needed" },
};

function stop() {
  runAction(async () => {
    // The request goes on after the timeout, because a late stop is better than none.
    const timeout = new Promise((_, reject) => setTimeout(reject, STOP_TIMEOUT_MS));
    await Promise.race([post("stop"), timeout]).catch(() => {
      throw new Error("The rig has not confirmed the stop. Switch it off by hand if need be.");
    });
  });
}

find("#stop").onclick = stop;
find("#notice-close").onclick = hideError;

/** @param {KeyboardEvent} event */
function stopOnEscape(event) {
  if (event.key === "Escape" && !event.repeat) stop();
}

addEventListener("keydown", stopOnEscape, { capture: true });

connection.watch((state) => {
  const { tone, text } = CONNECTION_LAMPS[state];
  find("#link").className = `lamp ${tone}`;
  setText(find("#link"), text);
  find("#lost").hidden = state !== "lost";
  find("#entry").hidden = state !== "refused";
  find("#instrument").hidden = state === "refused";
  find("#instrument").classList.toggle("stale", state !== "live");
});

rig.watch((description) => {
  if (!description) return;
  const host = description.host === "sim" ? "simulated" : description.host;
  const count = description.speakers.length;
  const facts = [host, `${description.sample_rate / 1000} kHz`, count ? `${count} loudspeakers` : "headphones only"];
  document.title = `${description.name} – aurig`;
  setText(find("#rig-name"), description.name);
  setText(find("#rig-facts"), facts.join(" · "));
});

const tokenForm = findAs("#entry", HTMLFormElement);
onSubmit(tokenForm, async () => {
  useToken(String(new FormData(tokenForm).get("token")));
  tokenForm.reset();
  await get("status");
});

for (const form of findAll("form[data-job]")) {
  if (form instanceof HTMLFormElement) onSubmit(form, () => post("jobs", jobFromForm(form)));
}

const tabs = findAll("[role=tab]");

/** @param {number} chosen */
function showTab(chosen) {
  for (const [n, tab] of tabs.entries()) {
    tab.ariaSelected = String(n === chosen);
    tab.tabIndex = n === chosen ? 0 : -1;
    find(`#${tab.getAttribute("aria-controls")}`).hidden = n !== chosen;
  }
  sessionStorage.setItem("tab", String(chosen));
  // People also put files into the data folder by hand, which the daemon does not report.
  if (connection.value === "live") refreshFiles();
}

for (const [n, tab] of tabs.entries()) {
  tab.onclick = () => showTab(n);
  tab.onkeydown = (event) => {
    const step = { ArrowRight: 1, ArrowLeft: tabs.length - 1 }[event.key];
    if (!step) return;
    const neighbour = (n + step) % tabs.length;
    showTab(neighbour);
    tabs[neighbour]?.focus();
  };
}

showTab(Number(sessionStorage.getItem("tab")));
addEventListener("hashchange", takeTokenFromLink);
takeTokenFromLink();
connect();
