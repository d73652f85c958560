// Every action, once: the buttons, the keys and the help panel all come from this list.

import { askShift, askToPick, copyCommand, open, writeResults } from "./dialogs.js";
import { element, input } from "./dom.js";
import { nextDoubt, previousDoubt } from "./doubts.js";
import * as edits from "./edits.js";
import { fit, zoom } from "./gather.js";
import { history, revert } from "./picks.js";
import { changeSetting, model } from "./settings.js";
import { clamp, least } from "./signal.js";
import { currentShot, remote, select, view } from "./state.js";
import { drawnAt, interval, shots } from "./survey.js";

/**
 * @typedef {object} Action
 * @property {string} [id] The `data-action` of its button.
 * @property {string[]} keys
 * @property {string} help
 * @property {() => unknown} run
 * @property {() => boolean} [isOn]
 * @property {() => boolean} [isPossible]
 */

/** @param {number} steps */
function stepTrace(steps) {
  const { rows } = currentShot();
  select(rows[clamp(rows.indexOf(view.row) + steps, 0, rows.length - 1)]);
}

/** Selects the trace of another shot that is nearest the selected one. @param {number} index */
export function goToShot(index) {
  const { rows } = shots[clamp(index, 0, shots.length - 1)];
  select(least(rows, (row) => Math.abs(drawnAt[row] - drawnAt[view.row])) ?? rows[0]);
}

/** @param {typeof view.tool} tool @param {string} key @param {string} help @returns {Action} */
const tool = (tool, key, help) => ({
  id: `tool-${tool}`,
  keys: [key],
  help,
  run: () => (view.tool = tool),
  isOn: () => view.tool === tool,
});

const gain = (/** @type {number} */ step) => (view.gain = clamp(view.gain + step, -18, 36));
const isIdle = () => remote.task === "" && !remote.isLost;

/** By heading. @type {Record<string, Action[]>} */
export const actions = {
  "Moving about": [
    { id: "next-doubt", keys: ["N"], help: "Next doubtful pick, worst first", run: nextDoubt },
    { keys: ["Shift+N"], help: "Back to the one before", run: previousDoubt },
    { keys: ["←"], help: "Previous trace", run: () => stepTrace(-1) },
    { keys: ["→"], help: "Next trace", run: () => stepTrace(1) },
    { id: "previous-shot", keys: [",", "PageUp"], help: "Previous shot", run: () => goToShot(currentShot().index - 1) },
    { id: "next-shot", keys: [".", "PageDown"], help: "Next shot", run: () => goToShot(currentShot().index + 1) },
    tool("pick", "1", "The left button picks"),
    tool("reject", "2", "The left button rejects"),
    tool("pan", "3", "The left button pans"),
  ],
  "The selected pick": [
    { keys: ["↑"], help: "A sample earlier", run: () => edits.nudge(-1) },
    { keys: ["↓"], help: "A sample later", run: () => edits.nudge(1) },
    { keys: ["Shift+↑"], help: "Ten samples earlier", run: () => edits.nudge(-10) },
    { keys: ["Shift+↓"], help: "Ten samples later", run: () => edits.nudge(10) },
    { keys: ["S"], help: "Snap it to the onset", run: edits.snap },
    { keys: ["P"], help: "Pick near the predicted time", run: edits.takePredicted },
    { keys: ["L"], help: "Draw to it from your nearest pick", run: edits.drawLine },
    { keys: ["Enter"], help: "Accept it as it is", run: edits.accept },
    { keys: ["X", "Delete"], help: "Reject or restore the trace", run: edits.toggleTrace },
    { keys: ["["], help: "A smaller error", run: () => edits.scaleError(0.8) },
    { keys: ["]"], help: "A larger error", run: () => edits.scaleError(1.25) },
    { keys: ["U"], help: "Give it back to the picker", run: () => edits.release(false) },
  ],
  "The shot": [
    { id: "reject-shot", keys: ["Shift+X"], help: "Reject or restore it", run: edits.toggleShot },
    { id: "shift-shot", keys: ["T"], help: "Shift it in time", run: askShift },
    { keys: ["Alt+↑"], help: "Shift it a sample earlier", run: () => edits.shiftShot(-interval[view.row]) },
    { keys: ["Alt+↓"], help: "Shift it a sample later", run: () => edits.shiftShot(interval[view.row]) },
    { keys: ["Shift+U"], help: "Give its picks back to the picker", run: () => edits.release(true) },
  ],
  "The picture": [
    { id: "zoom-in", keys: ["+", "="], help: "Zoom in on the selected pick", run: () => zoom(0.7, 0.7) },
    { id: "zoom-out", keys: ["-"], help: "Zoom out", run: () => zoom(1 / 0.7, 1 / 0.7) },
    { id: "fit", keys: ["0"], help: "Fit the first breaks", run: fit },
    { keys: ["G"], help: "More gain", run: () => gain(3) },
    { keys: ["Shift+G"], help: "Less gain", run: () => gain(-3) },
    { id: "wiggles", keys: ["W"], help: "Wiggles", run: () => (view.wiggles = true), isOn: () => view.wiggles },
    { id: "image", keys: ["I"], help: "An image", run: () => (view.wiggles = false), isOn: () => !view.wiggles },
    { keys: ["F"], help: "Type the filter’s corners", run: () => input("low").select() },
    { keys: ["R"], help: "Type the reduction velocity", run: () => input("reduction").select() },
  ],
  "The survey": [
    {
      id: "undo",
      keys: ["Ctrl+Z"],
      help: "Undo",
      run: () => revert("undo"),
      isPossible: () => history.undo.length > 0,
    },
    {
      id: "redo",
      keys: ["Ctrl+Y", "Ctrl+Shift+Z"],
      help: "Redo",
      run: () => revert("redo"),
      isPossible: () => history.redo.length > 0,
    },
    {
      id: "snapping",
      keys: ["O"],
      help: "New picks snap to the onset",
      run: () => (view.snaps = !view.snaps),
      isOn: () => view.snaps,
    },
    { id: "pick-again", keys: ["A"], help: "Run the picker again", run: askToPick, isPossible: isIdle },
    {
      id: "smooth",
      keys: ["M"],
      help: "A smooth section",
      run: () => changeSetting("model", "smooth"),
      isOn: () => model() === "smooth",
    },
    {
      id: "layers",
      keys: ["Shift+M"],
      help: "A section in layers",
      run: () => changeSetting("model", "layers"),
      isOn: () => model() === "layers",
    },
    {
      id: "settings",
      keys: ["E"],
      help: "The section’s settings",
      run: () => element("settings").toggleAttribute("hidden"),
      isOn: () => !element("settings").hidden,
    },
    { id: "copy", keys: ["C"], help: "Copy the command", run: copyCommand },
    { id: "results", keys: ["Ctrl+S"], help: "Write the report and the model", run: writeResults, isPossible: isIdle },
    { id: "help", keys: ["?", "H"], help: "This help", run: () => open("help-dialog") },
  ],
};
