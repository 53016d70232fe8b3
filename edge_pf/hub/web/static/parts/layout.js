// The frames that views are put together from.

import { h, show } from "../dom.js";

export function page(root, title, ...content) {
  document.title = `${title} · edge-pf`;
  show(root, h("h1", { "data-key": "title" }, title), content);
}

export function card(title, tools, ...content) {
  return h("section", { class: "card", "data-key": title }, h("header", {}, h("h2", {}, title), tools), content);
}

export const remark = (...content) => h("p", { class: "empty" }, content);

/** A row is its key and then its cells. On a phone it becomes a block, with each heading before its cell. */
export function table(headings, rows, whenEmpty) {
  if (rows.length === 0) return remark(whenEmpty);
  return h("table", { class: "listing" },
    h("thead", {}, h("tr", {}, headings.map((heading) => h("th", { scope: "col" }, heading)))),
    h("tbody", {}, rows.map(([key, first, ...cells]) => h("tr", { "data-key": key },
      h("th", { scope: "row" }, first),
      cells.map((cell, place) => h("td", { "data-label": headings[place + 1] || null }, cell))))));
}

/** Buttons of which one is pressed. Each choice is a label and a value. */
export function spans(method, choices, chosen) {
  return h("span", { class: "spans" }, choices.map(([label, value]) =>
    h("button", { "data-click": method, value, "aria-pressed": String(value === chosen) }, label)));
}

/** What a chart's lines mean. Each entry is a class and a label, or false. */
export function key(...entries) {
  return h("ul", { class: "key" }, entries.filter(Boolean).map(([name, label]) => h("li", { class: name }, label)));
}
