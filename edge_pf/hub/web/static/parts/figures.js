// A channel's present state in four figures, and the reasons to trust them less.

import { h } from "../dom.js";
import * as say from "../words.js";
import { asOf, condition, due, earliestEnd, forecast, risks } from "./channels.js";

export function figures(channel, report, now) {
  const { health, watching, defect } = channel;
  const rul_s = forecast(channel);
  const median_s = health === "failed" ? null : rul_s?.p50;
  const { expected, early } = due(channel);
  const open = channel.not_growing ? "High, not growing" : "No date yet";
  const otherwise = health === "failed" ? "0 days" : rul_s ? open : `No forecast${watching ? " yet" : ""}`;
  const finding = defect ? `${say.defect(defect)} defect`
    : report.suspected && `Weak sign at the ${say.defect(report.suspected).toLowerCase()}; being watched`;
  return h("dl", { class: "card figures", "data-key": "figures" },
    figure("Remaining life", median_s == null ? otherwise : `${say.days(median_s)} days`,
      health !== "failed" && rul_s && (channel.not_growing ? earliestEnd(channel) : say.range(rul_s)),
      asOf(channel, now)),
    figure("Threshold due", expected ?? "–",
      channel.overdue ? h("b", { class: "overdue" }, "overdue") : early && `possibly ${early}`,
      ...risks(channel).map(([days, risk]) => `${risk} risk in ${days} days`)),
    figure("Health", condition(channel), finding,
      report.departure != null && `${say.departure(report.departure, report)} from normal`),
    level(report));
}

export function cautions({ flags }) {
  return flags?.length > 0
    && h("ul", { class: "card cautions", "data-key": "cautions" }, flags.map((flag) => h("li", {}, say.caution(flag))));
}

function level(report) {
  const named = (label, value) => value != null && `${label} ${say.measure(value, report)}`;
  const [threshold, read] = [named("threshold", report.threshold), `read ${say.dateAndClock(report.time)}`];
  if (!say.isTemperature(report)) {
    return figure("Level", say.measure(report.estimate ?? report.value, report), threshold, read);
  }
  return figure("Temperature", say.measure(report.value, report), named("expected", report.expected),
    [named("at full load", report.estimate), threshold].filter(Boolean).join(", "), read);
}

function figure(label, value, ...notes) {
  return h("div", {}, h("dt", {}, label),
    h("dd", {}, value, notes.filter(Boolean).map((note) => h("small", {}, note))));
}
