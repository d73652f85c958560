// The mouse, pen or finger on the gather. A stroke is one edit, made when it ends.

import { isRejected, pickedAt, rejected, restored, usualError } from "./edits.js";
import { pan, plot, reduced, timeY, traceX, zoom } from "./gather.js";
import { edit, picks } from "./picks.js";
import { snapped } from "./shots.js";
import { clamp, least } from "./signal.js";
import { currentShot, redraw, select, view } from "./state.js";

/** In pixels: how near a pick a press takes hold of it, and how far a press may move and be a click. */
const [GRIP, SLACK] = [6, 3];

/** The picks of the stroke so far, by row. @type {Map<number, import("./picks.js").Pick>} */
export const draft = new Map();
/** A text that changes whenever the draft does. */
export const drafted = () => JSON.stringify([...draft.values()]);

/** @typedef {{name: string, move: (to: number[], from: number[]) => void}} Stroke */

const nearestRow = (/** @type {number} */ x) =>
  least(currentShot().rows, (row) => Math.abs(traceX(row) - x)) ?? view.row;
const timeAt = (/** @type {number} */ row, /** @type {number} */ y) =>
  plot.yAt(clamp(y, plot.top, plot.top + plot.height)) + reduced(row);

/** Visits each trace that a move crosses, with the height there. @param {number[]} to @param {number[]} from @param {(row: number, y: number) => void} visit */
function crossing([x, y], [lastX, lastY], visit) {
  for (const row of currentShot().rows) {
    const share = (traceX(row) - lastX) / (x - lastX);
    if (share >= 0 && share <= 1) visit(row, lastY + share * (y - lastY));
  }
  // A trace that the stroke has crossed keeps the time of the crossing.
  const row = nearestRow(x);
  if (!draft.has(row) || draft.size === 1) visit(row, y);
  view.row = row;
}

/** @param {boolean} snaps @returns {Stroke} */
function drawing(snaps) {
  const usual = usualError();
  const pick = (/** @type {number} */ row, /** @type {number} */ y) =>
    draft.set(row, pickedAt(row, snaps ? snapped(row, timeAt(row, y)) : timeAt(row, y), usual));
  return { name: "set picks", move: (to, from) => crossing(to, from, pick) };
}

/** A held pick moves along its trace. If it is first pulled sideways, the stroke draws. @param {number} row @param {number[]} start @param {boolean} snaps @returns {Stroke} */
function holding(row, start, snaps) {
  /** @type {Stroke["move"]} */
  const slide = ([, y]) => void draft.set(row, pickedAt(row, timeAt(row, timeY(row, picks[row].t) + y - start[1])));
  /** @type {Stroke["move"] | null} */
  let chosen = null;
  const move = (/** @type {number[]} */ to, /** @type {number[]} */ from) => {
    const [across, down] = [Math.abs(to[0] - start[0]), Math.abs(to[1] - start[1])];
    if (chosen) return chosen(to, from);
    if (Math.max(across, down) <= SLACK) return;
    chosen = down > 1.5 * across ? slide : drawing(snaps).move;
    if (chosen !== slide) draft.set(row, pickedAt(row, picks[row].t));
    chosen(to, start);
  };
  return { name: "move picks", move };
}

/** @param {number} row @returns {Stroke} */
function rejecting(row) {
  const [name, change] = isRejected(picks[row]) ? ["restore traces", restored] : ["reject traces", rejected];
  return { name, move: (to, from) => crossing(to, from, (crossed) => draft.set(crossed, change(picks[crossed]))) };
}

/** @param {PointerEvent} event @returns {Stroke} */
function strokeFor(event) {
  const [x, y] = plot.pointer(event);
  const isOutside = x < plot.left || y > plot.top + plot.height;
  if (event.button === 1 || event.shiftKey || isOutside || (view.tool === "pan" && event.button === 0)) {
    return { name: "pan", move: (to, from) => String(to) === String(from) || pan(to[0] - from[0], to[1] - from[1]) };
  }
  const [row, snaps] = [nearestRow(x), view.snaps !== event.altKey];
  select(row);
  if (y < plot.top) return { name: "select", move() {} };
  if (event.button === 2 || view.tool === "reject") return rejecting(row);
  return Math.abs(timeY(row, picks[row].t) - y) <= GRIP ? holding(row, [x, y], snaps) : drawing(snaps);
}

/** @type {{stroke: Stroke, last: number[]} | null} */
let active = null;

export const isStroking = () => active !== null;

/** @param {boolean} isKept */
export function endStroke(isKept) {
  if (active && isKept) edit(active.stroke.name, [...draft.values()]);
  active = null;
  draft.clear();
  redraw();
}

export function listenToPointer() {
  const { canvas } = plot;
  /** @param {PointerEvent} event */
  const move = (event) => {
    if (!active) return;
    active.stroke.move(plot.pointer(event), active.last);
    active.last = plot.pointer(event);
    redraw();
  };
  canvas.addEventListener("pointerdown", (event) => {
    if (active || event.button > 2) return;
    canvas.setPointerCapture(event.pointerId);
    active = { stroke: strokeFor(event), last: plot.pointer(event) };
    move(event);
  });
  canvas.addEventListener("pointermove", move);
  canvas.addEventListener("pointerup", () => endStroke(true));
  canvas.addEventListener("pointercancel", () => endStroke(false));
  canvas.addEventListener("contextmenu", (event) => event.preventDefault());
  canvas.addEventListener(
    "wheel",
    (event) => {
      event.preventDefault();
      const [x, y] = plot.pointer(event);
      // A pinch comes as the wheel with Ctrl. Some systems turn the wheel sideways with Shift.
      const turn = (event.deltaY || (event.shiftKey ? event.deltaX : 0)) * (event.deltaMode === 0 ? 1 : 30);
      const factor = Math.exp(clamp(turn * (event.ctrlKey ? 0.01 : 0.002), -0.3, 0.3));
      zoom(event.shiftKey || event.ctrlKey ? factor : 1, event.shiftKey ? 1 : factor, [plot.xAt(x), plot.yAt(y)]);
    },
    { passive: false },
  );
}
