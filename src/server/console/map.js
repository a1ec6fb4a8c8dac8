// The map of a run: a row for each loudspeaker, a column for each yaw, coloured by signal-to-noise ratio.

import { ticks } from "./plot.js";

/** The margins around the cells, in pixels. They hold the labels and the legend. */
const LEFT = 62;
const RIGHT = 14;
const BELOW = 62;

/** With many loudspeakers the rows get thinner, so that together they have about this height. */
const ROWS_HEIGHT = 204;

/**
 * The colours from the lowest signal-to-noise ratio that passes to the highest, as red, green and blue.
 * They rise in lightness, so a colour-blind user can read them.
 */
const RAMP = [
  [58, 48, 120],
  [44, 110, 160],
  [36, 168, 156],
  [120, 214, 130],
  [232, 240, 140],
];

/** The colours of the yaws that have no good take. */
const STATE_COLOURS = { pending: "#1d262d", doubtful: "#f2b24c", refused: "#ff6257" };

const YAW_LABEL_WIDTH = 44;
const TEXT_COLOUR = "#93a3af";

/** The ramp's colour at a share from 0 to 1 of its length. @param {number} share @returns {string} */
function rampColour(share) {
  const at = Math.min(1, Math.max(0, share)) * (RAMP.length - 1);
  const from = RAMP[Math.floor(at)] ?? [];
  const to = RAMP[Math.ceil(at)] ?? [];
  const mixed = from.map((start, n) => Math.round(start + ((to[n] ?? start) - start) * (at % 1)));
  return `rgb(${mixed})`;
}

/** The ratios that the ramp spans, in dB. @param {QualityMap} map @returns {[number, number]} */
function snrRange({ min_snr_db, good_snr_db, yaws }) {
  let best = Math.max(min_snr_db, good_snr_db) + 10;
  for (const { snr_db } of yaws) best = Math.max(best, ...snr_db);
  return [min_snr_db, 10 * Math.ceil(best / 10)];
}

export class MapDisplay {
  /** @type {QualityMap | null} */
  map = null;
  /** The chosen cell. Its loudspeaker counts from 0. @type {{yaw: number, speaker: number} | null} */
  chosen = null;
  #cell = { width: 1, height: 1 };
  #canvas;
  #onChoice;

  /** @param {HTMLCanvasElement} canvas @param {() => void} onChoice */
  constructor(canvas, onChoice) {
    this.#canvas = canvas;
    this.#onChoice = onChoice;
    new ResizeObserver(() => requestAnimationFrame(() => this.#draw())).observe(canvas);
    canvas.onclick = ({ offsetX, offsetY }) => {
      const row = Math.floor(offsetY / this.#cell.height);
      if (row < (this.map?.speakers.length ?? 0)) this.#choose(Math.floor((offsetX - LEFT) / this.#cell.width), row);
    };
    canvas.onkeydown = (event) => {
      const steps = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
      if (!steps) return;
      event.preventDefault();
      const [across = 0, down = 0] = steps;
      this.#choose(this.#chosenColumn() + across, this.chosen ? this.chosen.speaker + down : 0);
    };
  }

  /** @param {QualityMap | null} map */
  show(map) {
    this.map = map;
    this.#canvas.hidden = !map?.yaws.length;
    this.#draw();
  }

  /** The column of the chosen cell, or -1. @returns {number} */
  #chosenColumn() {
    return this.map?.yaws.findIndex(({ yaw }) => yaw === this.chosen?.yaw) ?? -1;
  }

  /** @param {number} column @param {number} row */
  #choose(column, row) {
    if (!this.map) return;
    const clampIndex = (/** @type {number} */ n, /** @type {unknown[]} */ all) =>
      Math.min(all.length - 1, Math.max(0, n));
    const { yaws, speakers } = this.map;
    this.chosen = { yaw: yaws[clampIndex(column, yaws)]?.yaw ?? 0, speaker: clampIndex(row, speakers) };
    this.#draw();
    this.#onChoice();
  }

  #draw() {
    const canvas = this.#canvas;
    const map = this.map;
    const pen = canvas.getContext("2d");
    if (!map || !pen || canvas.clientWidth === 0) return;
    const height = Math.min(32, Math.max(13, Math.floor(ROWS_HEIGHT / map.speakers.length)));
    this.#cell = { width: (canvas.clientWidth - LEFT - RIGHT) / map.yaws.length, height };

    const bottom = height * map.speakers.length;
    canvas.style.height = `${bottom + BELOW}px`;
    canvas.width = canvas.clientWidth * devicePixelRatio;
    canvas.height = (bottom + BELOW) * devicePixelRatio;
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.font = `11px ${getComputedStyle(canvas).fontFamily}`;
    pen.textBaseline = "middle";
    this.#drawCells(pen, map);
    this.#drawLabels(pen, map, bottom);
    drawLegend(pen, map, bottom + 30);
  }

  /** @param {CanvasRenderingContext2D} pen @param {QualityMap} map */
  #drawCells(pen, map) {
    const { width, height } = this.#cell;
    const [low, high] = snrRange(map);
    const edge = (/** @type {number} */ column) => Math.round(LEFT + column * width);
    for (const [column, { state, snr_db }] of map.yaws.entries()) {
      const filled = Math.max(1, edge(column + 1) - edge(column) - (width >= 6 ? 1 : 0));
      for (const row of map.speakers.keys()) {
        pen.fillStyle =
          state === "measured" ? rampColour(((snr_db[row] ?? 0) - low) / (high - low)) : STATE_COLOURS[state];
        // A faulty take is drawn as a thinner bar, so that it differs by more than colour.
        const inset = state === "refused" || state === "doubtful" ? height / 4 : 0;
        pen.fillRect(edge(column), row * height + inset, filled, height - 1 - 2 * inset);
      }
    }
    if (this.chosen && this.#chosenColumn() >= 0) {
      const frame = /** @type {const} */ ([
        edge(this.#chosenColumn()),
        this.chosen.speaker * height + 1,
        width,
        height - 3,
      ]);
      pen.strokeStyle = "#000";
      pen.lineWidth = 4;
      pen.strokeRect(...frame);
      pen.strokeStyle = "#fff";
      pen.lineWidth = 2;
      pen.strokeRect(...frame);
    }
  }

  /** @param {CanvasRenderingContext2D} pen @param {QualityMap} map @param {number} bottom */
  #drawLabels(pen, map, bottom) {
    const { width, height } = this.#cell;
    pen.fillStyle = TEXT_COLOUR;
    pen.textAlign = "right";
    for (const [row, name] of map.speakers.entries()) {
      pen.fillText(name.length > 9 ? `${name.slice(0, 8)}…` : name, LEFT - 7, (row + 0.5) * height, LEFT - 8);
    }
    pen.textAlign = "center";
    const columnsNeeded = YAW_LABEL_WIDTH / width;
    const columnsPerLabel =
      [1, 2, 3, 5, 10, 15, 30, 45, 90].find((count) => count >= columnsNeeded) ?? Math.ceil(columnsNeeded);
    for (const [column, { yaw }] of map.yaws.entries()) {
      if (column % columnsPerLabel === 0) pen.fillText(`${yaw}°`, LEFT + (column + 0.5) * width, bottom + 11);
    }
  }
}

/** @param {CanvasRenderingContext2D} pen @param {QualityMap} map @param {number} top */
function drawLegend(pen, map, top) {
  const [low, high] = snrRange(map);
  const length = 170;
  for (let x = 0; x < length; x++) {
    pen.fillStyle = rampColour(x / length);
    pen.fillRect(LEFT + x, top, 1.5, 9);
  }
  pen.fillStyle = TEXT_COLOUR;
  for (const { value, text } of ticks({ label: "", range: [low, high] }, 5)) {
    pen.fillText(text, LEFT + ((value - low) / (high - low)) * length, top + 20);
  }
  pen.textAlign = "left";
  pen.fillText("dB", LEFT + length + 8, top + 5);
  for (const [n, [name, colour]] of Object.entries(STATE_COLOURS).entries()) {
    const x = LEFT + length + 50 + 82 * n;
    pen.fillStyle = colour;
    pen.fillRect(x, top, 9, 9);
    pen.fillStyle = TEXT_COLOUR;
    pen.fillText(name, x + 14, top + 5);
  }
}
