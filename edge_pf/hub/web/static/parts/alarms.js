// An open alarm with its forms, and the list of past changes.

import { h, icon } from "../dom.js";
import { button, form, noteFields, seen } from "../forms.js";
import { may } from "../hub.js";
import * as say from "../words.js";
import { hasEvidence, spectra } from "./evidence.js";
import { download } from "./filters.js";
import { card, remark } from "./layout.js";

const VERDICTS = { confirmed: "Confirmed", false: "Marked as a false alarm" };

const subject = (alarm) => `${say.kind(alarm.kind)} on ${say.place(placeOf(alarm))}`;

/** Where an alarm is. The hub's own alarms name the channel "gateway", but are about the whole turbine. */
export function placeOf({ site, turbine, channel, kind }) {
  return { site, turbine, channel: kind.startsWith("gateway_") ? null : channel };
}

export function openAlarmsCard({ alarms, caller }, namesChannel) {
  return card("Open alarms", null,
    alarms.map((alarm) => openAlarm(alarm, namesChannel, caller)), alarms.length === 0 && remark("None."));
}

export function historyCard({ history, alarms, caller }, namesChannel, file) {
  return card("Alarm history", download(file, "alarms"), alarmHistory(history, alarms, namesChannel, caller));
}

function openAlarm(alarm, namesChannel, caller) {
  const key = subject(alarm);
  const changed = `This alarm, now ${alarm.severity}, has changed`;
  const severity = say.severity(alarm);
  return h("article", { class: `alarm ${severity}`, "data-key": key },
    heading(alarm, severity, severity, namesChannel),
    h("p", {}, alarm.text),
    alarm.orphaned && h("p", { class: "faint" }, "The gateway has lost its saved state, so it cannot clear this."),
    quote("Acknowledged", alarm.acknowledged),
    (alarm.orphaned || !alarm.acknowledged) && may(caller, "operator") && form(
      { key, route: `api/alarms/${alarm.id}/acknowledge`, about: `acknowledging ${key}`, basis: alarm.id, changed },
      noteFields("Note, such as a work order", caller),
      button(alarm.orphaned ? "Close alarm" : "Acknowledge")),
    markControls(alarm, caller));
}

/** An alarm that is no longer open has its mark and its evidence here, the mark where it began. */
function alarmHistory(changes, open, namesChannel, caller) {
  if (changes.length === 0) return remark("No alarms so far.");
  return h("ol", { class: "history" }, changes.map((change) => {
    const severity = say.severity(change);
    const [symbol, word] = change.state === "raised" ? [severity, severity] : ["normal", "cleared"];
    return h("li", { "data-key": change.id },
      heading(change, symbol, word, namesChannel),
      h("p", {}, change.text),
      quote("Acknowledged", change.acknowledged),
      hasEvidence(change) && !open.some(({ id }) => id === change.id)
        && h("details", { "data-key": "evidence" }, h("summary", {}, "Evidence"), spectra(change)),
      change.episode === change.id && !open.some(({ episode }) => episode === change.id)
        && markControls(change, caller));
  }));
}

export function quote(what, given) {
  return given && h("blockquote", {}, h("small", {}, what + say.signed(given)), given.note);
}

function heading(alarm, symbol, word, namesChannel) {
  return h("h3", {},
    icon(symbol),
    say.kind(alarm.kind) + (namesChannel && placeOf(alarm).channel ? ` · ${alarm.channel}` : ""),
    h("span", { class: `word ${symbol}` }, word),
    h("time", { datetime: alarm.time }, say.dateAndClock(alarm.time)));
}

export function markControls(alarm, caller, invitation = "Mark as confirmed or false") {
  const { episode, mark } = alarm;
  const version = mark?.version ?? "";
  const choice = (label, value) => h("button", { name: "verdict", value }, label);
  const details = { about: `marking ${subject(alarm)}`, basis: version, changed: "Somebody else changed this mark" };
  return [
    mark && quote(VERDICTS[mark.verdict], mark),
    episode && may(caller, "operator") && h("details", { "data-key": "mark" },
      h("summary", {}, mark ? "Change the mark" : invitation),
      form({ route: `api/alarms/${episode}/mark`, ...details },
        h("button", { hidden: "", disabled: "" }), // or Enter in a field would choose the first verdict
        seen(version),
        noteFields("What was found", caller, mark?.note),
        choice("Confirmed", "confirmed"),
        choice("False alarm", "false"),
        mark && choice("Remove mark", ""))),
  ];
}
