// The page's words: whether edits are saved, how the model fits, and what is selected.

import { counted, element, input, make, setText } from "./dom.js";
import { doubts } from "./doubts.js";
import { draft } from "./gather-pointer.js";
import { picks, queue } from "./picks.js";
import { cached, redraw, remote, view } from "./state.js";
import { about, channel, offset, showTime } from "./survey.js";

/** Shows an element if it has something to say. @param {string} id @param {string} text */
function say(id, text) {
  setText(element(id), text);
  element(id).hidden = text === "";
}

function drawSaving() {
  const waiting = `${counted(queue.length, "edit")} ${queue.length === 1 ? "is" : "are"} not saved`;
  const fate =
    queue.length > 0 ? `Your last ${waiting}; all before are in ${about.file}` : `Every edit is saved in ${about.file}`;
  const alarm = remote.isLost
    ? `The editor’s server does not answer. ${fate}. If it has stopped, run “tomoflow edit” again and open its new address.`
    : remote.unsaved && `${waiting}: ${remote.unsaved}. Keep this tab open: saving is tried again every second.`;
  say("alarm", alarm);
  const [state, text] = alarm
    ? ["failed", queue.length > 0 ? "Not saved" : "No server"]
    : queue.length > 0
      ? ["saving", "Saving…"]
      : ["saved", "✓ Saved"];
  Object.assign(element("saved").dataset, { state });
  setText(element("saved"), remote.task ? `${remote.task}…  ${text}` : text);
}

function drawFit() {
  const { section, failure, revision, progress } = remote;
  const isSent = queue.length === 0 && remote.asked === 0 && revision >= remote.made;
  const isCurrent = isSent && remote.inverted === revision && remote.shown === remote.sections;
  const fit = section ? `RMS ${showTime(section.summary.rms)} · χ² ${section.summary.chi2?.toFixed(2)}` : "";
  const output = element("fit");
  const isStale = remote.isLost || (isCurrent && failure !== null);
  setText(output, isStale ? "Out of date" : isCurrent ? fit : `Inverting… ${fit}`);
  output.title = isCurrent ? `Inverted in ${section?.seconds.toFixed(1)} s` : progress;
  output.dataset.state = isStale ? "failed" : isCurrent ? "current" : "busy";
  say("failure", failure ? `The inversion failed. Your picks are saved.\n${failure}` : "");
}

const drawWarnings = cached(
  () => [remote.section],
  () => {
    const [box, warnings] = [element("warnings"), remote.section?.summary.warnings ?? []];
    box.hidden = warnings.length === 0;
    setText(box.children[0], `${counted(warnings.length, "warning")}: ${warnings[0]}`);
    box.children[1].replaceChildren(...warnings.map((text) => make("li", text)));
  },
);

function drawSelection() {
  const { row, t, err, valid, manual, correction, flag } = draft.get(view.row) ?? picks[view.row];
  const residual = t - (remote.section?.predicted[row] ?? NaN);
  const flags = remote.flags[flag].replace(/^'|\bmanual\b/g, "").trim();
  const doubt = doubts().get(row);
  const parts = [
    `Channel ${channel[row]}`,
    `offset ${offset[row].toFixed(1)} m`,
    Number.isNaN(t) ? "no pick" : err > 0 ? `${showTime(t).split(" ")[0]} ± ${showTime(err)}` : showTime(t),
    Number.isFinite(residual) && `residual ${showTime(residual)}`,
    correction !== 0 && `shifted ${showTime(correction)}`,
    manual ? (valid ? "yours" : "rejected") : valid ? "automatic" : "not used",
    doubt ? `doubtful: ${doubt.reason}` : flags,
  ];
  setText(element("selection"), parts.filter(Boolean).join(" · "));
}

let dismissed = 0;

element("dismiss").addEventListener("click", () => {
  dismissed = remote.notices.length;
  redraw();
});

export function drawStatus() {
  drawSaving();
  drawFit();
  drawWarnings();
  drawSelection();
  setText(element("doubts"), String(doubts().size));
  setText(element("notice-text"), remote.notices.slice(dismissed).join(" "));
  element("notice").hidden = remote.notices.length <= dismissed;
  if (input("command").value !== remote.command) input("command").value = remote.command;
}
