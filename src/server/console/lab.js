// What the console knows of the rig and its jobs. The panels watch these values, and write none.

import { follow, get } from "./daemon.js";
import { complain } from "./page.js";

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
    [this.#json, this.value] = [json, value];
    for (const watcher of this.#watchers) watcher(value);
  }

  /** It is called at once, too. @param {(value: T) => void} watcher */
  watch(watcher) {
    this.#watchers.push(watcher);
    watcher(this.value);
  }

  /** @template Part @param {(value: T) => Part} pick @returns {Watched<Part>} */
  part(pick) {
    const part = new Watched(pick(this.value));
    this.watch((value) => part.set(pick(value)));
    return part;
  }
}

export const link = new Watched(/** @type {import("./daemon.js").Link} */ ("connecting"));
export const rig = new Watched(/** @type {Rig | null} */ (null));
export const status = new Watched(/** @type {Status} */ ({ current: null, queue: [], interrupted: [], problems: [] }));
export const jobs = new Watched(/** @type {Job[]} */ ([]));
export const listing = new Watched(/** @type {Listing} */ ({ files: [], truncated: false }));
export const calibrations = new Watched(/** @type {Calibration[]} */ ([]));

/** Each has a number of its own, since meters must fall while the readings stay the same. */
export const readings = new Watched({
  number: 0,
  .../** @type {Readings} */ ({ inputs: {}, outputs: {}, table: null, head: null }),
});

export const busy = status.part((own) => own.current !== null || own.queue.length > 0);

/** The jobs that have ended, the last to end first. */
export const ended = jobs.part((all) =>
  all.filter((job) => job.ended).sort((a, b) => Date.parse(b.ended ?? "") - Date.parse(a.ended ?? "")),
);

/** @param {RegExp} pattern @returns {Watched<string[]>} */
export function paths(pattern) {
  return listing.part(({ files }) => files.map((file) => file.path).filter((path) => pattern.test(path)));
}

/**
 * Runs `work` once at a time, and once more if it was asked for meanwhile. So a slow answer never
 * overwrites a newer one, and requests do not pile up.
 * @param {() => Promise<void>} work @returns {() => Promise<void>}
 */
export function coalesced(work) {
  let [running, wanted] = [false, false];
  return async () => {
    wanted = true;
    if (running) return;
    running = true;
    while (wanted) {
      wanted = false;
      await work().catch((error) => link.value === "live" && complain(error));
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

export function connect() {
  const lineUp = (/** @type {Status} */ own) =>
    String([own.current, ...own.queue, ...own.interrupted].map((job) => job?.id));
  const refresh = () => link.value === "live" && Promise.all([refreshRig(), refreshFiles(), refreshJobs()]);
  link.watch(refresh);
  ended.watch(refresh);
  status.part((own) => own.problems).watch(refresh);

  follow(
    (name, data) => {
      if (name === "meters") {
        readings.set({ number: readings.value.number + 1, ...JSON.parse(data) });
      } else if (name === "status") {
        const before = lineUp(status.value);
        status.set(JSON.parse(data));
        // A short job begins and ends between two messages, and leaves the line-up as it was.
        if (!status.value.current || lineUp(status.value) !== before) refreshJobs();
      }
    },
    (state) => link.set(state),
  );
}
