// What no edit changes: the traces' positions and sampling. A trace is known by its row, from 0.

import { get, numbers } from "./server.js";
import { median, range } from "./signal.js";

/**
 * @typedef {object} Field A setting that the page may change.
 * @property {string} name
 * @property {string} label
 * @property {string} unit
 * @property {{choice?: string[], integer?: number[], number?: number[]} | "band"} kind
 * @property {string} only The model that it belongs to; empty for both.
 *
 * @typedef {object} Shot
 * @property {number} index
 * @property {number} first Its rows are those from `first` to before `end`.
 * @property {number} end
 * @property {number[]} rows In the order in which they are drawn.
 * @property {boolean} byChannel Its traces do not lie along the line, and are drawn by channel.
 * @property {number} spacing Between the drawn traces.
 * @property {number} step The usual metres from one of its receivers to the next.
 */

const served = await get("survey");

/** @type {{records: string, file: string, directory: string, given: Record<string, string>, fields: Record<string, Field[]>}} */
export const about = served;
export const [shotNumber, channel, sx, sy, rx, ry] = ["shot", "channel", "sx", "sy", "rx", "ry"].map((name) =>
  numbers(served.positions[name]),
);
export const [delay, interval, samples] = ["delay", "interval", "samples"].map((name) =>
  numbers(served.sampling[name]),
);
export const count = channel.length;
export const offset = rx.map((x, row) => Math.hypot(x - sx[row], ry[row] - sy[row]));

/** The receivers' principal axis, as an angle from x. */
function direction() {
  const [x0, y0] = [median(rx), median(ry)];
  let [xx, xy, yy] = [0, 0, 0];
  rx.forEach((x, row) => {
    const [east, north] = [x - x0 || 0, ry[row] - y0 || 0];
    [xx, xy, yy] = [xx + east * east, xy + east * north, yy + north * north];
  });
  const axis = 0.5 * Math.atan2(2 * xy, xx - yy);
  const runsBack = (rx[count - 1] - rx[0]) * Math.cos(axis) + (ry[count - 1] - ry[0]) * Math.sin(axis) < 0;
  return runsBack && Math.abs(axis) > 1e-6 ? axis + Math.PI : axis;
}

const angle = direction();
const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
// A line along x keeps its own x. Any other is measured from its first receiver.
const start = Math.abs(angle) < 1e-6 ? 0 : range(rx.map((x, row) => x * cos + ry[row] * sin))[0];

export const along = (/** @type {number} */ x, /** @type {number} */ y) => x * cos + y * sin - start;
export const across = (/** @type {number} */ x, /** @type {number} */ y) => y * cos - x * sin;
export const sourceAt = sx.map((x, row) => along(x, sy[row]));
export const receiverAt = rx.map((x, row) => along(x, ry[row]));

/** Where each trace is drawn in its gather, and the index of its shot. */
export const drawnAt = new Float64Array(count);
export const shotOf = new Uint32Array(count);

/** @param {number} index @param {number} first @param {number} end @returns {Shot} */
function shotFrom(index, first, end) {
  const rows = Array.from({ length: end - first }, (_, at) => first + at);
  const steps = (/** @type {Float64Array} */ places) => {
    const sorted = places.slice(first, end).sort();
    return sorted.slice(1).map((place, at) => place - sorted[at]);
  };
  const gaps = steps(receiverAt);
  const [[left, right], [near, far]] = [
    receiverAt.subarray(first, end),
    rows.map((row) => across(rx[row], ry[row])),
  ].map(range);
  const byChannel = !gaps.every((gap) => gap > 0) || far - near > 0.2 * (right - left);
  const isNumbered = steps(channel).every((step) => step > 0);
  for (const row of rows) {
    shotOf[row] = index;
    drawnAt[row] = !byChannel ? receiverAt[row] : isNumbered ? channel[row] : row - first + 1;
  }
  rows.sort((one, other) => drawnAt[one] - drawnAt[other]);
  const step = median(rows.slice(1).map((row, at) => Math.hypot(rx[row] - rx[rows[at]], ry[row] - ry[rows[at]])));
  return { index, first, end, rows, byChannel, spacing: median(steps(drawnAt)) || 1, step };
}

/** @type {Shot[]} */
export const shots = [];
for (let first = 0, end = 1; end <= count; end++) {
  if (end === count || [shotNumber, sx, sy].some((column) => !Object.is(column[end], column[first]))) {
    shots.push(shotFrom(shots.length, first, end));
    first = end;
  }
}

/** A shot's rows before its source and after it. @param {Shot} shot */
export const sidesOf = ({ rows }) =>
  [-1, 1].map((way) => rows.filter((row) => way * (receiverAt[row] - sourceAt[row]) >= 0));

export const shotName = (/** @type {Shot} */ shot) =>
  `Shot ${Number.isNaN(shotNumber[shot.first]) ? shot.index + 1 : shotNumber[shot.first]}`;

/** The unit in which times are shown, by the sample interval, and how many of it make a second. */
export const timeUnit =
  interval[0] < 1e-7
    ? { name: "ns", scale: 1e9 }
    : interval[0] < 5e-6
      ? { name: "µs", scale: 1e6 }
      : { name: "ms", scale: 1e3 };

export const showTime = (/** @type {number} */ seconds) =>
  `${(seconds * timeUnit.scale).toFixed(2).replace("-", "−")} ${timeUnit.name}`;
