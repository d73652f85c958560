// The window onto the gather: what it spans, and how it zooms and pans.

import { picks } from "./picks.js";
import { Plot } from "./plot.js";
import { clamp, median, range } from "./signal.js";
import { currentShot, redraw, remote, view } from "./state.js";
import { delay, drawnAt, interval, offset, samples } from "./survey.js";

export const plot = new Plot("gather", { top: 16, right: 12 });

/** What the reduction velocity takes off a trace's times. */
export const reduced = (/** @type {number} */ row) => (view.reduction > 0 && offset[row] / view.reduction) || 0;
export const traceX = (/** @type {number} */ row) => plot.x(drawnAt[row]);
export const timeY = (/** @type {number} */ row, /** @type {number} */ time) => plot.y(time - reduced(row));
/** The pixels between neighbouring traces. */
export const pitch = () => plot.x(currentShot().spacing) - plot.x(0);

/** The widest window: every trace, from end to end. */
function limits() {
  const { rows, spacing } = currentShot();
  const start = (/** @type {number} */ row) => delay[row] + picks[row].correction - reduced(row);
  const [left, right] = range(rows.map((row) => drawnAt[row]));
  const [early, late] = range(rows.flatMap((row) => [start(row), start(row) + samples[row] * interval[row]]));
  return [
    [left - spacing, right + spacing],
    [Math.min(early, 0) - 0.01 * (late - early), late],
  ];
}

/** Shows all the traces, around their first breaks. */
export function fit() {
  const { rows } = currentShot();
  const [xs, ys] = limits();
  const valid = rows.filter((row) => picks[row].valid);
  const times = (valid.length > 2 ? valid : rows).map((row) => picks[row].t - reduced(row));
  const [early, late] = range([...times, view.reduction > 0 ? NaN : 0]);
  const room = Math.max(0.35 * (late - early), 0.4 * median(rows.map((row) => picks[row].t)), 40 * interval[rows[0]]);
  const above = view.reduction > 0 ? 0.7 : 0.15;
  [plot.xs, plot.ys] = [xs, Number.isFinite(room) ? [early - above * room, Math.min(late + room, ys[1])] : ys];
  if (!(plot.ys[1] > plot.ys[0])) plot.ys = ys;
  isFitted = true;
  redraw();
}

let isFitted = true;

/** @param {number[]} span @param {number[]} widest */
function within([from, to], [low, high]) {
  const size = Math.min(to - from, high - low);
  const start = clamp(from, low, high - size);
  return [start, start + size];
}

/** @param {number[]} xs @param {number[]} ys */
function show(xs, ys) {
  const widest = limits();
  [plot.xs, plot.ys] = [within(xs, widest[0]), within(ys, widest[1])];
  isFitted = false;
  redraw();
}

/** Where the selected pick is, or would be. */
function selection() {
  const time = [picks[view.row].t, remote.section?.predicted[view.row]].find(Number.isFinite);
  return [drawnAt[view.row], time === undefined ? (plot.ys[0] + plot.ys[1]) / 2 : time - reduced(view.row)];
}

/** Multiplies the window's width and height, about a point. @param {number} across @param {number} down */
export function zoom(across, down, [x, y] = selection()) {
  const scaled = (
    /** @type {number[]} */ span,
    /** @type {number} */ centre,
    /** @type {number} */ factor,
    /** @type {number} */ least,
  ) => span.map((end) => centre + (end - centre) * Math.max(factor, Math.min(1, least / (span[1] - span[0]))));
  show(scaled(plot.xs, x, across, 4 * currentShot().spacing), scaled(plot.ys, y, down, 20 * interval[view.row]));
}

/** Moves the picture by some pixels. @param {number} across @param {number} down */
export function pan(across, down) {
  const [x, y] = [plot.xAt(0) - plot.xAt(across), plot.yAt(0) - plot.yAt(down)];
  show(
    plot.xs.map((end) => end + x),
    plot.ys.map((end) => end + y),
  );
}

/** @type {{row: number, shot: unknown, reduction: number}} */
let followed = { row: -1, shot: null, reduction: 0 };

/** Keeps a new selection in sight. A zoom lasts from shot to shot. */
export function followSelection() {
  const [before, { row, reduction }, shot] = [followed, view, currentShot()];
  followed = { row, shot, reduction };
  if (reduction !== before.reduction || (shot !== before.shot && isFitted)) fit();
  if (row === before.row) return;
  const [xs, ys] = [plot.xs, plot.ys].map(([from, to], axis) => {
    const [centre, half] = [selection()[axis], (to - from) / 2];
    return centre > from && centre < to ? null : [centre - half, centre + half];
  });
  const wasFitted = isFitted;
  if (xs || ys || (shot !== before.shot && !isFitted)) show(xs ?? plot.xs, ys ?? plot.ys);
  isFitted = wasFitted;
}
