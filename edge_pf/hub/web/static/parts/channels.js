// The table of channels, with every remaining life on one time scale.

import { link } from "../address.js";
import { h, icon } from "../dom.js";
import * as say from "../words.js";

const SCALE_DAYS = [0.3, 500]; // logarithmic: next week and next season must both be readable
const RISK_DAYS = [30, 90];
const TICKS = [[1, "1"], [10, "10"], [100, "100 d"]];

export function badge(state) {
  return h("span", { class: `badge ${state}` }, icon(state), say.STATES[state]);
}

/** The forecast to show. An unconfirmed rise has none, since it would make a healthy bearing look worn. */
export const forecast = (channel) => (channel.watching ? null : channel.rul_s);

/** Words the earliest end of a level that is high but not growing. Nothing more is known of it. */
export const earliestEnd = ({ rul_s }) =>
  rul_s?.p05 != null && `threshold in ${say.days(rul_s.p05)} days at the earliest`;

export function condition({ condition: name }) {
  const words = say.CONDITIONS[name];
  return name === "unreported" ? h("span", { class: "faint" }, words) : [name === "watching" && icon("watched"), words];
}

/** The dates at which the threshold is expected, and at the early end of the range, as far as they are known. */
export function due({ health, due: expected, earliest_due: early }) {
  const date = (time) => (health === "failed" || !time ? null : say.date(say.seconds(time)));
  return { expected: date(expected), early: date(early) };
}

/** The risk within each number of days from today, where there is a forecast. */
export function risks(channel) {
  if (channel.health === "failed" || channel.risk_30_days == null) return [];
  return RISK_DAYS.map((days) => [days, say.percent(channel[`risk_${days}_days`])]);
}

/** The date of a reading that is over a day old. Its forecast counts from that date. */
export function asOf(channel, now) {
  const isOld = channel.time && say.seconds(now) - say.seconds(channel.time) > say.DAY_S;
  return isOld ? `as of ${say.date(say.seconds(channel.time))}` : null;
}

/** The table of channels. With an `order`, the headings that the hub can sort by are buttons. */
export function channelTable(channels, now, { components = {}, order }) {
  const ticks = TICKS.map(([days, label]) => h("text", { x: place(days * say.DAY_S), y: 12 }, label));
  const componentOf = new Map(Object.entries(components));
  const heading = (name, content) => h("th", { scope: "col", class: name }, content);
  const sorter = (value, label) => (order === undefined ? label
    : h("button", { "data-click": "narrow", name: "order", value, "aria-pressed": String(value === order) }, label));
  return h("table", { class: "channels" },
    h("thead", {}, h("tr", {},
      heading("state", sorter("", "State")),
      heading("name", "Channel"),
      heading("life", "Remaining life"),
      heading("scale", h("svg", { role: "img", "aria-label": "Time scale" }, ticks)),
      heading("due", sorter("due", "Threshold due")),
      RISK_DAYS.map((days) => heading("risk", sorter(`risk_${days}_days`, `Risk in ${days}\u00a0days`))),
      heading("health", "Health"),
      heading("alarms", "Open alarms"),
      heading("contact", "Last contact"))),
    h("tbody", {}, channels.map((channel) => row(channel, now, componentOf.get(channel.channel)))));
}

function row(channel, now, component) {
  const { expected, early } = due(channel);
  const riskWithin = new Map(risks(channel));
  const hasNews = forecast(channel) || channel.alarms.length > 0 || channel.defect || asOf(channel, now);
  const kind = [component, say.isTemperature(channel) && "temperature"].filter(Boolean).join(" · ");
  return h("tr", { "data-key": link(channel), class: `${channel.state} ${hasNews ? "" : "plain"}` },
    h("td", { class: "state" }, badge(channel.state)),
    h("th", { class: "name", scope: "row" },
      h("a", { href: link(channel) }, h("span", {}, `${channel.site} / `), `${channel.turbine} / ${channel.channel}`),
      kind && h("small", {}, kind)),
    h("td", { class: "life" }, life(channel, now)),
    h("td", { class: "scale" }, bar(channel)),
    h("td", { class: "due" }, expected && h("b", {}, expected),
      channel.overdue ? h("small", { class: "overdue" }, "overdue") : early && h("small", {}, `possibly ${early}`)),
    RISK_DAYS.map((days) => h("td", { class: `risk within-${days}`, "data-days": days }, riskWithin.get(days))),
    h("td", { class: "health" }, condition(channel), channel.defect && h("small", {}, say.defect(channel.defect))),
    h("td", { class: "alarms" }, channel.alarms.map(chip)),
    h("td", { class: "contact" }, channel.quiet && icon("quiet"), say.ago(channel.last_contact, now)));
}

function life(channel, now) {
  const { health, watching } = channel;
  const rul_s = forecast(channel);
  const note = (range) => [range, asOf(channel, now)].filter(Boolean).map((text) => h("small", {}, text));
  if (health === "failed") return [h("b", {}, "0"), " days", note()];
  if (channel.cooling) return ["No forecast", note("check cooling and lubrication")];
  if (channel.not_growing) return ["High, not growing", note(earliestEnd(channel))];
  const reason = watching ? "No forecast yet" : channel.condition === "healthy" ? "No wear trend" : "No forecast";
  if (!rul_s) return [h("span", { class: "faint" }, reason), note()];
  if (rul_s.p50 == null) return ["No date yet", note(say.range(rul_s))];
  return [h("b", {}, say.days(rul_s.p50)), " days", note(say.range(rul_s))];
}

function bar(channel) {
  const { p05, p50, p95 } = channel.health === "failed" ? { p05: 0, p50: 0, p95: 0 } : (forecast(channel) ?? {});
  const grid = TICKS.map(([days]) => place(days * say.DAY_S));
  return h("svg", { "aria-hidden": "true" },
    grid.map((x) => h("line", { class: "grid", x1: x, x2: x, y1: 0, y2: "100%" })),
    p05 != null && h("line", { class: "spread", x1: place(p05), x2: place(p95 ?? Infinity), y1: "50%", y2: "50%" }),
    p50 != null && h("circle", { cx: place(p50), cy: "50%", r: 6 }));
}

function chip(alarm) {
  const severity = say.severity(alarm);
  return h("span", { class: `chip ${alarm.acknowledged ? "acknowledged" : severity}` },
    icon(severity), say.kind(alarm.kind), alarm.acknowledged && " · acknowledged");
}

function place(duration_s) {
  const [least, most] = SCALE_DAYS;
  const share = Math.log(duration_s / say.DAY_S / least) / Math.log(most / least);
  return `${(100 * Math.min(Math.max(share, 0), 1)).toFixed(1)}%`;
}
