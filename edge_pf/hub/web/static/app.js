// Picks the view from the address, keeps it up to date, and says plainly when what is on the screen is stale.
//
// A view has `route()` to fetch and `draw(data)`. It may have `close()`, `refreshMs`, and methods that elements name
// in `data-click` or `data-input`.

import { h, icon, show } from "./dom.js";
import { forgetOutcomes, submit } from "./forms.js";
import { ask, cause, may } from "./hub.js";
import { AccountView } from "./views/account.js";
import { AuditView } from "./views/audit.js";
import { DetailView } from "./views/detail.js";
import { FalseAlarmsView } from "./views/false-alarms.js";
import { FleetView } from "./views/fleet.js";
import { LoginView } from "./views/login.js";
import { ModelsView } from "./views/models.js";
import { NotificationsView } from "./views/notifications.js";
import { UsersView } from "./views/users.js";
import { capitalised, dateAndClock } from "./words.js";

const REFRESH_MS = 2000;

// An address with one name is a page. One with two or three is a gateway or a channel.
const PAGES = new Map([
  ["", { View: FleetView, label: "Fleet", role: "viewer" }],
  ["false-alarms", { View: FalseAlarmsView, label: "False alarms", role: "viewer" }],
  ["models", { View: ModelsView, label: "Models", role: "viewer" }],
  ["notifications", { View: NotificationsView, label: "Notifications", role: "operator" }],
  ["users", { View: UsersView, label: "Users", role: "administrator" }],
  ["audit", { View: AuditView, label: "Audit", role: "administrator" }],
  ["account", { View: AccountView }],
  ["login", { View: LoginView }],
]);

const root = document.getElementById("view");
let view, timer, shown;
let turn = 0;

function open() {
  const address = new URL(location.hash.slice(1) || "/", "http://page");
  const [site, turbine, channel] = address.pathname.split("/").slice(1).map(decodeURIComponent);
  const { View } = PAGES.get(site) ?? PAGES.get("");
  start(turbine ? new DetailView(root, { site, turbine, channel }) : new View(root, address.searchParams));
}

function start(next) {
  view?.close?.();
  view = next;
  shown = null;
  forgetOutcomes();
  root.replaceChildren();
  refresh();
}

async function refresh() {
  const thisTurn = ++turn;
  clearTimeout(timer);
  try {
    const data = await ask(view.route());
    if (thisTurn !== turn) return;
    view.draw(data);
    shown = data;
    show(document.getElementById("pages"), data.caller && pages(data.caller));
    const staleness = data.receiving_problem && `The hub is not receiving: ${data.receiving_problem}.`;
    report(staleness, data.webhook_problem, data.heartbeat_problem, ...(data.notification_problems ?? []));
  } catch (error) {
    if (thisTurn !== turn) return;
    if (error.needsLogin) return start(new LoginView(root)); // at the same address, to come back to
    const asOf = shown?.time ? ` This is how things stood on ${dateAndClock(shown.time)}.` : "";
    report(`${capitalised(cause(error))}.${asOf}`);
  }
  timer = setTimeout(refresh, view.refreshMs ?? REFRESH_MS);
}

function pages(caller) {
  const entry = (name, label, more) =>
    h("a", { href: `#/${name}`, "aria-current": view instanceof PAGES.get(name).View && "page", ...more }, label);
  return [
    [...PAGES].map(([name, { label, role }]) => may(caller, role) && entry(name, label)),
    caller.is_user && entry("account", caller.name, { class: "self" }),
    caller.may_log_in && entry("login", "Log in", { class: "self" }),
  ];
}

function report(staleness, ...others) {
  const problems = [staleness, ...others.map((text) => text && `${capitalised(text)}.`)].filter(Boolean);
  const pulse = staleness ? [icon("quiet"), "Not live"] : shown.caller && [h("i", { class: "dot" }), "Live"];
  show(document.getElementById("problems"), problems.map((text) => h("p", {}, icon("warning"), text)));
  show(document.getElementById("pulse"), pulse);
  root.classList.toggle("stale", Boolean(staleness));
  if (staleness) document.title = "Not live · edge-pf";
}

for (const type of ["click", "input"]) {
  root.addEventListener(type, (event) => {
    const element = event.target.closest(`[data-${type}]`);
    if (!element) return;
    view[element.dataset[type]](element);
    refresh();
  });
}
root.addEventListener("submit", async (event) => {
  event.preventDefault();
  await submit(event.target, event.submitter, view, () => view.draw(shown));
  refresh();
});
addEventListener("hashchange", open);
document.addEventListener("visibilitychange", refresh); // a hidden tab's timers are slowed down
open();
