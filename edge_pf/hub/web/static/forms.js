// A form posts its fields to its route as JSON, and then shows how that went.

import { h } from "./dom.js";
import * as drafts from "./drafts.js";
import { ask, cause } from "./hub.js";
import { capitalised, sentence } from "./words.js";

const WORKING = { text: "Working…" };
const outcomes = new Map(); // by the form's key

/**
 * `done` is said on success, and `confirm` is asked first. `method` names the view's method to call with the fields,
 * in place of posting them. A button may have a `data-route` and a `data-confirm` of its own.
 *
 * A form with a note says what it is `about`. Its `basis` is the version of what it acts on: if that changes while
 * somebody types, the first press only tells them so, in the words of `changed`.
 */
export function form({ route, key = route, layout, id, ...more }, ...controls) {
  const { text, tone = "" } = outcomes.get(key) ?? {};
  const data = Object.entries({ route, key, ...more }).map(([name, value]) => [`data-${name}`, value]);
  return h("form", { id, class: layout, ...Object.fromEntries(data) },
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

/** A new password is typed twice, because it cannot be seen. `field` makes a control of a name, a label and more. */
export function newPassword(name, label, field = input) {
  const rules = { type: "password", autocomplete: "new-password", required: "", minlength: 12, maxlength: 256 };
  return [field(name, label, rules), field("repeat", "Type it again", { ...rules, "data-repeats": name })];
}

/** A note, and a name under it from those who have none from a login. */
export function noteFields(label, caller, note) {
  return [
    input("note", label, { maxlength: 2000, class: "wide", value: note }),
    !caller.is_user && input("name", "Your name", { maxlength: 100, value: localStorage.getItem("name") }),
  ];
}

/** Tells the hub which version was on the screen, so that it overwrites no later one. */
export const seen = (version) => h("input", { type: "hidden", name: "seen", value: version });

export const forgetOutcomes = () => outcomes.clear();

export function discard(key) {
  outcomes.delete(key);
  drafts.discard(key);
}

/** The notes and the failures whose form is no longer on the page. */
export function unsaved(root) {
  const present = new Set([...root.querySelectorAll("form")].map(({ dataset }) => dataset.key));
  const found = new Map(drafts.onThisPage().map(([key, { about, values }]) => [key, { about, note: values.note }]));
  for (const [key, { tone, text, about }] of outcomes) {
    if (tone === "failure") found.set(key, { about, ...found.get(key), reason: text });
  }
  return [...found].filter(([key]) => !present.has(key) && outcomes.get(key) !== WORKING)
    .map(([key, rest]) => ({ key, reason: "This has changed in the meantime.", ...rest }));
}

export async function submit(element, submitter, view, redraw) {
  const { key, route, done, about, confirm: question, method } = { ...element.dataset, ...submitter?.dataset };
  if (outcomes.get(key) === WORKING) return;
  const fields = fieldsOf(element, submitter);
  const finish = (text, tone) => {
    outcomes.set(key, { text, tone, about });
    redraw();
  };
  const objection = objectionTo(element, fields);
  if (objection) return finish(objection, "failure");
  if (question && !confirm(question)) return;
  outcomes.set(key, WORKING);
  redraw();
  try {
    await (method ? view[method](fields, route) : ask(route, fields));
  } catch (error) {
    return finish(sentence(cause(error)), "failure");
  }
  if ("note" in fields && "name" in fields) localStorage.setItem("name", fields.name);
  drafts.discard(key);
  element.reset();
  element.closest("details")?.toggleAttribute("open", Boolean(done));
  finish(done, "success");
}

function objectionTo(element, fields) {
  const { key, basis, changed } = element.dataset;
  if (drafts.rebase(key, basis)) return `${changed} while you were typing. Look again, then press once more.`;
  const repeated = element.elements.repeat?.dataset.repeats;
  return repeated && fields.repeat !== fields[repeated] ? "The two passwords differ." : null;
}

/** Tick boxes with a value make a list under their name, and one without is true or false. */
function fieldsOf(element, submitter) {
  const fields = {};
  for (const control of element.elements) {
    const { name, type, value, checked } = control;
    if (!name || (type === "submit" && control !== submitter)) continue;
    const item = control.hasAttribute("data-number") ? Number(value) : value;
    if (type === "checkbox" && !control.hasAttribute("value")) fields[name] = checked;
    else if (type === "checkbox") fields[name] = [...(fields[name] ?? []), ...(checked ? [item] : [])];
    else if (type === "number") fields[name] = value ? Number(value) : null;
    else if (type === "datetime-local") fields[name] = value && new Date(value).toISOString();
    else fields[name] = type === "file" ? control.files[0] : value;
  }
  return fields;
}
