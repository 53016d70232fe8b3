// The fleet's open and past alarms, each from its raising to its clearing. Several can be acknowledged at once.

import { filtersIn, keepFilters, link, query } from "../address.js";
import { h, icon, show } from "../dom.js";
import { button, form, noteFields, tick } from "../forms.js";
import { may } from "../hub.js";
import { markControls, placeOf, quote } from "../parts/alarms.js";
import { choice, choiceOfNames, download, searchField } from "../parts/filters.js";
import { table } from "../parts/layout.js";
import { dateFields, timeIn } from "../parts/period.js";
import * as say from "../words.js";

const PAGE_ROWS = 100;
const MOST_ROWS = 1000;
const FILTERS = ["state", "site", "search", "kind", "acknowledged", "mark", "from", "to", "limit"];
const STATES = [["", "Open"], ["past", "Past"], ["all", "All alarms"]];
const ACKNOWLEDGED = [["", "Acknowledged or not"], ["no", "Not acknowledged"], ["yes", "Acknowledged"]];
const MARKS = [["", "Marked or not"], ["none", "Not marked"], ["confirmed", "Confirmed"], ["false", "False alarms"]];

export class AlarmsView {
  constructor(root, parameters) {
    this.root = root;
    this.filters = filtersIn(parameters, FILTERS);
    keepFilters(this.filters);
  }

  /** As the hub takes them. */
  parameters() {
    const { state } = this.filters;
    return { ...this.filters, state: state === "all" ? null : state || "open" };
  }

  route() {
    return `api/episodes${query(this.parameters())}`;
  }

  narrow(control) {
    this.filters[control.name] = control.type === "date" ? timeIn(control) : control.value.trim();
    keepFilters(this.filters);
  }

  tickAll({ checked }) {
    for (const box of this.root.querySelectorAll("[name=ids]")) box.checked = checked;
  }

  draw({ caller, episodes, has_more, open, sites, kinds }) {
    const { filters } = this;
    const mayTick = (alarm) => may(caller, "operator") && alarm.open && !alarm.acknowledged && !alarm.orphaned;
    const rows = episodes.map((alarm) => row(alarm, mayTick(alarm), caller));
    const more = { "data-click": "narrow", name: "limit", value: Math.min(rows.length + 4 * PAGE_ROWS, MOST_ROWS) };
    document.title = "Alarms · edge-pf";
    show(this.root,
      h("div", { class: "title", "data-key": "title" },
        h("h1", {}, "Alarms"), h("p", { class: "answer" }, tally(open, filters.site))),
      h("section", { class: "card alarm-list", "data-key": "alarms" },
        h("div", { class: "controls" },
          choice("state", "State", STATES, filters),
          choiceOfNames("site", "Site", "All sites", sites, filters),
          choiceOfNames("kind", "Kind", "All kinds", kinds, filters, say.kind),
          choice("acknowledged", "Acknowledged", ACKNOWLEDGED, filters),
          choice("mark", "Mark", MARKS, filters),
          searchField(filters),
          dateFields(filters, "narrow"),
          download(`export/alarms.csv${query({ ...this.parameters(), limit: null })}`, "these alarms")),
        h("div", { class: "answer" },
          episodes.some(mayTick) && acknowledgeForm(caller),
          table(["Alarm", "Where", "Raised", "Acknowledged", "Mark"], rows, "No alarm matches the filters."),
          has_more && h("p", { class: "more" }, `The first ${say.whole(rows.length)}`,
            rows.length < MOST_ROWS ? h("button", more, "Show more") : ". The download has them all."))));
  }
}

/** Of the whole site, so that no filter hides what is open. */
function tally({ unacknowledged, ...bySeverity }, site) {
  const counts = Object.entries(bySeverity).filter(([, count]) => count > 0).reverse();
  const where = site ? ` at ${site}` : "";
  if (counts.length === 0) return `None is open${where}.`;
  return [
    `Open${where}: `,
    counts.map(([severity, count]) => h("span", { class: "chip" }, icon(severity), `${say.whole(count)} ${severity}`)),
    h("span", { class: "chip" }, `${say.whole(unacknowledged)} not acknowledged`),
  ];
}

function acknowledgeForm(caller) {
  return form({ route: "api/alarms/acknowledge", id: "acknowledge", about: "acknowledging several alarms" },
    tick("Tick all", { "data-click": "tickAll" }),
    noteFields("Note, such as a work order", caller),
    button("Acknowledge those ticked"));
}

function row(alarm, hasTick, caller) {
  const severity = say.severity(alarm);
  const title = [icon(severity), say.kind(alarm.kind), h("span", { class: `word ${severity}` }, severity)];
  // Its key is that of the change, so an alarm that worsens loses its tick.
  const box = { "data-key": alarm.id, name: "ids", value: alarm.id, form: "acknowledge", "data-number": "" };
  const end = alarm.cleared ? `cleared ${say.dateAndClock(alarm.cleared)}` : "ended by a reinstallation";
  const open = alarm.orphaned ? "still open; close it on its channel's page" : "still open";
  const place = placeOf(alarm);
  return [
    alarm.episode,
    [hasTick ? tick(h("span", {}, title), box) : h("span", {}, title), h("small", {}, alarm.text)],
    h("a", { href: link(place) }, say.place(place)),
    [say.dateAndClock(alarm.raised), h("small", {}, alarm.open ? open : end)],
    quote("Yes,", alarm.acknowledged) ?? "No",
    place.channel && (alarm.mark || may(caller, "operator")) ? markControls(alarm, caller, "Mark…") : null,
  ];
}
