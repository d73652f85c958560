// What this tab shows, and the redrawing that follows any change.

import { shotOf, shots } from "./survey.js";

/**
 * @typedef {object} Section The result of an inversion.
 * @property {number} seconds
 * @property {{rms: number, chi2: number, weight?: number, warnings?: string[]}} summary
 * @property {Record<string, number[]>} nodes
 * @property {Record<string, number[]> | null} interfaces
 * @property {Float64Array} predicted This and the rest have an item for each trace.
 * @property {Float64Array} errors
 * @property {Float64Array} sourceElevations
 * @property {Float64Array} receiverElevations
 * @property {string[]} flags
 */

export const view = {
  /** The selected trace. */
  row: shots[0].rows[0],
  /** @type {"pick" | "reject" | "pan"} */
  tool: "pick",
  snaps: true,
  wiggles: true,
  /** In decibels. */
  gain: 0,
  /** The filter's corners in Hz, and the reduction velocity in m/s; 0 for none. */
  low: 0,
  high: 0,
  reduction: 0,
};

/** What the server last said. */
export const remote = {
  revision: 0,
  /** The revision of the last inversion that ended, and its error if it failed. */
  inverted: 0,
  /** How many sections it has made, and which of them is shown. */
  sections: 0,
  shown: 0,
  /** The changes of settings that it has not answered yet. */
  asked: 0,
  /** The revision that this tab’s last change has made. */
  made: 0,
  failure: /** @type {string | null} */ (null),
  progress: "",
  command: "",
  flags: /** @type {string[]} */ ([]),
  notices: /** @type {string[]} */ ([]),
  settings: /** @type {Record<string, string | number | null>} */ ({}),
  section: /** @type {Section | null} */ (null),
  /** It does not answer. */
  isLost: false,
  /** Why the last save failed. */
  unsaved: "",
  /** The long task that this tab waits for. */
  task: "",
};

export const currentShot = () => shots[shotOf[view.row]];

/** @type {(() => void)[]} */
const painters = [];
let isDue = false;

export const onRedraw = (/** @type {() => void} */ painter) => painters.push(painter);

/** Redraws the page once, before the next frame. */
export function redraw() {
  if (isDue) return;
  isDue = true;
  requestAnimationFrame(() => {
    isDue = false;
    painters.forEach((paint) => paint());
  });
}

/** @param {number} row */
export function select(row) {
  view.row = row;
  redraw();
}

/**
 * A function that works anew only when one of its keys has changed.
 * @template T
 * @param {() => unknown[]} keys
 * @param {() => T} work
 * @returns {() => T}
 */
export function cached(keys, work) {
  /** @type {{keys: unknown[], value: T} | undefined} */
  let last;
  return () => {
    const now = keys();
    if (!last?.keys.every((key, at) => Object.is(key, now[at]))) last = { keys: now, value: work() };
    return last.value;
  };
}
