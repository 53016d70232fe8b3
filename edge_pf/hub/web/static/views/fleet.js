// The fleet: a verdict in one line, the gateways that have gone quiet, then the channels in the chosen order.

import { filtersIn, keepFilters, link, query } from "../address.js";
import { h, icon, show } from "../dom.js";
import { channelTable } from "../parts/channels.js";
import { choice, choiceOfNames, download, searchField } from "../parts/filters.js";
import { verdict } from "../parts/verdict.js";
import * as say from "../words.js";

const PAGE_ROWS = 100;
const FIRST_GATEWAYS = 3;
const ORDERS = [
  ["", "By state"],
  ["due", "By due date"],
  ["risk_30_days", "By 30-day risk"],
  ["risk_90_days", "By 90-day risk"],
];

export class FleetView {
  constructor(root, parameters) {
    this.root = root;
    this.filters = filtersIn(parameters, ["site", "search", "state", "order", "limit"]);
    this.gatewayLimit = FIRST_GATEWAYS;
    keepFilters(this.filters);
  }

  route() {
    return `api/fleet${query({ ...this.filters, limit: this.filters.limit || PAGE_ROWS })}`;
  }

  narrow({ name, value }) {
    this.filters[name] = value.trim();
    keepFilters(this.filters);
  }

  allGateways() {
    this.gatewayLimit = Infinity;
  }

  draw(fleet) {
    const { states, channels, troubled_gateways: troubled } = fleet;
    const { limit, ...filters } = this.filters;
    const quiet = troubled.filter((gateway) => gateway.quiet);
    const faulty = troubled.filter((gateway) => !gateway.quiet && faults(gateway) > 0);
    const total = states[filters.state] ?? Object.values(states).reduce((sum, count) => sum + count);
    const tiles = Object.entries(states)
      .filter(([state, count]) => count || state !== "unreported" || state === filters.state)
      .map(([state, count]) => tile(state, count, state === filters.state));
    const [headline, banner] = verdict(fleet, filters.site);
    const more = { "data-click": "narrow", name: "limit", value: channels.length + 4 * PAGE_ROWS };
    document.title = `${headline} · edge-pf`;
    show(this.root,
      h("section", { class: "summary answer", "data-key": "summary" }, banner, h("div", { class: "tiles" }, tiles)),
      this.gateways("quiet", "Quiet gateways", quiet, ({ last_contact }) => `since ${say.dateAndClock(last_contact)}`),
      this.gateways("warning", "Gateways with faults", faulty, (gateway) => say.counted(faults(gateway), "fault")),
      h("section", { class: "card", "data-key": "channels" },
        h("div", { class: "controls" },
          choiceOfNames("site", "Site", "All sites", fleet.sites, filters),
          searchField(filters),
          choice("order", "Order", ORDERS, filters),
          download(`export/fleet.csv${query(filters)}`, "the fleet")),
        h("div", { class: "answer" },
          channels.length > 0 && channelTable(channels, fleet.time, { order: filters.order ?? "" }),
          channels.length < total && h("p", { class: "more" },
            `The first ${say.whole(channels.length)} of ${say.whole(total)} channels`,
            h("button", more, "Show more")),
          (filters.search || filters.state) && channels.length === total ? this.filtered(total) : null)),
      this.gateways("info", "Gaps in the record", troubled.filter(gaps), gaps));
  }

  filtered(total) {
    const { site, order } = this.filters;
    return h("p", { class: "more" },
      total ? "The filter may hide other channels." : "No channel matches the filter.",
      h("a", { href: `#/${query({ site, order })}` }, "Show all"));
  }

  gateways(symbol, title, gateways, describe) {
    const shown = gateways.slice(0, this.gatewayLimit).map((gateway) =>
      h("a", { href: link(gateway) }, h("b", {}, say.place(gateway)), ` ${describe(gateway)}`));
    const hidden = gateways.length - shown.length;
    return shown.length > 0 && h("section", { class: `gateways answer ${symbol}`, "data-key": symbol },
      h("h2", {}, icon(symbol), title),
      shown,
      hidden > 0 && h("button", { "data-click": "allGateways" }, `${say.whole(hidden)} more`));
  }
}

/** Pressing it shows only that state, and pressing it again shows all. */
function tile(state, count, isPressed) {
  const action = { name: "state", value: isPressed ? "" : state, "aria-pressed": String(isPressed) };
  return h("button", { class: `tile ${state} ${count ? "" : "none"}`, "data-click": "narrow", ...action },
    h("b", {}, say.whole(count)), h("span", {}, icon(state), say.STATES[state]));
}

function faults({ problems, unreliable }) {
  return problems.length || Number(unreliable);
}

function gaps({ missing, lost }) {
  const phrase = (count, words) => count > 0 && `${say.counted(count, "message")} ${words}`;
  return [phrase(missing, "still to come"), phrase(lost, "lost")].filter(Boolean).join(", ");
}
