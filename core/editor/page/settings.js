// Forms for the settings that the server lists.

import { element, make, reasonOf, toast } from "./dom.js";
import { askNow } from "./picks.js";
import { post } from "./server.js";
import { cached, redraw, remote } from "./state.js";
import { about, timeUnit } from "./survey.js";

/** @typedef {string | number | null} Value */

/** A setting's value: the page's, or else the command line's. @param {string} name @returns {Value} */
export const valueOf = (name) => (name in remote.settings ? remote.settings[name] : (about.given[name] ?? null));

export const model = () => valueOf("model") ?? "smooth";

/**
 * A labelled control. Times are typed in the unit of the axes.
 * @param {import("./survey.js").Field} field
 * @param {(value: Value) => void} onChange
 */
export function control({ name, label, unit, kind }, onChange) {
  const [{ choice, integer, number }, value] = [kind === "band" ? {} : kind, valueOf(name)];
  const [shown, scale] = unit === "s" ? [timeUnit.name, timeUnit.scale] : [unit, 1];
  const title = shown ? `${label} (${shown})` : label;
  if (choice) {
    // The command line may have named a plugin's node, which the page cannot choose.
    const given = about.given[name];
    const list = make("select", ...choice.map((word) => new Option(word)));
    if (given && !choice.includes(given)) list.append(Object.assign(new Option(given), { disabled: true }));
    Object.assign(list, { name, value: value ?? choice[0] }).addEventListener("change", () => onChange(list.value));
    return make("label", title, list);
  }
  const [min, max] = (integer ?? number ?? []).map((limit) => String(limit * scale));
  const box = Object.assign(make("input"), {
    type: "number",
    name,
    min,
    max,
    step: integer ? "1" : "any",
    placeholder: "automatic",
  });
  box.value = value === null ? "" : String(Number((Number(value) * scale).toPrecision(12)));
  box.addEventListener("change", () => box.reportValidity() && onChange(box.value ? box.valueAsNumber / scale : null));
  return make("label", title, box);
}

let refusals = 0;

/** @param {string} name @param {Value} value */
export async function changeSetting(name, value) {
  remote.asked++;
  redraw();
  try {
    remote.made = (await post("settings", { [name]: value })).revision;
  } catch (error) {
    toast(`The setting was not changed: ${reasonOf(error)}`);
    refusals++;
  }
  remote.asked--;
  redraw();
  askNow();
}

export const drawSettings = cached(
  () => [JSON.stringify(remote.settings), refusals],
  () => {
    const form = element("settings");
    const fields = about.fields.section.filter(({ name, only }) => name !== "model" && ["", model()].includes(only));
    const fresh = fields.map((field) => control(field, (value) => changeSetting(field.name, value)));
    if (form.dataset.model !== model()) form.replaceChildren(...fresh);
    // The box that is being typed in stays.
    else [...form.children].forEach((old, at) => old.contains(document.activeElement) || old.replaceWith(fresh[at]));
    form.dataset.model = String(model());
  },
);
