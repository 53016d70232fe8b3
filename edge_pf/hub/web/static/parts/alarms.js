// An open alarm with its forms, and the list of past changes.

import { h, icon } from "../dom.js";
import { button, form, noteFields } from "../forms.js";
import { may } from "../hub.js";
import * as say from "../words.js";
import { hasEvidence, spectra } from "./evidence.js";
import { remark } from "./layout.js";

const VERDICTS = { confirmed: "Confirmed", false: "Marked as a false alarm" };

export function openAlarm(alarm, namesChannel, caller) {
  const key = `${alarm.channel}/${alarm.kind}`;
  const severity = say.severity(alarm);
  return h("article", { class: `alarm ${severity}`, "data-key": key },
    heading(alarm, severity, severity, namesChannel),
    h("p", {}, alarm.text),
    alarm.orphaned && h("p", { class: "faint" }, "The gateway was reinstalled after this, so it will never clear it."),
    quote("Acknowledged", alarm.acknowledged),
    (alarm.orphaned || !alarm.acknowledged) && may(caller, "operator") && form(
      { key, route: `api/alarms/${alarm.id}/acknowledge` },
      noteFields("Note, such as a work order", caller),
      button(alarm.orphaned ? "Close alarm" : "Acknowledge")),
    verdict(alarm, caller));
}

/** An alarm that is no longer open has its mark and its evidence here, the mark where it began. */
export function alarmHistory(changes, open, namesChannel, caller) {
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
      change.episode === change.id && !open.some(({ episode }) => episode === change.id) && verdict(change, caller));
  }));
}

export function quote(what, given) {
  return given && h("blockquote", {}, h("small", {}, what + say.signed(given)), given.note);
}

function heading(alarm, symbol, word, namesChannel) {
  return h("h3", {},
    icon(symbol),
    say.kind(alarm.kind) + (namesChannel ? ` · ${alarm.channel}` : ""),
    h("span", { class: `word ${symbol}` }, word),
    h("time", { datetime: alarm.time }, say.dateAndClock(alarm.time)));
}

function verdict({ episode, mark }, caller) {
  const choice = (label, value) => h("button", { name: "verdict", value }, label);
  return [
    mark && quote(VERDICTS[mark.verdict], mark),
    episode && may(caller, "operator") && h("details", { "data-key": "mark" },
      h("summary", {}, mark ? "Change the mark" : "Mark as confirmed or false"),
      form({ route: `api/alarms/${episode}/mark` },
        h("button", { hidden: "", disabled: "" }), // or Enter in a field would choose the first verdict
        noteFields("What was found", caller),
        choice("Confirmed", "confirmed"),
        choice("False alarm", "false"),
        mark && choice("Remove mark", ""))),
  ];
}
