// The fleet's verdict in one line. It is about the chosen site, whatever is searched for or filtered.

import { link } from "../address.js";
import { h, icon } from "../dom.js";
import * as say from "../words.js";
import { asOf, due, earliestEnd, forecast } from "./channels.js";

/** Returns the headline, and the element. */
export function verdict(fleet, site) {
  const [tone, words, explanation] = judge(fleet);
  const headline = site ? `${words} at ${site}` : words;
  return [headline, h("div", { class: `verdict ${tone}` },
    icon(tone), h("h1", {}, words, site && h("span", {}, ` at ${site}`)), h("p", {}, explanation))];
}

function judge({ summary, troubled_gateways: troubled, time }) {
  const { states, worst, watched, first_watched } = summary;
  const have = (count, noun) => `${say.counted(count, noun)} ${count === 1 ? "has" : "have"}`;
  if (worst) {
    const count = summary.worst_count;
    const subject = say.counted(count, summary.worst_are_bearings ? "bearing" : "channel");
    const need = `${count === 1 ? "needs" : "need"} ${worst.state === "critical" ? "a crew" : "attention"}`;
    return [worst.state, `${subject} ${need}`, finding(worst, time)];
  }
  const quiet = troubled.filter((gateway) => gateway.quiet).length;
  const faulty = troubled.filter((gateway) => gateway.unreliable && !gateway.quiet).length;
  const reservations = [
    states.unreported > 0 && ` ${have(states.unreported, "channel")} sent no report.`,
    first_watched && [" A rise is being watched on ", named(first_watched), watched > 1 && " and others", "."],
  ];
  if (quiet) {
    const faults = faulty > 0 && ` ${have(faulty, "other gateway")} a fault.`;
    return ["quiet", `${have(quiet, "gateway")} gone quiet`, ["No alarm can arrive from there.", faults, reservations]];
  }
  if (faulty) return ["warning", `${have(faulty, "gateway")} a fault`, ["Damage may be missed there.", reservations]];
  if (states.normal) {
    return [states.unreported ? "info" : "normal", "Nothing needs a crew",
      [`${have(states.normal, "channel")} reported, with no warnings.`, reservations]];
  }
  if (states.unreported) return ["unreported", "No reports yet", reservations];
  return ["info", "No channels yet", "Gateways appear here as soon as they publish."];
}

function named(channel) {
  return h("a", { href: link(channel) }, say.place(channel));
}

function finding(channel, now) {
  const name = named(channel);
  const [worst] = channel.alarms;
  if (channel.health === "failed") return [name, " has reached its threshold."];
  if (channel.cooling) return [name, " and its references are too warm. Check cooling and lubrication."];
  if (channel.not_growing) {
    const end = [earliestEnd(channel), asOf(channel, now)].filter(Boolean).join(", ");
    return [name, ` is high but not growing${end && `: ${end}`}.`];
  }
  if (forecast(channel)?.p50 == null) return [name, worst ? `: ${worst.text}` : " is degrading."];
  const left = [`${say.days(channel.rul_s.p50)} days left`, asOf(channel, now)].filter(Boolean).join(" ");
  const { expected, early } = due(channel);
  if (channel.overdue) return [name, " is overdue: it had about ", left, ", until ", h("b", {}, expected), "."];
  return [name, ` has about ${left}: until `, h("b", {}, expected), early && `, possibly only ${early}`, "."];
}
