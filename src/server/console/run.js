// Shows the quality map of a run, and plots the response that is chosen in the map.

import { ApiError, get, NOT_FOUND } from "./daemon.js";
import { coalesced, ended, paths, refreshFiles, status } from "./lab.js";
import { MapDisplay } from "./map.js";
import { find, findAs, setOptions, setText } from "./page.js";
import { drawPlot } from "./plot.js";
import { degrees, fixed } from "./units.js";

const runs = findAs("#map-run", HTMLSelectElement);
const positions = findAs("#map-position", HTMLSelectElement);
const folders = paths(/(^|\/)run\.json$/).part((found) =>
  found.map((path) => path.replace(/\/?run\.json$/, "") || "."),
);

/** The run that the map shows. @type {{folder: string, position?: string} | null} */
let shown = null;

/** Names the take that the plots show, so that the daemon deconvolves each take only once. */
let plotted = "";

const showResponse = coalesced(async () => {
  const { map, chosen } = display;
  const run = shown;
  const column = map?.yaws.find(({ yaw }) => yaw === chosen?.yaw);
  const snr = column?.snr_db[chosen?.speaker ?? 0];
  find("#response").hidden = snr === undefined;
  if (!run || !map || !chosen || !column) {
    setText(find("#map-cell"), map ? "Choose a cell to see its response." : "There is no run yet.");
    return;
  }
  const facts = [snr === undefined ? "no take" : `${fixed(snr, 1)} dB`, column.state, column.finding?.message];
  setText(
    find("#map-cell"),
    `${map.speakers[chosen.speaker]} at yaw ${degrees(chosen.yaw)}: ${facts.filter(Boolean).join(" · ")}`,
  );

  const query = {
    folder: run.folder,
    position: String(map.position),
    yaw: `${chosen.yaw}`,
    speaker: `${chosen.speaker + 1}`,
  };
  const take = JSON.stringify([query, column]);
  if (snr === undefined || take === plotted) return;
  find("#response").classList.add("stale");
  plotResponses(await get("runs/response", query));
  find("#response").classList.remove("stale");
  plotted = take;
});

const display = new MapDisplay(findAs("#map", HTMLCanvasElement), showResponse);

/** @param {Responses} responses */
function plotResponses({ sample_rate, early_start, decay_step, hertz, microphones }) {
  const ms = (/** @type {number} */ sample) => (1000 * sample) / sample_rate;
  /**
   * @param {string} title @param {"early" | "decay_db" | "spectrum_db"} curve
   * @param {(n: number) => number} abscissa Gives the time or the frequency of the nth value.
   * @param {number} [depth] The range of levels to show, in dB. Without it, the values are amplitudes.
   */
  const plot = (title, curve, abscissa, depth) => {
    const values = microphones.flatMap((microphone) => microphone[curve]);
    // The top of the plot leaves a little room above the highest value.
    let top = depth ? -Infinity : 1e-9;
    for (const value of values) top = Math.max(top, depth ? value + 3 : 1.1 * Math.abs(value));
    const log = curve === "spectrum_db";
    const last = values.length / microphones.length - 1;
    drawPlot(find(`#${curve.replace("_db", "")}`), {
      title,
      x: { label: log ? "Hz" : "ms", range: [abscissa(0), abscissa(last)], log },
      y: { label: depth ? "dB" : "gain", range: [depth ? top - depth : -top, top] },
      lines: microphones.map((microphone) => ({
        name: microphone.name,
        points: microphone[curve].map((value, n) => [abscissa(n), value]),
      })),
    });
  };
  plot("Arrival", "early", (n) => ms(early_start + n));
  plot("Decay", "decay_db", (n) => ms(n * decay_step), 100);
  plot("Spectrum", "spectrum_db", (n) => hertz[n] ?? 0, 50);
}

const showMap = coalesced(async () => {
  const run = shown;
  /** @type {QualityMap | null} */
  const map = run && (await get("runs/map", run).catch(ignoreMissingRun));
  if (run !== shown) return;
  // A run has no folder until its job has made one.
  if (map && run && !folders.value.includes(run.folder)) await refreshFiles();
  setOptions(runs, folders.value);
  runs.value = run?.folder ?? "";
  runs.hidden = runs.length === 0;
  setOptions(positions, map?.positions.map(String) ?? []);
  positions.value = String(map?.position);
  positions.hidden = positions.length < 2;

  const done = map?.yaws.filter(({ state }) => state === "measured").length;
  setText(find("#map-count"), map ? `${done} of ${map.yaws.length} yaws` : "");
  display.show(map);
  showResponse();
});

/**
 * A missing run is no error, and neither is a run that cannot be read while a job may be creating it.
 * @param {unknown} error @returns {null}
 */
function ignoreMissingRun(error) {
  if (error instanceof ApiError && (error.status === NOT_FOUND || status.value.current)) return null;
  throw error;
}

/** @param {typeof shown} run */
function showRun(run) {
  shown = run;
  showMap();
}

/** @param {Job | null | undefined} job */
function showRunOfJob(job) {
  if (job?.form.job !== "measure") return;
  const folder = String(job.form.out).replace(/^(\.\/)+|\/+$/g, "");
  showRun({ folder, position: String(job.form.position ?? "0,0") });
}

runs.onchange = () => showRun({ folder: runs.value });
positions.onchange = () => showRun({ folder: runs.value, position: positions.value });

status.part(({ current }) => current?.id ?? null).watch(() => showRunOfJob(status.value.current));
status
  .part(({ current }) => (current?.form.job === "measure" ? [current.progress, current.state] : null))
  .watch(showMap);
ended
  .part((all) => all.find((job) => job.form.job === "measure" && job.progress) ?? null)
  .watch((job) => {
    if (status.value.current?.form.job === "measure") showMap();
    else showRunOfJob(job);
  });
folders.watch(([first]) => showRun(shown ?? (first ? { folder: first } : null)));
