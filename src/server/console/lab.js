// What the console knows of the rig and its jobs. The panels watch these values, and never set them.

import { followStream, get } from "./daemon.js";
import { showError } from "./page.js";

/** A value that tells its watchers when it has really changed. @template T */
export class Watched {
  /** @type {((value: T) => void)[]} */
  #watchers = [];
  #json = "";

  /** @param {T} value */
  constructor(value) {
    this.value = value;
  }

  /** @param {T} value */
  set(value) {
    const json = JSON.stringify(value);
    if (json === this.#json) return;
    this.#json = json;
    this.value = value;
    for (const watcher of this.#watchers) watcher(value);
  }

  /** Calls `watcher` now, and after every change. @param {(value: T) => void} watcher */
  watch(watcher) {
    this.#watchers.push(watcher);
    watcher(this.value);
  }

  /**
   * A value that is computed from this value. Its watchers are called only when the result changes.
   * @template Part @param {(value: T) => Part} pick @returns {Watched<Part>}
   */
  part(pick) {
    const part = new Watched(pick(this.value));
    this.watch((value) => part.set(pick(value)));
    return part;
  }
}

export const connection = new Watched(/** @type {import("./daemon.js").ConnectionState} */ ("connecting"));
export const rig = new Watched(/** @type {Rig | null} */ (null));
export const status = new Watched(/** @type {Status} */ ({ current: null, queue: [], interrupted: [], problems: [] }));
export const jobs = new Watched(/** @type {Job[]} */ ([]));
export const listing = new Watched(/** @type {Listing} */ ({ files: [], truncated: false }));
export const calibrations = new Watched(/** @type {Calibration[]} */ ([]));

/** Each set of readings gets a new number, so that it counts as a change. The meters must fall even while the readings stay the same. */
export const readings = new Watched({
  number: 0,
  .../** @type {Readings} */ ({ inputs: {}, outputs: {}, table: null, head: null }),
});

/** Whether a job runs or waits. */
export const busy = status.part(({ current, queue }) => current !== null || queue.length > 0);

/** The jobs that have ended, with the one that ended last at the front. */
export const ended = jobs.part((all) =>
  all.filter((job) => job.ended).sort((a, b) => Date.parse(b.ended ?? "") - Date.parse(a.ended ?? "")),
);

/** The paths in the data folder that match a pattern. @param {RegExp} pattern @returns {Watched<string[]>} */
export function paths(pattern) {
  return listing.part(({ files }) => files.map((file) => file.path).filter((path) => pattern.test(path)));
}

/**
 * Wraps `work` so that only one call runs at a time. Calls that come meanwhile cause one more run.
 * So a slow response never overwrites a newer one, and requests do not pile up.
 * @param {() => Promise<void>} work @returns {() => Promise<void>}
 */
export function coalesced(work) {
  let running = false;
  let wanted = false;
  return async () => {
    wanted = true;
    if (running) return;
    running = true;
    while (wanted) {
      wanted = false;
      try {
        await work();
      } catch (error) {
        // A lost connection is already shown in a banner.
        if (connection.value === "live") showError(error);
      }
    }
    running = false;
  };
}

export const refreshFiles = coalesced(async () => listing.set(await get("files")));
const refreshJobs = coalesced(async () => jobs.set(await get("jobs")));
const refreshRig = coalesced(async () => {
  rig.set(await get("rig"));
  calibrations.set(await get("calibrations"));
});

function refreshAll() {
  if (connection.value !== "live") return;
  refreshRig();
  refreshFiles();
  refreshJobs();
}

/** The ids of the jobs that run, wait or were interrupted, as one text. @param {Status} status @returns {string} */
function openJobIds({ current, queue, interrupted }) {
  return String([current, ...queue, ...interrupted].map((job) => job?.id));
}

/** Takes one message of the live stream. @param {string} name @param {string} data */
function onMessage(name, data) {
  if (name === "meters") {
    readings.set({ number: readings.value.number + 1, ...JSON.parse(data) });
  } else if (name === "status") {
    const idsBefore = openJobIds(status.value);
    status.set(JSON.parse(data));
    // A short job may begin and end between two messages, and then leaves the ids as they were.
    if (!status.value.current || openJobIds(status.value) !== idsBefore) refreshJobs();
  }
}

/** Connects to the daemon, and keeps the values above up to date from then on. */
export function connect() {
  connection.watch(refreshAll);
  ended.watch(refreshAll);
  status.part(({ problems }) => problems).watch(refreshAll);
  followStream(onMessage, (state) => connection.set(state));
}
