// The picks that deserve a look, worst first. One that a person has set or accepted here is not in doubt.

import { toast } from "./dom.js";
import { picks, version } from "./picks.js";
import { median } from "./signal.js";
import { cached, remote, select, view } from "./state.js";

/** A residual of this many errors is doubtful. */
const LIMIT = 2.5;
const FINDINGS = Object.entries({
  outlier: "off its neighbours’ curve",
  jump: "beyond a jump in the curve",
  contradicted: "other blows disagree",
  outside: "outside the possible times",
  noisy: "no clear break",
});

const findingIn = (flags = "") => (flags ? FINDINGS.find(([name]) => flags.includes(name))?.[1] : undefined);

/** @typedef {import("./picks.js").Pick} Pick */

/** The residual in errors. @param {Pick} pick */
function misfitOf({ row, t, err }) {
  const { section } = remote;
  return section ? Math.abs(t - section.predicted[row]) / (section.errors[row] || err) : NaN;
}

/** Where the model fits badly all over, a pick must stand out from the others' scatter. */
const limit = cached(
  () => [remote.section],
  () => LIMIT * Math.max(1, 1.48 * median(picks.map((pick) => (pick.valid ? misfitOf(pick) : NaN))) || 1),
);

/** @param {Pick} pick @param {number} limit */
function doubtOf(pick, limit) {
  const { row, valid, manual, flag } = pick;
  if (manual && !(valid && remote.flags[flag].includes("imported"))) return null;
  const misfit = misfitOf(pick);
  const finding = findingIn(remote.flags[flag]) ?? findingIn(remote.section?.flags[row]);
  // A wrong pick that is fitted does more harm than one that is left out.
  if (!valid) return finding ? { row, score: 1, reason: finding } : null;
  if (finding) return { row, score: limit + (misfit || 0), reason: finding };
  return misfit > limit ? { row, score: misfit, reason: `${misfit.toFixed(1)} errors off` } : null;
}

/** By row, in order of doubt. */
export const doubts = cached(
  () => [version, remote.section],
  () => {
    const most = limit();
    const found = picks.map((pick) => doubtOf(pick, most)).filter((doubt) => doubt !== null);
    return new Map(found.sort((one, other) => other.score - one.score).map((doubt) => [doubt.row, doubt]));
  },
);

/** The picks that the walk has shown, which it passes over until it has been through all. @type {Set<number>} */
const visited = new Set();

export function nextDoubt() {
  const rows = [...doubts().keys()];
  if (rows.length === 0) return toast("No pick is in doubt.");
  if (rows.every((row) => visited.has(row))) {
    visited.clear();
    toast("That was the last. Starting again from the worst.");
  }
  const row = rows.find((row) => !visited.has(row)) ?? rows[0];
  visited.add(row);
  select(row);
}

export function previousDoubt() {
  if (visited.size > 1 && [...visited].at(-1) === view.row) visited.delete(view.row);
  select([...visited].at(-1) ?? view.row);
}
