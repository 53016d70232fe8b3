// What surrounds every view: the menu, whether the page is live, and the notes that could not be saved.

import { linkBack } from "./address.js";
import { h, icon, show } from "./dom.js";
import { may } from "./hub.js";
import { sentence } from "./words.js";

const part = (id) => document.getElementById(id);

export function showMenu(pages, view, caller) {
  const entry = (name, label, more) => {
    const { View, keepsFilters } = pages.get(name);
    const href = keepsFilters ? linkBack(name) : `#/${name}`;
    return h("a", { href, "aria-current": view instanceof View && "page", ...more }, label);
  };
  show(part("pages"), caller && [
    [...pages].map(([name, { label, role }]) => may(caller, role) && entry(name, label)),
    caller.is_user && entry("account", caller.name, { class: "self" }),
    caller.may_log_in && entry("login", "Log in", { class: "self" }),
  ]);
}

/** `staleness` says why what is on the screen may be old. `hub` is the hub's own state, from its last answer. */
export function showProblems(staleness, hub) {
  const stale = staleness || (hub.receiving_problem && `The hub is not receiving: ${hub.receiving_problem}.`);
  const others = [hub.webhook_problem, hub.heartbeat_problem, ...(hub.notification_problems ?? [])].filter(Boolean);
  const problems = [stale, ...others.map(sentence)].filter(Boolean);
  show(part("problems"), problems.map((text) => h("p", {}, icon("warning"), text)));
  show(part("pulse"), stale ? [icon("quiet"), "Not live"] : hub.caller && [h("i", { class: "dot" }), "Live"]);
  part("view").classList.toggle("stale", Boolean(stale));
  if (stale) document.title = "Not live · edge-pf";
}

export function showUnsaved(unsaved) {
  show(part("unsaved"), unsaved.map(({ key, about, note, reason }) => h("div", { "data-key": key },
    h("p", {}, h("b", {}, about ? `Not saved: ${about}. ` : "Not saved. "), reason, note && h("q", {}, note)),
    h("button", { value: key }, "Discard"))));
}
