// Keeps each note that is being typed, through refreshes, reloads and logins, until it is saved or discarded.
//
// A draft also holds its form's `basis`: what the form was about when the typing began, such as an alarm's id.

import { here } from "./address.js";

const drafts = new Map(JSON.parse(sessionStorage.getItem("drafts") ?? "[]")); // by the form's key
const filled = new WeakSet(); // the form elements that hold their draft

const save = () => sessionStorage.setItem("drafts", JSON.stringify([...drafts]));
const controlsOf = (element) =>
  [...element.querySelectorAll("input")].filter(({ name, type }) => name && type !== "hidden");
const idOf = ({ name, type, value }) => (type === "checkbox" ? `${name} ${value}` : name);
const propertyOf = ({ type }) => (type === "checkbox" ? "checked" : "value");

export function keep(element) {
  if (!element?.elements.note) return;
  const { key, basis, about } = element.dataset;
  const values = Object.fromEntries(controlsOf(element).map((each) => [idOf(each), each[propertyOf(each)]]));
  drafts.set(key, { basis, about, page: here().pathname, ...drafts.get(key), values });
  filled.add(element);
  save();
}

/** Puts the drafts back into forms that have just been drawn. */
export function restore(root) {
  for (const element of root.querySelectorAll("form")) {
    const draft = drafts.get(element.dataset.key);
    if (!draft || filled.has(element)) continue;
    for (const control of controlsOf(element).filter((each) => idOf(each) in draft.values)) {
      control[propertyOf(control)] = draft.values[idOf(control)];
    }
    element.closest("details")?.toggleAttribute("open", true);
    filled.add(element);
  }
}

/** Gives a draft this basis. Returns whether it had another. */
export function rebase(key, basis) {
  const draft = drafts.get(key);
  if (!draft) return false;
  const hasChanged = draft.basis !== basis;
  draft.basis = basis;
  save();
  return hasChanged;
}

/** Each is a key and a draft with a note. */
export const onThisPage = () => [...drafts].filter(([, { page, values }]) => page === here().pathname && values.note);

export function discard(key) {
  drafts.delete(key);
  save();
}

export function discardAll() {
  drafts.clear();
  save();
}
