// Draws the gather: its traces, and on them the picks and the predicted and reciprocal times.

import { colours } from "./colours.js";
import { doubts } from "./doubts.js";
import { draft, drafted } from "./gather-pointer.js";
import { tracePixels } from "./gather-traces.js";
import { followSelection, pitch, plot, timeY, traceX } from "./gather.js";
import { picks, version } from "./picks.js";
import { gather, reciprocals } from "./shots.js";
import { clamp } from "./signal.js";
import { cached, currentShot, remote, view } from "./state.js";
import { sidesOf, sourceAt, timeUnit } from "./survey.js";

/** @param {import("./picks.js").Pick} pick @param {number} size */
function drawPick(pick, size) {
  const { row, t, err } = pick;
  const x = traceX(row);
  // A trace with no time has its cross at the top.
  const y = Number.isNaN(t) ? plot.top + size + 3 : timeY(row, t);
  if (pick.valid && err > 0) {
    const [early, late] = [timeY(row, t - err), timeY(row, t + err)];
    const cap = (/** @type {number} */ end) => [
      [NaN, NaN],
      [x - size, end],
      [x + size, end],
    ];
    plot.line(
      [[x, early], [x, late], ...cap(early), ...cap(late)],
      pick.manual ? colours.manual : colours.automatic,
      size / 2.5,
    );
  }
  plot.marker(pick, x, y, size);
  if (doubts().has(row) && !draft.has(row)) plot.ring(x, y, 2 * size + 1, colours.doubtful, size / 2 + 0.3);
}

/** @param {number} size */
function drawReciprocals(size) {
  for (const { one, other, share, time } of reciprocals()) {
    const x = traceX(one) + share * (traceX(other) - traceX(one));
    const y = timeY(one, time) + share * (timeY(other, time) - timeY(one, time));
    const corners = [
      [x - size, y],
      [x, y - size],
      [x + size, y],
      [x, y + size],
      [x - size, y],
    ];
    plot.line(corners, "white", 0.6 * size);
    plot.line(corners, colours.reciprocal, 0.33 * size);
  }
}

export function drawGather() {
  plot.measure();
  followSelection();
  plot.canvas.dataset.tool = view.tool;
  paint();
}

const keys = () => [tracePixels(), version, view.row, remote.section, drafted()];

const paint = cached(keys, () => {
  plot.clear();
  plot.put(tracePixels());
  const [{ rows, first, byChannel }, { pen }, { section }] = [currentShot(), plot, remote];
  const [size, band] = [clamp(pitch() / 4, 1.6, 3.6), Math.max(6, pitch())];
  plot.clipped(() => {
    [pen.fillStyle, pen.globalAlpha] = [colours.selected, 0.25];
    pen.fillRect(traceX(view.row) - band / 2, plot.top, band, plot.height);
    pen.globalAlpha = 1;
    for (const side of byChannel ? [rows] : sidesOf(currentShot())) {
      const points = side.map((row) => [traceX(row), timeY(row, section?.predicted[row] ?? NaN)]);
      plot.line(points, colours.predicted, 1.6);
    }
    drawReciprocals(1.7 * size);
    rows.forEach((row) => drawPick(draft.get(row) ?? picks[row], size));
  });
  const source = plot.x(sourceAt[first]);
  if (!byChannel && source >= plot.left && source <= plot.left + plot.width)
    plot.source(source, plot.top - 2, colours.automatic, 6);
  if (!gather()) plot.label("Loading the traces…", plot.left + plot.width / 2, plot.top + plot.height / 2);
  const time = view.reduction > 0 ? `Time − offset / ${view.reduction} m/s` : "Time";
  plot.axes(byChannel ? "Channel" : "Distance along the line (m)", `${time} (${timeUnit.name})`, timeUnit.scale);
});
