// Connects the buttons, the keys and the boxes to what they do.

import { actions, goToShot } from "./actions.js";
import { element, input, make, setText, toast, typed } from "./dom.js";
import { isShotRejected } from "./edits.js";
import { endStroke, isStroking } from "./gather-pointer.js";
import { currentShot, redraw, view } from "./state.js";
import { interval, shotName, shots, sourceAt } from "./survey.js";

/** @typedef {import("./actions.js").Action} Action */

const all = Object.values(actions).flat();
const list = typed("shot", HTMLSelectElement);
const buttons = all.flatMap((action) => {
  const button = document.querySelector(`[data-action="${action.id}"]`);
  return button instanceof HTMLButtonElement ? [{ action, button }] : [];
});

/** @param {Action} action */
function perform(action) {
  if (action.isPossible?.() !== false) action.run();
  redraw();
}

/** A key as the list of actions names it. On a Mac, ⌘ counts as Ctrl. @param {KeyboardEvent} event */
function nameOf(event) {
  const arrow = { ArrowLeft: "←", ArrowRight: "→", ArrowUp: "↑", ArrowDown: "↓", Backspace: "Delete" }[event.key];
  const key = arrow ?? (event.key.length === 1 ? event.key.toUpperCase() : event.key);
  // Keyboards differ in what they need for a sign, so Shift and AltGr do not count there.
  const isSign = !arrow && /^[^A-Z]$/.test(key);
  const hasControl = event.metaKey || (event.ctrlKey && !(isSign && event.altKey));
  return `${hasControl ? "Ctrl+" : ""}${event.altKey && !isSign ? "Alt+" : ""}${event.shiftKey && !isSign ? "Shift+" : ""}${key}`;
}

/** @param {KeyboardEvent} event */
function onKey(event) {
  const { target, key } = event;
  if (isStroking()) return void (key === "Escape" && endStroke(false));
  if (document.querySelector("dialog[open]")) return;
  if (target instanceof HTMLSelectElement || (target instanceof HTMLInputElement && !target.readOnly)) {
    return void (["Enter", "Escape"].includes(key) && target.blur());
  }
  if (key === "Enter" && target instanceof Element && target.matches("button, a, summary")) return;
  const action = all.find(({ keys }) => keys.includes(nameOf(event)));
  if (!action) return;
  event.preventDefault();
  perform(action);
}

function fillHelp() {
  for (const [heading, some] of Object.entries(actions)) {
    const rows = some.flatMap(({ keys, help }) => [
      make("dt", ...keys.flatMap((key) => [make("kbd", key), " "])),
      make("dd", help),
    ]);
    element("keys").append(make("div", make("h3", heading), make("dl", ...rows)));
  }
}

export function listenToControls() {
  addEventListener("keydown", onKey);
  for (const { action, button } of buttons) {
    button.title = `${action.help} (${action.keys[0]})`;
    button.addEventListener("click", (event) => {
      // After a click, Enter must accept the pick and not press the button again.
      if (event.detail > 0) button.blur();
      perform(action);
    });
  }
  list.append(...shots.map((shot) => new Option(`${shotName(shot)} at ${Number(sourceAt[shot.first].toFixed(1))} m`)));
  list.addEventListener("change", () => {
    goToShot(list.selectedIndex);
    list.blur();
  });
  for (const name of /** @type {const} */ (["gain", "low", "high", "reduction"])) {
    input(name).addEventListener(name === "gain" ? "input" : "change", () => {
      view[name] = (input(name).reportValidity() && input(name).valueAsNumber) || 0;
      if (view.high > 0 && view.low >= view.high) toast("The low corner is not below the high one, so little passes.");
      redraw();
    });
  }
  input("gain").addEventListener("pointerup", () => input("gain").blur());
  input("low").max = input("high").max = String(0.5 / interval[0]);
  fillHelp();
}

export function drawControls() {
  for (const { action, button } of buttons) {
    if (action.isOn) button.setAttribute("aria-pressed", String(action.isOn()));
    if (action.id === "reject-shot") setText(button, isShotRejected() ? "Restore shot" : "Reject shot");
    button.disabled = action.isPossible?.() === false;
  }
  if (document.activeElement !== list) list.selectedIndex = currentShot().index;
  input("gain").valueAsNumber = view.gain;
}
