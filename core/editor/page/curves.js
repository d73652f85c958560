// The traveltime curves, with the current shot's in front.

import { colours } from "./colours.js";
import { element, setText } from "./dom.js";
import { doubts } from "./doubts.js";
import { draft, drafted } from "./gather-pointer.js";
import { picks, version } from "./picks.js";
import { Plot } from "./plot.js";
import { least, median, range } from "./signal.js";
import { cached, currentShot, remote, select, view } from "./state.js";
import { offset, receiverAt, shotOf, shots, sidesOf, sourceAt, timeUnit } from "./survey.js";

/** More curves than this would hide each other. */
const MOST_CURVES = 25;

const plot = new Plot("curves", { top: 4, right: 70 });
const isAreal = shots.some((shot) => shot.byChannel);
const place = isAreal ? offset : receiverAt;
const step = Math.ceil(shots.length / MOST_CURVES);
const drawnShots = () => shots.filter((shot) => shot.index % step === 0 || shot === currentShot());

/** The ends of the line, with a margin. The section has the same, so that the two are aligned. */
export const lineSpan = padded(range([...receiverAt, ...sourceAt]));
const xs = isAreal ? padded(range(offset)) : lineSpan;

/** @param {number[]} span */
function padded([low, high]) {
  const margin = 0.015 * (high - low) || 1;
  return [low - margin, high + margin];
}

const latest = cached(
  () => [version],
  () => {
    const most = picks.reduce((most, { t, valid }) => (valid && t > most ? t : most), 0);
    return most > 0
      ? most
      : median(
          picks.map((pick) => pick.t),
          1,
        ) || 1;
  },
);

/** A shot's curve, broken at its source. @param {import("./survey.js").Shot} shot @param {(row: number) => number} time */
function curve(shot, time) {
  const sides = isAreal ? [[...shot.rows].sort((one, other) => place[one] - place[other])] : sidesOf(shot);
  const points = (/** @type {number[]} */ side) =>
    side.filter((row) => Number.isFinite(time(row))).map((row) => [plot.x(place[row]), plot.y(time(row))]);
  return sides.flatMap((side) => [...points(side), [NaN, NaN]]);
}

const keys = () => [plot.measure(), version, view.row, remote.section, drafted()];

export const drawCurves = cached(keys, () => {
  const [shot, { section }] = [currentShot(), remote];
  [plot.xs, plot.ys] = [xs, [1.06 * latest(), 0]];
  plot.clear();
  plot.clipped(() => {
    for (const other of drawnShots()) {
      if (other !== shot)
        plot.line(
          curve(other, (row) => (picks[row].valid ? picks[row].t : NaN)),
          colours.others,
        );
      if (!isAreal)
        plot.source(plot.x(sourceAt[other.first]), plot.y(0), other === shot ? colours.automatic : colours.unused, 4);
    }
    if (section)
      plot.line(
        curve(shot, (row) => section.predicted[row]),
        colours.predicted,
        1.6,
      );
    const size = shot.rows.length > 100 ? 1.5 : 2.8;
    const pixel = (/** @type {number} */ row) => [plot.x(place[row]), plot.y((draft.get(row) ?? picks[row]).t)];
    const [x, y] = pixel(view.row);
    plot.ring(x, y, 5, colours.selected, 8);
    for (const row of shot.rows) {
      const [x, y] = pixel(row);
      plot.marker(draft.get(row) ?? picks[row], x, y, size);
      if (doubts().has(row)) plot.ring(x, y, 2 * size, colours.doubtful, 1.3);
    }
    plot.ring(x, y, 9, colours.ink, 1);
  });
  plot.axes(isAreal ? "Offset (m)" : "Distance along the line (m)", `Time (${timeUnit.name})`, timeUnit.scale);
  setText(element("others"), step > 1 ? `One shot in ${step}` : "Other shots");
});

plot.canvas.addEventListener("click", (event) => {
  const [x, y] = plot.pointer(event);
  const isOwn = (/** @type {number} */ row) => shotOf[row] === currentShot().index;
  const shown = drawnShots()
    .flatMap((shot) => shot.rows)
    .filter((row) => picks[row].valid || isOwn(row));
  // The current shot's picks are in front, and so are easier to hit.
  const apart = (/** @type {number} */ row) =>
    Math.hypot(plot.x(place[row]) - x, plot.y(picks[row].t) - y) - (isOwn(row) ? 3 : 0);
  select(least(shown, apart) ?? view.row);
});
