// The picks that deserve a look, worst first. One that a person has set or accepted here is not in doubt.

import { toast } from "./dom.js";
import { picks, version } from "./picks.js";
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

/** @param {import("./picks.js").Pick} pick */
function doubtOf({ row, t, err, valid, manual, flag }) {
  if (manual && !(valid && remote.flags[flag].includes("imported"))) return null;
  const { section } = remote;
  const misfit = section ? Math.abs(t - section.predicted[row]) / (section.errors[row] || err) : NaN;
  const finding = findingIn(remote.flags[flag]) ?? findingIn(section?.flags[row]);
  // A wrong pick that is fitted does more harm than one that is left out.
  if (!valid) return finding ? { row, score: 1, reason: finding } : null;
  if (finding) return { row, score: LIMIT + (misfit || 0), reason: finding };
  return misfit > LIMIT ? { row, score: misfit, reason: `${misfit.toFixed(1)} errors off` } : null;
}

/** By row, in order of doubt. */
export const doubts = cached(
  () => [version, remote.section],
  () => {
    const found = picks.map(doubtOf).filter((doubt) => doubt !== null);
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
