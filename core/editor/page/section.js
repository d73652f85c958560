// The section, with the rays of the current shot.

import { colours, scale } from "./colours.js";
import { lineSpan } from "./curves.js";
import { picks } from "./picks.js";
import { Plot } from "./plot.js";
import { isVolume, limits, modelPixels, shareOf, slice } from "./section-model.js";
import { get } from "./server.js";
import { least, range } from "./signal.js";
import { cached, currentShot, redraw, remote, select, view } from "./state.js";
import { along, receiverAt, shots, sourceAt } from "./survey.js";

/** More rays than this would hide the model. */
const MOST_RAYS = 30;

const plot = new Plot("section", { top: 4, right: 70 });

/** The current shot's rays as distance and elevation, by row less its first. They come later. */
export const rays = cached(
  () => [remote.section, currentShot()],
  () => {
    const [{ first, end }, found] = [currentShot(), { paths: /** @type {number[][][]} */ ([]) }];
    const take = (/** @type {number[][][]} */ paths) => {
      found.paths = paths.map((path) => path.map(([x, y, z]) => [along(x, y), z]));
      redraw();
    };
    // A lost server is reported elsewhere.
    if (remote.section) get(`rays/${first}/${end}`).then(take, () => {});
    return found;
  },
);

const rayOf = (/** @type {number} */ row) =>
  (rays().paths[row - currentShot().first] ?? []).map(([x, z]) => [plot.x(x), plot.y(z)]);

const pixels = cached(
  () => [slice(), plot.measure()],
  () => {
    const [base, top] = range(slice().flatMap(({ top, depths }) => [top, top - (depths.at(-1) ?? 0)]));
    [plot.xs, plot.ys] = [lineSpan, [top + (top - base) * (18 / plot.height), base]];
    return modelPixels(plot);
  },
);

function drawColourBar() {
  const [left, [low, high]] = [plot.left + plot.width + 8, limits()];
  const gradient = plot.pen.createLinearGradient(0, plot.top + plot.height, 0, plot.top);
  scale.forEach((colour, level) => level % 15 || gradient.addColorStop(level / 255, `rgb(${colour.join()})`));
  plot.pen.fillStyle = gradient;
  plot.pen.fillRect(left, plot.top, 10, plot.height);
  const power = 10 ** Math.floor(Math.log10(low));
  const round = [1, 10, 100].flatMap((decade) => [1, 1.5, 2, 3, 4, 5, 6, 7, 8].map((digit) => digit * decade * power));
  const inside = round.filter((value) => value >= low && value <= high);
  let last = Infinity;
  for (const value of inside.length > 1 ? inside : [low, high]) {
    const y = plot.top + plot.height * (1 - shareOf(value));
    if (last - y < 22) continue;
    plot.label(value < 1e5 ? value.toFixed(0) : value.toExponential(1), left + 13, y, "left");
    last = y;
  }
  plot.label("Velocity (m/s)", left + 53, plot.top + plot.height / 2, "center", true);
}

/** @param {Record<string, number[]>} interfaces */
function drawInterfaces({ interface: numbers, x, y, z }) {
  for (const number of new Set(numbers)) {
    const points = x.flatMap((east, at) =>
      numbers[at] === number ? [[plot.x(along(east, y[at])), plot.y(z[at])]] : [],
    );
    plot.line(points, colours.ink, 1.5);
  }
}

const keys = () => [
  slice(),
  plot.measure(),
  rays().paths,
  view.row,
  currentShot()
    .rows.map((row) => picks[row].valid)
    .join(),
  remote.failure,
];

export const drawSection = cached(keys, () => {
  const [shot, { section }] = [currentShot(), remote];
  plot.clear();
  if (!section) {
    const text = remote.failure ? "There is no section yet." : "Inverting…";
    return plot.label(text, plot.left + plot.width / 2, plot.top + plot.height / 2);
  }
  plot.put(pixels());
  plot.clipped(() => {
    plot.line(
      slice().map(({ x, top }) => [plot.x(x), plot.y(top)]),
      colours.ink,
    );
    const step = Math.ceil(shot.rows.length / MOST_RAYS);
    shot.rows.forEach((row, at) => at % step === 0 && picks[row].valid && plot.line(rayOf(row), "#ffffff70"));
    if (section.interfaces) drawInterfaces(section.interfaces);
    plot.line(rayOf(view.row), colours.ink, 4);
    plot.line(rayOf(view.row), colours.selected, 2.2);
    const mark = (/** @type {number} */ row, /** @type {string} */ colour, /** @type {number} */ size) =>
      plot.source(plot.x(sourceAt[row]), plot.y(section.sourceElevations[row]) - 1, colour, size);
    if (!isVolume()) shots.forEach(({ first }) => mark(first, colours.unused, shots.length > 50 ? 1.5 : 4));
    mark(shot.first, colours.automatic, 6);
    const [x, y] = [plot.x(receiverAt[view.row]), plot.y(section.receiverElevations[view.row])];
    plot.ring(x, y, 2, colours.selected, 4);
    plot.ring(x, y, 4, colours.ink, 1);
  });
  const stretch = (plot.y(0) - plot.y(1)) / (plot.x(1) - plot.x(0));
  const note = `${isVolume() ? "a slice through the shot; " : ""}vertical scale × ${stretch.toFixed(1)}; pale below the rays`;
  plot.axes(`Distance (m); ${note}`, "Elevation (m)");
  drawColourBar();
});

/** The pixels from a point to a path. @param {number[][]} path @param {number} x @param {number} y */
function distance(path, x, y) {
  const toSegment = (/** @type {number[]} */ [x1, y1], /** @type {number} */ at) => {
    const [dx, dy] = [path[at][0] - x1, path[at][1] - y1];
    const share = Math.max(0, Math.min(1, ((x - x1) * dx + (y - y1) * dy) / (dx * dx + dy * dy) || 0));
    return Math.hypot(x1 + share * dx - x, y1 + share * dy - y);
  };
  return range(path.slice(1).map(toSegment))[0];
}

// Above the ground a click selects a shot, and in it a ray of the current shot.
plot.canvas.addEventListener("click", (event) => {
  const [x, y] = plot.pointer(event);
  const ground = least(slice(), (column) => Math.abs(plot.x(column.x) - x));
  if (!ground) return;
  if (y > plot.y(ground.top) || isVolume()) {
    return select(least(currentShot().rows, (row) => distance(rayOf(row), x, y)) ?? view.row);
  }
  const shot = least(shots, ({ first }) => Math.abs(plot.x(sourceAt[first]) - x)) ?? currentShot();
  select(least(shot.rows, (row) => Math.abs(receiverAt[row] - receiverAt[view.row])) ?? shot.first);
});
