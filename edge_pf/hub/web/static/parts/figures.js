// A channel's present state in four figures, and the reasons to trust them less.

import { h } from "../dom.js";
import * as say from "../words.js";
import { asOf, condition, due, earliestEnd, forecast } from "./channels.js";

export function figures(channel, report, now) {
  const { health, watching, defect } = channel;
  const rul_s = forecast(channel);
  const median_s = health === "failed" ? null : rul_s?.p50;
  const { expected, early } = due(channel);
  const open = channel.not_growing ? "Raised, not growing" : "Open-ended";
  const otherwise = health === "failed" ? "0 days" : rul_s ? open : `No forecast${watching ? " yet" : ""}`;
  const finding = defect ? `${say.defect(defect)} defect`
    : report.suspected && `Weak sign at the ${say.defect(report.suspected).toLowerCase()}; being watched`;
  return h("dl", { class: "card figures", "data-key": "figures" },
    figure("Remaining life", median_s == null ? otherwise : `${say.days(median_s)} days`,
      health !== "failed" && rul_s && (channel.not_growing ? earliestEnd(channel) : say.range(rul_s)),
      asOf(channel, now)),
    figure("Threshold due", expected ?? "–", early && `possibly ${early}`,
      median_s != null && report.risks?.length > 0 && firstRealRisk(report.risks)),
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

/** The shortest horizon with a risk worth naming, or else the longest. */
function firstRealRisk(risks) {
  const { within_s, probability } = risks.find((risk) => risk.probability >= 0.05) ?? risks.at(-1);
  return `${Math.round(100 * probability)} % risk within ${say.level(within_s / say.DAY_S)} days`;
}
