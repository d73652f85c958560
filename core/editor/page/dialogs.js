// Shifting a shot, running the picker, and writing the results.

import { counted, element, input, reasonOf, setText, toast, typed } from "./dom.js";
import { shiftShot, takeAutomatic } from "./edits.js";
import { picks, queue, received } from "./picks.js";
import { post } from "./server.js";
import { control } from "./settings.js";
import { reciprocals } from "./shots.js";
import { median } from "./signal.js";
import { currentShot, redraw, remote, view } from "./state.js";
import { about, showTime, timeUnit } from "./survey.js";

/** Opens a dialog, and does something if its form is sent. @param {string} id @param {() => void} [onSubmit] */
export function open(id, onSubmit) {
  const dialog = typed(id, HTMLDialogElement);
  dialog.onsubmit = onSubmit ?? null;
  dialog.querySelector("[data-close]")?.addEventListener("click", () => dialog.close(), { once: true });
  dialog.showModal();
}

/** Runs a flow on the server, once every edit is saved. @param {string} name @param {() => Promise<void>} work */
async function task(name, work) {
  remote.task = name;
  redraw();
  try {
    while (queue.length > 0) {
      if (remote.isLost || remote.unsaved) throw new Error("the edits are not saved");
      await new Promise((resolve) => setTimeout(resolve, 20));
    }
    await work();
  } catch (error) {
    toast(`${name} failed: ${reasonOf(error)}`);
  }
  remote.task = "";
  redraw();
}

export function askShift() {
  const differences = reciprocals()
    .map(({ time, own }) => time - own)
    .filter(Number.isFinite);
  const [suggested, { correction }] = [median(differences), picks[view.row]];
  const advice =
    differences.length === 0
      ? "No reciprocal time suggests a shift."
      : `By ${counted(differences.length, "reciprocal time")}, it needs ${showTime(suggested)}.`;
  setText(element("shift-advice"), correction ? `${advice} It is shifted by ${showTime(correction)} already.` : advice);
  setText(element("shift-label"), `Add to its times (${timeUnit.name})`);
  input("shift").value = ((suggested || 0) * timeUnit.scale).toFixed(2);
  open("shift-dialog", () => shiftShot(input("shift").valueAsNumber / timeUnit.scale));
  input("shift").select();
}

/** The picker's settings that were changed in this tab. @type {Record<string, unknown>} */
const pickerSettings = {};

export function askToPick() {
  const form = element("picker-settings");
  if (form.childElementCount === 0) {
    const fields = about.fields.picker.filter(({ kind }) => kind !== "band");
    form.append(...fields.map((field) => control(field, (value) => (pickerSettings[field.name] = value))));
  }
  const band = view.high > 0 ? [view.low, view.high] : view.low > 0 ? [view.low] : null;
  Object.assign(input("filtered"), { disabled: !band, checked: Boolean(band) });
  open("pick-dialog", () =>
    task("Picking", async () => {
      const shot = input("all-shots").checked ? null : currentShot().index;
      const found = await post("pick", input("filtered").checked ? { ...pickerSettings, band } : pickerSettings, true);
      remote.flags = found.flags;
      takeAutomatic(found.picks.map(received), shot);
    }),
  );
}

export const writeResults = () =>
  task("Writing the results", async () => {
    const { folder } = await post("results", {}, true);
    element("report").hidden = false;
    toast(`The report, the model and the predicted times are in ${folder}.`);
  });

export async function copyCommand() {
  input("command").select();
  const copied = await navigator.clipboard.writeText(remote.command).then(
    () => true,
    () => false,
  );
  toast(`${copied ? "Copied" : "Copy it with Ctrl+C"}. Run it in ${about.directory}.`);
}
