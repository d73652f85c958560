// The traces as pixels. Drawing them a row at a time is far quicker than filling paths.

import { isRejected } from "./edits.js";
import { pitch, plot, reduced, traceX } from "./gather.js";
import { picks } from "./picks.js";
import { gather, sampleAt } from "./shots.js";
import { clamp } from "./signal.js";
import { cached, currentShot, view } from "./state.js";
import { interval } from "./survey.js";

/** A wiggle is cut at this share of the distance to the next trace. */
const SWING = 0.7;
/** With no gain, the first arrival’s peak is cut a little, which shows its start better. */
const OVERDRIVE = 1.4;
/** The opacity of a wiggle's line and of its filling, and what a rejected trace keeps of either. */
const [LINE, FILL, FADED] = [225, 100, 0.3];

/**
 * A trace's value at each row of pixels, from −1 to 1; NaN outside the record.
 * @param {number} row
 * @param {Float32Array} trace
 * @param {number} height
 */
function resampled(row, trace, height) {
  const step = (plot.ys[1] - plot.ys[0]) / height / interval[row];
  const start = sampleAt(row, plot.ys[0] + reduced(row)) + step / 2;
  const [values, gain] = [new Float32Array(height), OVERDRIVE * 10 ** (view.gain / 20)];
  for (let y = 0; y < height; y++) {
    const at = start + y * step;
    const before = Math.floor(at);
    const isInside = before >= 0 && before + 1 < trace.length;
    values[y] = isInside
      ? clamp(gain * (trace[before] + (at - before) * (trace[before + 1] - trace[before])), -1, 1)
      : NaN;
  }
  return values;
}

/**
 * Darkens a row of pixels between two places, with partial cover at the ends.
 * @param {ImageData} raster @param {number} y @param {number} from @param {number} to @param {number} opacity
 */
function darken({ data, width }, y, from, to, opacity) {
  for (let x = Math.max(0, Math.floor(from)); x < to && x < width; x++) {
    const at = 4 * (y * width + x) + 3;
    data[at] = Math.max(data[at], opacity * (Math.min(to, x + 1) - Math.max(from, x)));
  }
}

/** @param {ImageData} raster @param {Float32Array} values @param {number} centre @param {number} apart @param {number} share */
function wiggle(raster, values, centre, apart, share) {
  const [swing, half] = [SWING * apart, Math.min(0.5 * plot.ratio, apart / 20)];
  for (let y = 0; y < values.length - 1; y++) {
    const here = centre + swing * values[y];
    const next = centre + swing * values[y + 1];
    if (here > centre) darken(raster, y, centre, here, FILL * share);
    darken(raster, y, Math.min(here, next) - half, Math.max(here, next) + half, LINE * share);
  }
}

/** @param {ImageData} raster @param {Float32Array} values @param {number} centre @param {number} apart @param {number} share */
function shade(raster, values, centre, apart, share) {
  const [from, to] = [Math.floor(centre - apart / 2), Math.ceil(centre + apart / 2)];
  values.forEach((value, y) => darken(raster, y, from, to, (100 + 100 * value || 0) * share));
}

const keys = () => [
  gather(),
  plot.xs,
  plot.ys,
  plot.width,
  plot.height,
  plot.ratio,
  view.gain,
  view.wiggles,
  view.reduction,
  currentShot()
    .rows.map((row) => `${isRejected(picks[row])}${picks[row].correction}`)
    .join(),
];

/** Positive motion is dark. */
export const tracePixels = cached(keys, () => {
  const [shown, { rows, first }, raster] = [gather(), currentShot(), plot.raster()];
  const apart = pitch() * plot.ratio;
  for (const row of rows) {
    const centre = (traceX(row) - plot.left) * plot.ratio;
    if (!shown || centre < -apart || centre > raster.width + apart) continue;
    const values = resampled(row, shown.traces[row - first], raster.height);
    (view.wiggles ? wiggle : shade)(raster, values, centre, apart, isRejected(picks[row]) ? FADED : 1);
  }
  return raster;
});
