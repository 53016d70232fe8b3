// An open alarm with its acknowledgement form, and the list of past changes.

import { h, icon } from "./dom.js";
import * as say from "./words.js";

export function openAlarm(alarm, namesChannel, failures) {
  const key = `${alarm.channel}/${alarm.kind}`;
  const severity = say.severity(alarm);
  return h("article", { class: `alarm ${severity}`, "data-key": key },
    heading(alarm, severity, severity, namesChannel),
    h("p", {}, alarm.text),
    alarm.orphaned && h("p", { class: "faint" }, "The gateway was reinstalled after this, so it will never clear it."),
    acknowledgement(alarm),
    (alarm.orphaned || !alarm.acknowledged) && form(alarm, key),
    failures.has(key) && h("p", { class: "failure", role: "alert" }, `Not saved: ${failures.get(key)}.`));
}

export function alarmHistory(changes, namesChannel) {
  if (changes.length === 0) return h("p", { class: "empty" }, "No alarms so far.");
  return h("ol", { class: "history" }, changes.map((change) => {
    const severity = say.severity(change);
    const [symbol, word] = change.state === "raised" ? [severity, severity] : ["normal", "cleared"];
    return h("li", {}, heading(change, symbol, word, namesChannel), h("p", {}, change.text), acknowledgement(change));
  }));
}

function heading(alarm, symbol, word, namesChannel) {
  return h("h3", {},
    icon(symbol),
    say.kind(alarm.kind) + (namesChannel ? ` · ${alarm.channel}` : ""),
    h("span", { class: `word ${symbol}` }, word),
    h("time", { datetime: alarm.time }, say.dateAndClock(alarm.time)));
}

function acknowledgement({ acknowledged }) {
  if (!acknowledged) return null;
  const { name, time, note } = acknowledged;
  return h("blockquote", {}, h("small", {}, `Acknowledged${name && ` by ${name}`}, ${say.dateAndClock(time)}`), note);
}

function form(alarm, key) {
  const field = (name, label, maxlength) => ({ name, placeholder: label, "aria-label": label, maxlength });
  return h("form", { "data-key": key, "data-submit": "acknowledge", "data-id": alarm.id },
    h("input", { ...field("note", "Note, such as a work order", 2000), autocomplete: "off" }),
    h("input", { ...field("name", "Your name", 100), value: localStorage.getItem("name") }),
    h("button", { class: "primary" }, alarm.orphaned ? "Close alarm" : "Acknowledge"));
}
