// The controls that narrow a list. Each hands itself to its view's method `narrow`.

import { h } from "../dom.js";

const control = (name, label) => ({ name, "aria-label": label, "data-input": "narrow" });

/** Each choice is a value and its words. The one that is chosen by default has an empty value. */
export function choice(name, label, choices, filters) {
  return h("select", control(name, label), choices.map(([value, words]) =>
    h("option", { "data-key": `is ${value}`, value, selected: value === (filters[name] ?? "") && "" }, words)));
}

/** A choice among what the hub knows of. What the address names is among them, even if the hub does not know it. */
export function choiceOfNames(name, label, everything, names, filters, words = (text) => text) {
  const known = [...new Set([...names, filters[name]].filter(Boolean))];
  return choice(name, label, [["", everything], ...known.map((each) => [each, words(each)])], filters);
}

export function searchField({ search }) {
  const field = { type: "search", placeholder: "Find a turbine", maxlength: 250, value: search };
  return h("input", { ...control("search", "Find"), ...field });
}

export const download = (href, what) =>
  h("a", { href, class: "download", "aria-label": `Download ${what} as CSV` }, "Download CSV");
