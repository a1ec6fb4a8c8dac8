// Looking into a run: which one the map shows, and the response that is chosen in it.

import { get, Refusal } from "./daemon.js";
import { coalesced, ended, paths, refreshFiles, status } from "./lab.js";
import { MapDisplay } from "./map.js";
import { find, offer, say, typed } from "./page.js";
import { draw } from "./plot.js";
import { degrees, fixed } from "./units.js";

const runs = typed("#map-run", HTMLSelectElement);
const positions = typed("#map-position", HTMLSelectElement);
const folders = paths(/(^|\/)run\.json$/).part((found) =>
  found.map((path) => path.replace(/\/?run\.json$/, "") || "."),
);

/** @type {{folder: string, position?: string} | null} */
let shown = null;

/** Names the take that the plots show, so that it is deconvolved once. */
let plotted = "";

const showResponse = coalesced(async () => {
  const [{ map, chosen }, run] = [display, shown];
  const column = map?.yaws.find((own) => own.yaw === chosen?.yaw);
  const snr = column?.snr_db[chosen?.speaker ?? 0];
  find("#response").hidden = snr === undefined;
  if (!run || !map || !chosen || !column) {
    return say(find("#map-cell"), map ? "Choose a cell to see its response." : "There is no run yet.");
  }
  const facts = [snr === undefined ? "no take" : `${fixed(snr, 1)} dB`, column.state, column.finding?.message];
  say(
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

const display = new MapDisplay(typed("#map", HTMLCanvasElement), showResponse);

/** @param {Responses} responses */
function plotResponses({ sample_rate, early_start, decay_step, hertz, microphones }) {
  const ms = (/** @type {number} */ sample) => (1000 * sample) / sample_rate;
  /**
   * @param {string} title @param {"early" | "decay_db" | "spectrum_db"} curve
   * @param {(n: number) => number} abscissa @param {number} [depth] In dB; without it, amplitudes.
   */
  const plot = (title, curve, abscissa, depth) => {
    const values = microphones.flatMap((own) => own[curve]);
    const top = values.reduce(
      (most, own) => Math.max(most, depth ? own + 3 : 1.1 * Math.abs(own)),
      depth ? -Infinity : 1e-9,
    );
    const [log, last] = [curve === "spectrum_db", values.length / microphones.length - 1];
    draw(find(`#${curve.replace("_db", "")}`), {
      title,
      x: { label: log ? "Hz" : "ms", range: [abscissa(0), abscissa(last)], log },
      y: { label: depth ? "dB" : "gain", range: [depth ? top - depth : -top, top] },
      lines: microphones.map((own) => ({ name: own.name, points: own[curve].map((value, n) => [abscissa(n), value]) })),
    });
  };
  plot("Arrival", "early", (n) => ms(early_start + n));
  plot("Decay", "decay_db", (n) => ms(n * decay_step), 100);
  plot("Spectrum", "spectrum_db", (n) => hertz[n] ?? 0, 50);
}

const showMap = coalesced(async () => {
  const run = shown;
  /** @type {QualityMap | null} */
  const map = run && (await get("runs/map", run).catch(unlessAbsent));
  if (run !== shown) return;
  // A run has no folder until its job has made one.
  if (map && run && !folders.value.includes(run.folder)) await refreshFiles();
  offer(runs, folders.value);
  runs.value = run?.folder ?? "";
  runs.hidden = runs.length === 0;
  offer(positions, map?.positions.map(String) ?? []);
  positions.value = String(map?.position);
  positions.hidden = positions.length < 2;

  const done = map?.yaws.filter((own) => own.state === "measured").length;
  say(find("#map-count"), map ? `${done} of ${map.yaws.length} yaws` : "");
  display.show(map);
  showResponse();
});

/** @param {unknown} error @returns {null} */
function unlessAbsent(error) {
  if (error instanceof Refusal && (error.status === 404 || status.value.current)) return null;
  throw error;
}

/** @param {typeof shown} run */
function look(run) {
  shown = run;
  showMap();
}

/** @param {Job | null | undefined} job */
function lookAtJob(job) {
  if (job?.form.job !== "measure") return;
  const folder = String(job.form.out).replace(/^(\.\/)+|\/+$/g, "");
  look({ folder, position: String(job.form.position ?? "0,0") });
}

runs.onchange = () => look({ folder: runs.value });
positions.onchange = () => look({ folder: runs.value, position: positions.value });

status.part(({ current }) => current?.id ?? null).watch(() => lookAtJob(status.value.current));
status
  .part(({ current }) => (current?.form.job === "measure" ? [current.progress, current.state] : null))
  .watch(showMap);
ended
  .part((all) => all.find((job) => job.form.job === "measure" && job.progress) ?? null)
  .watch((job) => (status.value.current?.form.job === "measure" ? showMap() : lookAtJob(job)));
folders.watch(([first]) => look(shown ?? (first ? { folder: first } : null)));
