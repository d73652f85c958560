// What a person can do to a pick or a shot.

import { counted, toast } from "./dom.js";
import { edit, picks } from "./picks.js";
import { snapped } from "./shots.js";
import { median } from "./signal.js";
import { currentShot, remote, view } from "./state.js";
import { drawnAt, interval, shotOf, showTime } from "./survey.js";

/** @typedef {import("./picks.js").Pick} Pick */

/** The places of the empty flag and of "manual" in `remote.flags`. */
const [CLEAR, MANUAL] = [0, 1];
/** The flags with which the picker and the checks leave a pick out. */
const UNUSED = /noisy|dead|outside|outlier|jump|contradicted/;

const selected = () => picks[view.row];
const ofShot = () => currentShot().rows.map((row) => picks[row]);
export const isRejected = (/** @type {Pick} */ pick) => pick.manual && !pick.valid;
const isOwn = (/** @type {Pick} */ pick) => /manual|imported/.test(remote.flags[pick.flag]);

/** The median error of the shot's picks, or else of the survey's. */
export function usualError() {
  const of = (/** @type {Pick[]} */ some) => median(some.map((pick) => (pick.valid ? pick.err : NaN)));
  return of(ofShot()) || of(picks);
}

/**
 * A person's pick. The picker's doubt goes with the picker's time, so it gets the usual error.
 * @param {number} row
 * @param {number} t
 * @returns {Pick}
 */
export function pickedAt(row, t, usual = usualError()) {
  const err = isOwn(picks[row]) && picks[row].err > 0 ? picks[row].err : usual;
  return { ...picks[row], t: Number(t.toPrecision(7)), err, valid: true, manual: true, flag: MANUAL };
}

/** The pick as it stands, made a person's. @param {Pick} pick @returns {Pick} */
const accepted = (pick) => ({ ...pick, err: pick.err || usualError(), valid: true, manual: true, flag: MANUAL });

export const rejected = (/** @type {Pick} */ pick) => ({ ...pick, valid: false, manual: true });

/** A rejected pick as it was before. @param {Pick} pick @returns {Pick} */
export function restored(pick) {
  if (!isRejected(pick)) return pick;
  const valid = Number.isFinite(pick.t) && (isOwn(pick) || !UNUSED.test(remote.flags[pick.flag]));
  return { ...pick, valid, manual: valid && isOwn(pick) };
}

/** The selected pick's time, or where one would be expected. */
function startingTime() {
  const time = [selected().t, remote.section?.predicted[view.row]].find(Number.isFinite);
  if (time === undefined) toast("This trace has no time yet: click on it.");
  return time;
}

/** @param {string} name @param {(time: number) => number} move */
function moveSelected(name, move) {
  const time = startingTime();
  if (time !== undefined) edit(name, [pickedAt(view.row, move(time))]);
}

export const nudge = (/** @type {number} */ steps) =>
  moveSelected("move a pick", (time) => time + steps * interval[view.row]);
export const snap = () => moveSelected("snap a pick", (time) => snapped(view.row, time));

export function accept() {
  if (Number.isFinite(selected().t)) edit("accept a pick", [accepted(selected())]);
  else toast("This trace has no pick to accept.");
}

export function takePredicted() {
  const time = remote.section?.predicted[view.row] ?? NaN;
  if (Number.isNaN(time)) return toast("This trace has no predicted time.");
  edit("pick near the predicted time", [pickedAt(view.row, view.snaps ? snapped(view.row, time) : time)]);
}

/** Picks on the line to the selected pick from the nearest manual one. */
export function drawLine() {
  const [end, usual] = [selected(), usualError()];
  const apart = (/** @type {Pick} */ pick) => Math.abs(drawnAt[pick.row] - drawnAt[end.row]);
  const [start] = ofShot()
    .filter((pick) => pick.manual && pick.valid && pick !== end)
    .sort((a, b) => apart(a) - apart(b));
  if (!start || Number.isNaN(end.t))
    return toast("A line runs from one of your picks to the selected one: set both first.");
  const share = (/** @type {Pick} */ pick) =>
    (drawnAt[pick.row] - drawnAt[start.row]) / (drawnAt[end.row] - drawnAt[start.row]);
  const between = ofShot().filter((pick) => share(pick) > 0 && share(pick) < 1 && !isRejected(pick));
  const drawn = between.map((pick) => {
    const time = start.t + share(pick) * (end.t - start.t);
    return pickedAt(pick.row, view.snaps ? snapped(pick.row, time) : time, usual);
  });
  edit("draw picks", [...drawn, accepted(end)]);
}

/** @param {number} factor */
export function scaleError(factor) {
  const pick = selected();
  if (!pick.valid) return toast("This pick is not used, so its error does not count.");
  const errorOf = (/** @type {Pick} */ { row, err }) => err || remote.section?.errors[row] || interval[row];
  // A pick with no error gets the others' median, so in a file with none this one would set them all.
  const others = picks
    .filter((other) => other.valid && !other.err && other !== pick)
    .map((other) => ({ ...other, err: errorOf(other) }));
  const err = errorOf(pick);
  edit("change an error", [...others, { ...accepted(pick), err: Number((factor * err).toPrecision(4)) }]);
}

export function toggleTrace() {
  const pick = selected();
  if (isRejected(pick)) edit("restore a trace", [restored(pick)]);
  else edit("reject a trace", [rejected(pick)]);
}

export const isShotRejected = () => ofShot().every(isRejected);

export function toggleShot() {
  if (isShotRejected()) edit("restore a shot", ofShot().map(restored));
  else edit("reject a shot", ofShot().map(rejected));
}

/** @param {number} seconds */
export function shiftShot(seconds) {
  const shifted = (/** @type {Pick} */ pick) => ({
    ...pick,
    t: pick.t + seconds,
    correction: Number((pick.correction + seconds).toFixed(15)),
  });
  if (edit("shift a shot", ofShot().map(shifted)))
    toast(`The shot is shifted by ${showTime(selected().correction)} in all.`);
}

/** Lets the picker change these again. @param {boolean} isWholeShot */
export function release(isWholeShot) {
  const own = (isWholeShot ? ofShot() : [selected()]).filter((pick) => pick.manual);
  const freed = own.map((pick) => ({ ...restored(pick), manual: false, flag: isOwn(pick) ? CLEAR : pick.flag }));
  toast(`${counted(edit("give picks back", freed), "pick")} given back. “Pick again” may now change them.`);
}

/**
 * Takes the picker's new picks, except where a person has set or shifted one meanwhile.
 * @param {Pick[]} found
 * @param {number | null} shot The only one to change.
 */
export function takeAutomatic(found, shot) {
  const isFree = (/** @type {Pick} */ { row, manual, correction }) =>
    !manual && !picks[row].manual && correction === picks[row].correction && (shot === null || shotOf[row] === shot);
  const free = found.filter(isFree);
  const moved = free.filter(
    ({ row, t, valid }) => valid !== picks[row].valid || Math.abs(t - picks[row].t) > interval[row],
  );
  edit("pick again", free);
  toast(`The picker has changed ${counted(moved.length, "pick")} by more than a sample, and kept yours.`);
}
