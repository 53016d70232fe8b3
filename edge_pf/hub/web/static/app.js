// Picks the view from the address, keeps it up to date, and says plainly when what is on the screen is stale.
//
// A view has `route()` to fetch, `draw(data)`, optionally `close()`, and methods that elements name in
// `data-click`, `data-input` or `data-submit`.

import { DetailView } from "./detail.js";
import { h, icon, show } from "./dom.js";
import { FleetView } from "./fleet.js";
import { ask, Refusal } from "./hub.js";
import { capitalised, dateAndClock } from "./words.js";

const REFRESH_MS = 2000;

const root = document.getElementById("view");
let view, timer, shownTime;
let turn = 0;

function open() {
  const address = new URL(location.hash.slice(1) || "/", "http://page");
  const [site, turbine, channel] = address.pathname.split("/").slice(1).map(decodeURIComponent);
  view?.close?.();
  view = turbine ? new DetailView(root, { site, turbine, channel }) : new FleetView(root, address.searchParams);
  shownTime = null;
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
    shownTime = data.time;
    report(data.receiving_problem && `The hub is not receiving: ${data.receiving_problem}.`, data.webhook_problem);
  } catch (error) {
    if (thisTurn !== turn) return;
    if (!(error instanceof Refusal)) console.error(error);
    const cause = error instanceof Refusal ? capitalised(error.message) : "The hub does not answer";
    report(shownTime ? `${cause}. This is how things stood on ${dateAndClock(shownTime)}.` : `${cause}.`);
  }
  timer = setTimeout(refresh, REFRESH_MS);
}

function report(staleness, webhookProblem) {
  const problems = [staleness, webhookProblem && `${capitalised(webhookProblem)}.`].filter(Boolean);
  show(document.getElementById("problems"), problems.map((text) => h("p", {}, icon("warning"), text)));
  show(document.getElementById("pulse"), staleness ? [icon("quiet"), "Not live"] : [h("i", { class: "dot" }), "Live"]);
  root.classList.toggle("stale", Boolean(staleness));
  if (staleness) document.title = "Not live · edge-pf";
}

for (const type of ["click", "input", "submit"]) {
  root.addEventListener(type, async (event) => {
    const element = event.target.closest(`[data-${type}]`);
    if (!element) return;
    event.preventDefault();
    await view[element.dataset[type]](element);
    refresh();
  });
}
addEventListener("hashchange", open);
document.addEventListener("visibilitychange", refresh); // a hidden tab's timers are slowed down
open();
