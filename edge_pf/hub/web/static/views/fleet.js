// The fleet: a verdict in one line, the gateways that have gone quiet, then every channel by urgency.

import { h, icon, show } from "../dom.js";
import { link, query } from "../hub.js";
import { asOf, channelTable, due, earliestEnd, forecast } from "../parts/channels.js";
import * as say from "../words.js";

const PAGE_ROWS = 100;
const FIRST_GATEWAYS = 3;

export class FleetView {
  constructor(root, parameters) {
    this.root = root;
    this.filter = { site: parameters.get("site"), search: parameters.get("search") };
    this.limit = PAGE_ROWS;
    this.gatewayLimit = FIRST_GATEWAYS;
  }

  route() {
    return `api/fleet${query({ ...this.filter, limit: this.limit })}`;
  }

  narrow(control) {
    this.filter[control.name] = control.value.trim();
    history.replaceState(null, "", `#/${query(this.filter)}`);
  }

  moreChannels() {
    this.limit += 4 * PAGE_ROWS;
  }

  allGateways() {
    this.gatewayLimit = Infinity;
  }

  draw(fleet) {
    const { counts, channels, troubled_gateways: troubled } = fleet;
    const quiet = troubled.filter((gateway) => gateway.quiet);
    const faulty = troubled.filter((gateway) => !gateway.quiet && faults(gateway) > 0);
    const total = Object.values(counts).reduce((sum, count) => sum + count);
    const [urgency, headline, explanation] = verdict(fleet, quiet.length, faulty.filter(({ unreliable }) => unreliable).length,
      total, this.filter);
    document.title = `${headline} · edge-pf`;
    show(this.root,
      h("section", { class: "summary", "data-key": "summary" },
        h("div", { class: `verdict ${urgency}` }, icon(urgency), h("h1", {}, headline), h("p", {}, explanation)),
        h("dl", { class: "tiles" }, Object.entries(counts).map(tile))),
      this.gateways("quiet", "Quiet gateways", quiet, ({ last_contact }) => `since ${say.dateAndClock(last_contact)}`),
      this.gateways("warning", "Gateways with faults", faulty, (gateway) => say.counted(faults(gateway), "fault")),
      h("section", { class: "card", "data-key": "channels" },
        this.controls(fleet.sites),
        channels.length > 0 && channelTable(channels, fleet.time),
        channels.length < total && h("p", { class: "more" },
          `The ${say.whole(channels.length)} most urgent of ${say.whole(total)} channels`,
          h("button", { "data-click": "moreChannels" }, "Show more"))),
      this.gateways("info", "Gaps in the record", troubled.filter(gaps), gaps));
  }

  controls(sites) {
    const { site, search } = this.filter;
    const choices = ["", ...new Set([...sites, site].filter(Boolean))].map((name) =>
      h("option", { "data-key": `site ${name}`, value: name, selected: name === site && "" }, name || "All sites"));
    const control = (name, label) => ({ name, "aria-label": label, "data-input": "narrow" });
    return h("div", { class: "controls" },
      h("select", control("site", "Site"), choices),
      h("input", { ...control("search", "Find"), type: "search", placeholder: "Find a turbine", value: search }),
      h("span", { class: "downloads" }, "CSV:",
        h("a", { href: `export/fleet.csv${query({ site })}` }, "fleet"),
        h("a", { href: `export/alarms.csv${query({ site })}` }, "alarms")));
  }

  gateways(symbol, title, gateways, describe) {
    const shown = gateways.slice(0, this.gatewayLimit).map((gateway) =>
      h("a", { href: link(gateway) }, h("b", {}, `${gateway.site} / ${gateway.turbine}`), ` ${describe(gateway)}`));
    const hidden = gateways.length - shown.length;
    return shown.length > 0 && h("section", { class: `gateways ${symbol}`, "data-key": symbol },
      h("h2", {}, icon(symbol), title),
      shown,
      hidden > 0 && h("button", { "data-click": "allGateways" }, `${say.whole(hidden)} more`));
  }
}

function verdict({ counts, channels, time }, quietCount, faultyCount, total, { site, search }) {
  for (const [urgency, need] of [["critical", "a crew"], ["warning", "attention"]]) {
    const count = counts[urgency];
    if (count === 0) continue;
    const urgent = channels.slice(0, count);
    // Two channels of one turbine may be watching the same bearing.
    const turbines = new Set(urgent.map(({ site, turbine }) => `${site}/${turbine}`));
    const noun = turbines.size === urgent.length && urgent.every((channel) => channel.health) ? "bearing" : "channel";
    const headline = `${say.counted(count, noun)} ${count === 1 ? "needs" : "need"} ${need}`;
    return [urgency, headline, finding(channels[0], time)];
  }
  if (quietCount) {
    const headline = `${say.counted(quietCount, "gateway")} ${quietCount === 1 ? "has" : "have"} gone quiet`;
    return ["quiet", headline, "No alarm can arrive from there. The others report nothing wrong."];
  }
  if (faultyCount) {
    const headline = `${say.counted(faultyCount, "gateway")} ${faultyCount === 1 ? "has" : "have"} a fault`;
    return ["warning", headline, "Damage may go unseen there."];
  }
  const within = [site && ` at ${site}`, search && ` matching “${search}”`].filter(Boolean).join("");
  if (!total) {
    return ["info", `No channels${within || " yet"}`, within ? "" : "Gateways appear here as soon as they publish."];
  }
  const watched = channels.filter((channel) => channel.watching);
  return ["normal", "Nothing needs a crew", [
    `${say.counted(total, "channel")}${within}, with no warnings.`,
    watched.length > 0 && [" A rise is being watched on ", named(watched[0]), watched.length > 1 && " and others", "."],
  ]];
}

function named(channel) {
  return h("a", { href: link(channel) }, `${channel.site} / ${channel.turbine} / ${channel.channel}`);
}

function finding(channel, now) {
  const name = named(channel);
  const [worst] = channel.alarms;
  if (channel.health === "failed") return [name, " has reached its threshold."];
  if (channel.cooling) return [name, " is too warm, as are its references. Check cooling and lubrication."];
  if (channel.not_growing) {
    const end = [earliestEnd(channel), asOf(channel, now)].filter(Boolean).join(", ");
    return [name, ` is raised and not growing${end && `; ${end}`}.`];
  }
  if (forecast(channel)?.p50 == null) return [name, worst ? `: ${worst.text}` : " is degrading."];
  const left = [`${say.days(channel.rul_s.p50)} days left`, asOf(channel, now)].filter(Boolean).join(" ");
  const { expected, early } = due(channel);
  return [name, ` has about ${left}: until `, h("b", {}, expected), early && `, possibly only ${early}`, "."];
}

function tile([urgency, count]) {
  return h("div", { class: `tile ${urgency} ${count ? "" : "none"}` },
    h("dt", {}, icon(urgency), say.URGENCY[urgency]), h("dd", {}, say.whole(count)));
}

function faults({ problems, unreliable }) {
  return problems.length || Number(unreliable);
}

function gaps({ missing, lost }) {
  const phrase = (count, words) => count > 0 && `${say.counted(count, "message")} ${words}`;
  return [phrase(missing, "still to come"), phrase(lost, "lost")].filter(Boolean).join(", ");
}
