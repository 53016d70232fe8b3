// Picks the view from the address, keeps it up to date, and says plainly when what is on the screen is stale.
//
// A view has `route()` to fetch and `draw(data)`. It may have `close()`, `refreshMs`, and methods that elements name
// in `data-click` or `data-input`. Its elements of the class `answer` are hidden while they answer an earlier route.

import { enter, forgetFilters, here } from "./address.js";
import { h, show } from "./dom.js";
import * as drafts from "./drafts.js";
import { discard, forgetOutcomes, submit, unsaved } from "./forms.js";
import { showMenu, showProblems, showUnsaved } from "./frame.js";
import { ask, cause } from "./hub.js";
import { AccountView } from "./views/account.js";
import { AlarmsView } from "./views/alarms.js";
import { AuditView } from "./views/audit.js";
import { ChannelView } from "./views/channel.js";
import { FalseAlarmsView } from "./views/false-alarms.js";
import { FleetView } from "./views/fleet.js";
import { LoginView } from "./views/login.js";
import { ModelsView } from "./views/models.js";
import { NotificationsView } from "./views/notifications.js";
import { TurbineView } from "./views/turbine.js";
import { UsersView } from "./views/users.js";
import { dateAndClock, sentence } from "./words.js";

const REFRESH_MS = 2000;

// An address with one name is a page. One with two is a turbine, and one with three a channel.
const PAGES = new Map([
  ["", { View: FleetView, label: "Fleet", role: "viewer", keepsFilters: true }],
  ["alarms", { View: AlarmsView, label: "Alarms", role: "viewer", keepsFilters: true }],
  ["false-alarms", { View: FalseAlarmsView, label: "False alarms", role: "viewer" }],
  ["models", { View: ModelsView, label: "Models", role: "viewer" }],
  ["notifications", { View: NotificationsView, label: "Notifications", role: "operator" }],
  ["users", { View: UsersView, label: "Users", role: "administrator" }],
  ["audit", { View: AuditView, label: "Audit", role: "administrator" }],
  ["account", { View: AccountView }],
  ["login", { View: LoginView }],
]);

const root = document.getElementById("view");
let view, timer;
let shown; // the last answer: its `route` and its `data`
let scrollTarget = null;
let turn = 0;

function open() {
  scrollTarget = enter();
  const { pathname, searchParams } = here();
  const [site, turbine, channel] = pathname.split("/").slice(1).map(decodeURIComponent);
  const View = channel ? ChannelView : turbine ? TurbineView : (PAGES.get(site) ?? PAGES.get("")).View;
  forgetOutcomes();
  start(View, searchParams, { site, turbine, channel });
}

function start(View, parameters, place) {
  view?.close?.();
  view = new View(root, parameters, { place, draw, refresh });
  shown = null;
  root.replaceChildren();
  showUnsaved([]);
  refresh();
}

function draw() {
  if (!shown) return;
  view.draw(shown.data);
  drafts.restore(root);
  root.classList.toggle("outdated", shown.route !== view.route());
  showMenu(PAGES, view, shown.data.caller);
  showUnsaved(view instanceof LoginView ? [] : unsaved(root));
}

async function refresh() {
  const thisTurn = ++turn;
  const route = view.route();
  clearTimeout(timer);
  root.classList.toggle("outdated", Boolean(shown) && shown.route !== route);
  try {
    const data = await ask(route);
    if (thisTurn !== turn) return;
    shown = { route, data };
    draw();
    showProblems(null, data);
    if (scrollTarget !== null) scrollTo(0, scrollTarget);
    scrollTarget = null;
  } catch (error) {
    // Wrong filters can be mended in their controls, but only once those are drawn.
    const isFinal = [403, 404].includes(error.status) || (error.status === 400 && !shown);
    const hub = isFinal && (await ask("api/hub").catch(() => null));
    if (thisTurn !== turn) return;
    if (error.needsLogin) return start(LoginView); // at the same address, to come back to
    if (hub) refused(error, hub);
    else showProblems(`${sentence(cause(error))} ${standing(route)}`, {});
  }
  timer = setTimeout(refresh, view.refreshMs ?? REFRESH_MS);
}

function standing(route) {
  if (!shown?.data.time) return "";
  if (shown.route !== route) return "Your selection cannot be shown.";
  return `The data shown is from ${dateAndClock(shown.data.time)}.`;
}

/** Shows why the hub refused this view, such as a role that is too low or a wrong address. */
function refused(error, hub) {
  view.close?.();
  shown = null;
  forgetFilters();
  document.title = "edge-pf";
  show(root, h("section", { class: "card refusal", "data-key": "refusal" },
    h("h1", {}, "This page cannot be shown"),
    h("p", {}, sentence(error.message)),
    h("p", {}, h("a", { href: "#/?" }, "Go to the fleet"))));
  showMenu(PAGES, view, hub.caller);
  showProblems(null, hub);
  showUnsaved(unsaved(root));
}

for (const type of ["click", "input"]) {
  root.addEventListener(type, (event) => {
    if (type === "input") drafts.keep(event.target.form);
    const element = event.target.closest(`[data-${type}]`);
    if (!element) return;
    view[element.dataset[type]](element);
    refresh();
  });
}
root.addEventListener("submit", async (event) => {
  event.preventDefault();
  await submit(event.target, event.submitter, view, draw);
  refresh();
});
document.getElementById("unsaved").addEventListener("click", ({ target }) => {
  if (!target.matches("button")) return;
  discard(target.value);
  showUnsaved(unsaved(root));
});
addEventListener("hashchange", open);
document.addEventListener("visibilitychange", refresh); // a hidden tab's timers are slowed down
open();
