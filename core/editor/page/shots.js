// The samples of the gathers, filtered and scaled for the eye, and the reciprocal times of a shot.

import { reasonOf, toast } from "./dom.js";
import { picks, version } from "./picks.js";
import { Refusal, request } from "./server.js";
import { butterworth, clamp, median, onset, period } from "./signal.js";
import { cached, currentShot, redraw, remote, view } from "./state.js";
import { delay, interval, rx, ry, samples, shots, sx, sy } from "./survey.js";

/** The gathers that stay in memory. */
const KEPT = 8;

/** By shot, oldest first; null while it is on its way. @type {Map<number, Float32Array | null>} */
const loaded = new Map();

/** @param {import("./survey.js").Shot | undefined} shot */
async function load(shot) {
  if (!shot || loaded.has(shot.index)) return;
  loaded.set(shot.index, null);
  try {
    const response = await request(`traces/${shot.first}/${shot.end}`);
    loaded.set(shot.index, new Float32Array(await response.arrayBuffer()));
  } catch (error) {
    if (error instanceof Refusal) toast(`The traces cannot be shown: ${reasonOf(error)}`);
    else loaded.delete(shot.index);
    return;
  }
  const far = [...loaded.keys()].filter((index) => Math.abs(index - currentShot().index) > 1);
  far.slice(0, Math.max(0, loaded.size - KEPT)).forEach((index) => loaded.delete(index));
  if (shot === currentShot()) redraw();
}

function stored() {
  const { index } = currentShot();
  if (!remote.isLost) [index, index + 1, index - 1].forEach((near) => load(shots[near]));
  return loaded.get(index);
}

export const sampleAt = (/** @type {number} */ row, /** @type {number} */ time) =>
  (time - picks[row].correction - delay[row]) / interval[row];

/**
 * The current shot's traces, by row less its first, and their dominant period in samples; null until
 * they have come. Each is scaled by its first arrival, which later waves would dwarf.
 */
export const gather = cached(
  () => [stored(), view.low, view.high],
  () => {
    const [all, { first, end, rows }] = [stored(), currentShot()];
    if (!all) return null;
    const stride = all.length / (end - first);
    const usual = median(rows.map((row) => picks[row].t));
    const breaks = Array.from({ length: end - first }, (_, at) => {
      const row = first + at;
      const time = [picks[row].t, remote.section?.predicted[row], usual].find(Number.isFinite) ?? NaN;
      return Math.round(clamp(sampleAt(row, time), 0, samples[row] - 1));
    });
    const traces = breaks.map((start, at) => {
      const trace = all.slice(at * stride, at * stride + samples[first + at]);
      const quiet = trace.subarray(0, start > 4 ? start : trace.length);
      const level = quiet.reduce((sum, value) => sum + (value || 0), 0) / quiet.length;
      for (let sample = 0; sample < trace.length; sample++) trace[sample] = trace[sample] - level || 0;
      butterworth(trace, view.low * interval[first + at], true);
      butterworth(trace, view.high * interval[first + at], false);
      return trace;
    });
    const length = clamp(Math.round(usual / interval[first]) || 0, 64, 600);
    const step = Math.ceil(traces.length / 16);
    const periods = traces.map((trace, at) =>
      at % step ? NaN : period(trace.subarray(breaks[at], breaks[at] + length)),
    );
    const cycle = Math.max(6, median(periods) || length / 2);
    traces.forEach((trace, at) => {
      const early = trace.subarray(0, Number.isNaN(breaks[at]) ? trace.length : breaks[at] + 0.8 * cycle);
      const peak = early.reduce((most, value) => Math.max(most, Math.abs(value)), 0) || 1;
      for (let sample = 0; sample < trace.length; sample++) trace[sample] /= peak;
    });
    return { traces, cycle };
  },
);

/** The onset near a time, on a trace of the current shot. @param {number} row @param {number} time */
export function snapped(row, time) {
  const [shown, near] = [gather(), sampleAt(row, time)];
  if (!shown) return time;
  return time + (onset(shown.traces[row - currentShot().first], near, shown.cycle) - near) * interval[row];
}

/**
 * Where a shot's source stands among another's receivers: two rows, and its share of the way from the
 * first to the second. Nothing is extrapolated.
 * @param {import("./survey.js").Shot} source
 * @param {import("./survey.js").Shot} spread
 */
function among(source, { rows, step, byChannel }) {
  const [x, y] = [sx[source.first], sy[source.first]];
  for (let at = 1; at < rows.length; at++) {
    const [one, other] = [rows[at - 1], rows[at]];
    const [dx, dy, east, north] = [rx[other] - rx[one], ry[other] - ry[one], x - rx[one], y - ry[one]];
    const square = dx * dx + dy * dy;
    const [share, aside] = [(east * dx + north * dy) / square, (north * dx - east * dy) / square];
    const isInside = share > -0.1 && share < 1.1 && Math.abs(aside) <= (byChannel ? 0.1 : 0.5);
    if (isInside && square <= (2.5 * step) ** 2) return { one, other, share: clamp(share, 0, 1) };
  }
  return null;
}

const partners = cached(
  () => [currentShot()],
  () =>
    shots.flatMap((shot) => {
      const here = shot === currentShot() ? null : among(shot, currentShot());
      const there = here && among(currentShot(), shot);
      return here && there ? [{ shot, here, there }] : [];
    }),
);

/** @param {{one: number, other: number, share: number}} place */
function timeAt({ one, other, share }) {
  const time = (/** @type {number} */ row) => (picks[row].valid ? picks[row].t : NaN);
  return share < 0.1 ? time(one) : share > 0.9 ? time(other) : time(one) + share * (time(other) - time(one));
}

/** For each other shot inside the current spread: its time at this source, and this shot's time at it. */
export const reciprocals = cached(
  () => [partners(), version],
  () =>
    partners()
      .map(({ shot, here, there }) => ({ shot, ...here, time: timeAt(there), own: timeAt(here) }))
      .filter(({ time }) => Number.isFinite(time)),
);
