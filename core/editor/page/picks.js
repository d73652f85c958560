// The picks, their undo history, and keeping them the same as the server's.
//
// An edit shows at once and joins a queue. The queue is sent in order, and a failed save is tried again.

import { reasonOf, toast } from "./dom.js";
import { Refusal, get, numbers, post } from "./server.js";
import { redraw, remote, select, view } from "./state.js";

/**
 * @typedef {object} Pick
 * @property {number} row
 * @property {number} t NaN if there is none, as for `err`.
 * @property {number} err
 * @property {boolean} valid
 * @property {boolean} manual A person set it or rejected it.
 * @property {number} correction The shift of its shot, which `t` includes.
 * @property {number} flag Its place in `remote.flags`.
 *
 * @typedef {[number, number | null, number | null, boolean, boolean, number, number]} Sent
 * @typedef {{name: string, row: number, before: Pick[], after: Pick[]}} Step
 */

/** Milliseconds between questions to the server: while it inverts, when it is idle, and after a fault. */
const [BUSY, IDLE, RETRY] = [60, 400, 1000];

/** A pick for each trace: the saved one, under any edits that wait. @type {Pick[]} */
export const picks = [];
/** It rises whenever `picks` changes. */
export let version = 0;
/** @type {Pick[]} */
const saved = [];
/** @type {{seen: number, picks: Pick[]}[]} */
export const queue = [];
/** @type {{undo: Step[], redo: Step[]}} */
export const history = { undo: [], redo: [] };

const tab = 1 + (crypto.getRandomValues(new Uint32Array(1))[0] >>> 1);
let wake = () => {};

/** @param {Sent} sent @returns {Pick} */
export const received = ([row, t, err, valid, manual, correction, flag]) => ({
  row,
  t: t ?? NaN,
  err: err ?? NaN,
  valid,
  manual,
  correction,
  flag,
});

/** @param {Pick} pick @returns {Sent} */
const sendable = (pick) => [pick.row, pick.t, pick.err, pick.valid, pick.manual, pick.correction, pick.flag];

const isSame = (/** @type {Pick} */ one, /** @type {Pick} */ other) =>
  String(sendable(one)) === String(sendable(other));

/** @param {Pick[]} changed */
function show(changed) {
  const latest = new Map(changed.map(({ row }) => [row, saved[row]]));
  for (const pick of queue.flatMap((edit) => edit.picks)) latest.set(pick.row, pick);
  // The server's echo of an edit changes nothing, and must not cost a new drawing.
  const news = [...latest.values()].filter((pick) => !picks[pick.row] || !isSame(pick, picks[pick.row]));
  for (const pick of news) picks[pick.row] = pick;
  if (news.length > 0) version++;
  redraw();
}

/** @param {Pick[]} changes */
function send(changes) {
  queue.push({ seen: remote.revision, picks: changes });
  show([]);
  wake();
}

function canEdit() {
  if (remote.isLost) toast("Nothing can be saved, so nothing was changed.");
  return !remote.isLost;
}

/**
 * Makes an edit that can be undone, and returns the number of picks that it changed.
 * @param {string} name
 * @param {Pick[]} changes
 */
export function edit(name, changes) {
  const after = changes.filter((pick) => !isSame(pick, picks[pick.row]));
  if (after.length === 0 || !canEdit()) return 0;
  history.undo.push({ name, row: view.row, before: after.map(({ row }) => picks[row]), after });
  history.redo.length = 0;
  send(after);
  return after.length;
}

/** Takes back a step of this tab's, unless another tab has built on it. @param {"undo" | "redo"} way */
export function revert(way) {
  const step = canEdit() && history[way].pop();
  if (!step) return;
  if (!step.after.every((pick) => isSame(pick, picks[pick.row]))) {
    toast(`Cannot ${way} “${step.name}”: another tab has changed those picks since.`);
    return redraw();
  }
  history[way === "undo" ? "redo" : "undo"].push({ ...step, before: step.after, after: step.before });
  send(step.before);
  select(step.row);
}

async function saveQueue() {
  while (queue.length > 0) {
    const [{ seen, picks: changes }] = queue;
    try {
      remote.made = (await post("edit", { tab, seen, picks: changes.map(sendable) })).revision;
      for (const pick of changes) saved[pick.row] = pick;
    } catch (error) {
      if (!(error instanceof Refusal) || error.status === 403) throw error;
      if (error.status >= 500) return void (remote.unsaved = error.message);
      toast(`Your edit was not made: ${error.message}.`);
      history.undo = history.undo.filter((step) => step.after !== changes);
    }
    remote.unsaved = "";
    queue.shift();
    show(changes);
  }
}

let fetched = 0;

async function fetchSection() {
  const [serial, section] = [fetched, await get("section")];
  for (const name of ["predicted", "errors", "sourceElevations", "receiverElevations"]) {
    section[name] = numbers(section[name]);
  }
  if (serial > remote.shown) Object.assign(remote, { section, shown: serial });
  redraw();
}

/** Takes what has changed on the server. */
export async function refresh() {
  const { picks: sent, ...state } = await get(`state/${remote.revision}`);
  const isNews =
    remote.isLost ||
    Object.entries(state).some(([name, value]) => JSON.stringify(value) !== JSON.stringify(Reflect.get(remote, name)));
  Object.assign(remote, state, { isLost: false });
  const changed = /** @type {Sent[]} */ (sent).map(received);
  for (const pick of changed) saved[pick.row] = pick;
  if (changed.length > 0) show(changed);
  if (isNews) redraw();
  if (remote.sections > fetched) {
    fetched = remote.sections;
    // It is not waited for, so that no save is.
    fetchSection().catch(() => (fetched = remote.shown));
  }
}

export const askNow = () => wake();

/** Saves and refreshes for as long as the page is open. */
export async function keepInStep() {
  addEventListener("beforeunload", (event) => queue.length > 0 && event.preventDefault());
  addEventListener("focus", askNow);
  for (;;) {
    const woken = new Promise((resolve) => (wake = () => resolve(null)));
    try {
      await saveQueue();
      await refresh();
    } catch (error) {
      if (!remote.isLost) console.warn(`the server is lost: ${reasonOf(error)}`);
      remote.isLost = true;
    }
    const isFaulty = remote.isLost || remote.unsaved !== "";
    if (isFaulty) redraw();
    const pause = isFaulty ? RETRY : remote.inverted < remote.revision ? BUSY : IDLE;
    await Promise.race([woken, new Promise((resolve) => setTimeout(resolve, pause))]);
  }
}
