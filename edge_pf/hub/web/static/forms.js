// A form posts its fields to its route as JSON, and then shows how that went.

import { h } from "./dom.js";
import { ask, cause } from "./hub.js";
import { capitalised } from "./words.js";

const WORKING = { text: "Working…" };
const outcomes = new Map(); // by the form's key

/**
 * `done` is said on success, and `confirm` is asked first. `method` names the view's method to call with the fields,
 * in place of posting them. A button may have a `data-route` and a `data-confirm` of its own.
 */
export function form({ route, key = route, done, confirm, method, layout, id }, ...controls) {
  const { text, tone = "" } = outcomes.get(key) ?? {};
  const data = { "data-route": route, "data-done": done, "data-confirm": confirm, "data-method": method };
  return h("form", { id, class: layout, "data-key": key, ...data },
    controls,
    text && h("p", { class: `outcome ${tone}`, role: tone === "failure" ? "alert" : "status" }, text));
}

export const button = (label, attributes) => h("button", { class: "primary", ...attributes }, label);
export const labelled = (label, control) => h("label", {}, label, control);
export const tick = (label, attributes) =>
  h("label", { class: "tick" }, h("input", { type: "checkbox", ...attributes }), label);

/** A field whose label is shown inside it. */
export function input(name, label, attributes) {
  return h("input", { name, placeholder: label, "aria-label": label, autocomplete: "off", ...attributes });
}

export function select(name, label, choices, chosen) {
  return h("select", { name, "aria-label": label },
    choices.map((choice) => h("option", { value: choice, selected: choice === chosen && "" }, capitalised(choice))));
}

export const newPassword = (name) =>
  ({ name, type: "password", autocomplete: "new-password", required: "", minlength: 12, maxlength: 256 });

/** A note, and a name under it from those who have none from a login. */
export function noteFields(label, caller) {
  return [
    input("note", label, { maxlength: 2000, class: "wide" }),
    !caller.is_user && input("name", "Your name", { maxlength: 100, value: localStorage.getItem("name") }),
  ];
}

export const forgetOutcomes = () => outcomes.clear();

export async function submit(element, submitter, view, redraw) {
  const { key, route, done, confirm: question, method } = { ...element.dataset, ...submitter?.dataset };
  if (outcomes.get(key) === WORKING || (question && !confirm(question))) return;
  const fields = fieldsOf(element, submitter);
  outcomes.set(key, WORKING);
  redraw();
  try {
    await (method ? view[method](fields, route) : ask(route, fields));
    outcomes.set(key, { text: done, tone: "success" });
    if ("note" in fields && "name" in fields) localStorage.setItem("name", fields.name);
    element.reset();
    element.closest("details")?.toggleAttribute("open", Boolean(done));
  } catch (error) {
    outcomes.set(key, { text: `${capitalised(cause(error))}.`, tone: "failure" });
  }
}

/** Tick boxes with a value make a list under their name, and one without is true or false. */
function fieldsOf(element, submitter) {
  const fields = {};
  for (const control of element.elements) {
    const { name, type, value, checked } = control;
    if (!name || (type === "submit" && control !== submitter)) continue;
    if (type === "checkbox" && !control.hasAttribute("value")) fields[name] = checked;
    else if (type === "checkbox") fields[name] = [...(fields[name] ?? []), ...(checked ? [value] : [])];
    else if (type === "number") fields[name] = value ? Number(value) : null;
    else if (type === "datetime-local") fields[name] = value && new Date(value).toISOString();
    else fields[name] = type === "file" ? control.files[0] : value;
  }
  return fields;
}
