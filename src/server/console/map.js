// The map of a run: a row for each loudspeaker, a column for each yaw, coloured by signal-to-noise ratio.

import { ticks } from "./plot.js";

const LEFT = 62;
const RIGHT = 14;
const BELOW = 62;

/** Rows get thinner until the map is so high. */
const ROWS_HEIGHT = 204;

/** From the lowest ratio that passes to the highest. It rises in lightness, so it needs no sense of hue. */
const RAMP = [
  [58, 48, 120],
  [44, 110, 160],
  [36, 168, 156],
  [120, 214, 130],
  [232, 240, 140],
];

const MARKS = { pending: "#1d262d", doubtful: "#f2b24c", refused: "#ff6257" };
const INK = "#93a3af";

/** @param {number} share @returns {string} */
function shade(share) {
  const at = Math.min(1, Math.max(0, share)) * (RAMP.length - 1);
  const [from = [], to = []] = [RAMP[Math.floor(at)], RAMP[Math.ceil(at)]];
  return `rgb(${from.map((own, n) => Math.round(own + ((to[n] ?? own) - own) * (at % 1)))})`;
}

/** The ratios that the ramp spans, in dB. @param {QualityMap} map @returns {[number, number]} */
function span({ min_snr_db, good_snr_db, yaws }) {
  const best = yaws.reduce((most, own) => Math.max(most, ...own.snr_db), Math.max(min_snr_db, good_snr_db) + 10);
  return [min_snr_db, 10 * Math.ceil(best / 10)];
}

export class MapDisplay {
  /** @type {QualityMap | null} */
  map = null;
  /** The loudspeaker counts from 0. @type {{yaw: number, speaker: number} | null} */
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
      this.#choose(this.#column() + across, this.chosen ? this.chosen.speaker + down : 0);
    };
  }

  /** @param {QualityMap | null} map */
  show(map) {
    this.map = map;
    this.#canvas.hidden = !map?.yaws.length;
    this.#draw();
  }

  /** @returns {number} */
  #column() {
    return this.map?.yaws.findIndex((own) => own.yaw === this.chosen?.yaw) ?? -1;
  }

  /** @param {number} column @param {number} row */
  #choose(column, row) {
    if (!this.map) return;
    const within = (/** @type {number} */ n, /** @type {unknown[]} */ all) => Math.min(all.length - 1, Math.max(0, n));
    const { yaws, speakers } = this.map;
    this.chosen = { yaw: yaws[within(column, yaws)]?.yaw ?? 0, speaker: within(row, speakers) };
    this.#draw();
    this.#onChoice();
  }

  #draw() {
    const [canvas, map, pen] = [this.#canvas, this.map, this.#canvas.getContext("2d")];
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
    const [low, high] = span(map);
    const edge = (/** @type {number} */ column) => Math.round(LEFT + column * width);
    map.yaws.forEach(({ state, snr_db }, column) => {
      const filled = Math.max(1, edge(column + 1) - edge(column) - (width >= 6 ? 1 : 0));
      map.speakers.forEach((_, row) => {
        pen.fillStyle = state === "measured" ? shade(((snr_db[row] ?? 0) - low) / (high - low)) : MARKS[state];
        // A fault also differs in shape.
        const inset = state === "refused" || state === "doubtful" ? height / 4 : 0;
        pen.fillRect(edge(column), row * height + inset, filled, height - 1 - 2 * inset);
      });
    });
    if (this.chosen && this.#column() >= 0) {
      const frame = /** @type {const} */ ([edge(this.#column()), this.chosen.speaker * height + 1, width, height - 3]);
      [pen.strokeStyle, pen.lineWidth] = ["#000", 4];
      pen.strokeRect(...frame);
      [pen.strokeStyle, pen.lineWidth] = ["#fff", 2];
      pen.strokeRect(...frame);
    }
  }

  /** @param {CanvasRenderingContext2D} pen @param {QualityMap} map @param {number} bottom */
  #drawLabels(pen, map, bottom) {
    const { width, height } = this.#cell;
    [pen.fillStyle, pen.textAlign] = [INK, "right"];
    map.speakers.forEach((name, row) => {
      pen.fillText(name.length > 9 ? `${name.slice(0, 8)}…` : name, LEFT - 7, (row + 0.5) * height, LEFT - 8);
    });
    pen.textAlign = "center";
    const needed = 44 / width;
    const every = [1, 2, 3, 5, 10, 15, 30, 45, 90].find((own) => own >= needed) ?? Math.ceil(needed);
    map.yaws.forEach(({ yaw }, column) => {
      if (column % every === 0) pen.fillText(`${yaw}°`, LEFT + (column + 0.5) * width, bottom + 11);
    });
  }
}

/** @param {CanvasRenderingContext2D} pen @param {QualityMap} map @param {number} top */
function drawLegend(pen, map, top) {
  const [low, high] = span(map);
  const length = 170;
  for (let x = 0; x < length; x++) {
    pen.fillStyle = shade(x / length);
    pen.fillRect(LEFT + x, top, 1.5, 9);
  }
  pen.fillStyle = INK;
  for (const [value, text] of ticks({ label: "", range: [low, high] }, 5)) {
    pen.fillText(text, LEFT + ((value - low) / (high - low)) * length, top + 20);
  }
  pen.textAlign = "left";
  pen.fillText("dB", LEFT + length + 8, top + 5);
  Object.entries(MARKS).forEach(([name, colour], n) => {
    const x = LEFT + length + 50 + 82 * n;
    pen.fillStyle = colour;
    pen.fillRect(x, top, 9, 9);
    pen.fillStyle = INK;
    pen.fillText(name, x + 14, top + 5);
  });
}
