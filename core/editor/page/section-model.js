// The model's nodes as a vertical slice, and that slice as pixels.

import { scale } from "./colours.js";
import { clamp, least, median, range } from "./signal.js";
import { cached, currentShot, remote } from "./state.js";
import { across, along, sx, sy } from "./survey.js";

/** @typedef {{x: number, y: number, top: number, depths: number[], velocities: number[], coverage: number[]}} Column */

/** The opacity of the ground under the deepest ray. */
const UNSEEN = 70;

/** The nodes come a column at a time, from the ground down. */
const allColumns = cached(
  () => [remote.section],
  () => {
    /** @type {Column[]} */
    const columns = [];
    const { x, y, z, velocity, coverage } = remote.section?.nodes ?? { x: [] };
    x.forEach((east, node) => {
      if (east !== x[node - 1] || y[node] !== y[node - 1]) {
        columns.push({
          x: along(east, y[node]),
          y: across(east, y[node]),
          top: z[node],
          depths: [],
          velocities: [],
          coverage: [],
        });
      }
      const column = columns[columns.length - 1];
      column.depths.push(column.top - z[node]);
      column.velocities.push(velocity[node]);
      column.coverage.push(Number((coverage[node] ?? 1) > 0));
    });
    // A 3-D grid comes a row of columns at a time, and each row starts again near the one before.
    const apart = (/** @type {number} */ one, /** @type {number} */ other) =>
      Math.hypot(columns[one].x - columns[other].x, columns[one].y - columns[other].y);
    const width = columns.findIndex((_, at) => at > 1 && apart(at, 0) < apart(at - 1, 0));
    const length = width < 0 ? columns.length : width;
    return Array.from({ length: Math.ceil(columns.length / length) || 0 }, (_, row) =>
      columns.slice(row * length, (row + 1) * length),
    );
  },
);

export const isVolume = () => allColumns().length > 1;

/** The columns of a line, or those of the row of a volume that passes nearest the current shot. */
export const slice = cached(
  () => [allColumns(), isVolume() && currentShot()],
  () => {
    const { first } = currentShot();
    const [x, y] = [along(sx[first], sy[first]), across(sx[first], sy[first])];
    const nearest = least(allColumns(), (row) => range(row.map((column) => Math.hypot(column.x - x, column.y - y)))[0]);
    return [...(nearest ?? allColumns()[0] ?? [])].sort((one, other) => one.x - other.x);
  },
);

let colourLimits = [NaN, NaN];

/** The velocities at the ends of the colours. They last while they can, so that an edit's effect shows. */
export const limits = cached(
  () => [allColumns()],
  () => {
    const seen = allColumns()
      .flat()
      .flatMap((column) => column.velocities.filter((_, at) => column.coverage[at]));
    const wanted = [median(seen, 0) / 1.02, median(seen, 0.99) * 1.02];
    if (!wanted.every((limit, end) => Math.abs(Math.log(limit / colourLimits[end])) < 0.2)) colourLimits = wanted;
    return colourLimits;
  },
);

/** A velocity's place among the colours, from 0 to 1, by its logarithm. */
export const shareOf = (/** @type {number} */ velocity, [low, high] = limits()) =>
  Math.log(velocity / low) / Math.log(high / low);

/** A column's colour and cover at depths that only increase. @param {Column} column */
function sampler({ depths, velocities, coverage }) {
  const shares = velocities.map((velocity) => shareOf(velocity));
  const deepest = coverage.lastIndexOf(1);
  let at = 0;
  return (/** @type {number} */ depth) => {
    while (at + 2 < depths.length && depths[at + 1] < depth) at++;
    const next = Math.min(at + 1, depths.length - 1);
    const down = clamp((depth - depths[at]) / (depths[next] - depths[at]) || 0, 0, 1);
    return [shares[at] + down * (shares[next] - shares[at]), clamp(deepest + 1 - at - down, 0, 1)];
  };
}

/** @param {import("./plot.js").Plot} plot */
export function modelPixels(plot) {
  const [columns, raster] = [slice(), plot.raster()];
  for (let pixel = 0, at = 0; pixel < raster.width && columns.length > 1; pixel++) {
    const x = plot.xAt(plot.left + (pixel + 0.5) / plot.ratio);
    while (at + 2 < columns.length && columns[at + 1].x < x) at++;
    const [left, right] = columns.slice(at, at + 2);
    const share = (x - left.x) / (right.x - left.x);
    if (!(share >= 0 && share <= 1)) continue;
    const mixed = (/** @type {number} */ one, /** @type {number} */ other) => one + share * (other - one);
    const [top, base] = [mixed(left.top, right.top), mixed(left.depths.at(-1) ?? 0, right.depths.at(-1) ?? 0)];
    const [onLeft, onRight] = [sampler(left), sampler(right)];
    for (let y = 0; y < raster.height; y++) {
      const depth = top - plot.yAt(plot.top + (y + 0.5) / plot.ratio);
      if (depth < 0 || depth > base) continue;
      const [one, other] = [onLeft(depth), onRight(depth)];
      const colour = scale[clamp(Math.round(255 * mixed(one[0], other[0])), 0, 255) || 0];
      const start = 4 * (y * raster.width + pixel);
      for (let part = 0; part < 3; part++) raster.data[start + part] = colour[part];
      raster.data[start + 3] = UNSEEN + (255 - UNSEEN) * Math.min(1, 2 * mixed(one[1], other[1]));
    }
  }
  return raster;
}
