// The bearing behind a channel: its replacements so far, and the forms that make the channel learn again.

import { link, path } from "../address.js";
import { h } from "../dom.js";
import { button, form, input, labelled, noteFields, seen, tick } from "../forms.js";
import { may } from "../hub.js";
import * as say from "../words.js";
import { quote } from "./alarms.js";
import { didNotSucceed, progress } from "./commands.js";
import { card, remark } from "./layout.js";

const EQUIPMENT_KINDS = ["sensor", "silent", "unwatched", "state_lost"];

export function bearingCard(place, data) {
  const { caller, replacements, reset, relearn, cannot_reset } = data;
  const isOperator = may(caller, "operator");
  if (!isOperator && replacements.length === 0 && !relearn) return null;
  const route = `api/channels/${path(place.site, place.turbine, place.channel)}`;
  return card("Bearing", null,
    replacements.length > 0 && h("ol", { class: "history" }, replacements.map((replacement, age) => entry(replacement,
      age === 0 && reset && h("div", {}, "Reset: ", progress(reset, isOperator)),
      age === 0 && didNotSucceed(reset) && isOperator && !relearn
        && form({ route: `${route}/reset` }, h("button", {}, "Reset again")),
      isOperator && correction(replacement, age === 0 && reset)))),
    relearn && h("div", { "data-key": "relearn" },
      `Learn again${say.signed({ name: relearn.by, time: relearn.given })}: `, progress(relearn, isOperator)),
    isOperator && [replacedForm(place, route, data), learnAgain(place.channel, route, cannot_reset)]);
}

/** A turbine's. Each is recorded and corrected on its channel's page. */
export function replacementsCard(place, { replacements }) {
  return card("Replacements", null, replacements.length === 0 ? remark("None recorded.")
    : h("ol", { class: "history" }, replacements.map((replacement) =>
      entry(replacement, h("a", { href: link({ ...place, channel: replacement.channel }) }, replacement.channel)))));
}

function entry(replacement, ...more) {
  return h("li", { "data-key": replacement.id },
    h("h3", {}, replacement.failed ? "Replaced, found damaged" : "Replaced",
      h("time", {}, `ran until ${say.dateAndClock(replacement.stopped)}`)),
    quote("Recorded", replacement),
    more);
}

function replacedForm(place, route, { caller, gateway, history, replacements: [last], cannot_reset }) {
  const since = last ? say.seconds(last.stopped) : -Infinity;
  const wasConfirmed = history.some(({ mark, kind, time }) =>
    mark?.verdict === "confirmed" && !EQUIPMENT_KINDS.includes(kind) && say.seconds(time) > since);
  const confirm = [
    last && `A replacement was already recorded${say.signed(last)}.`,
    `Record ${last ? "another" : "a"} new bearing on ${say.place(place)}?`,
    !cannot_reset && "The gateway will forget the old one, and clear its alarms.",
  ].filter(Boolean).join(" ");
  const basis = last?.version ?? "";
  const details = { about: "a replacement", basis, changed: "Somebody else recorded or corrected a replacement" };
  return h("details", { "data-key": "replaced" },
    h("summary", {}, "Bearing replaced…"),
    form({ route: `${route}/replaced`, layout: "stack", confirm, ...details },
      remark(cannot_reset
        ? [`This is only recorded: ${cannot_reset}. On the gateway, run `, h("code", {}, "edge-pf reset"), "."]
        : "The gateway forgets the old bearing, clears its alarms and starts learning again."),
      seen(basis),
      tick("The old bearing was found damaged", { name: "failed", checked: wasConfirmed && "" }),
      siblings(gateway.components, place.channel).map((value) =>
        tick(`${value} watches the same bearing`, { name: "also", value, checked: "" })),
      labelled("When it last ran (only if the new one has run since, or its last readings are not here yet)",
        h("input", { name: "stopped", type: "datetime-local" })),
      noteFields("What was done", caller),
      button(cannot_reset ? "Record" : "Record and reset")));
}

function correction({ id, also, failed, note, version }, reset) {
  const route = `api/replacements/${id}`;
  const effect = reset?.state === "done"
    ? " The gateway has already been reset. To restore its baseline, run edge-pf learn there."
    : reset && !didNotSucceed(reset) ? " Its reset will be cancelled." : "";
  const withdrawal = { "data-route": `${route}/withdraw`, "data-confirm": `Withdraw this replacement?${effect}` };
  const details = { about: "correcting a replacement", basis: version, changed: "Somebody else corrected this" };
  return h("details", { "data-key": "correction" },
    h("summary", {}, "Correct or withdraw…"),
    form({ route: `${route}/correct`, layout: "stack", ...details },
      also.length > 0 && remark(`This also applies to ${also.join(", ")}.`),
      seen(version),
      tick("It was damaged", { name: "failed", checked: failed && "" }),
      labelled("Another time at which it last ran", h("input", { name: "stopped", type: "datetime-local" })),
      input("note", "Note", { maxlength: 2000, value: note }),
      h("div", { class: "buttons" }, button("Correct"), h("button", withdrawal, "Withdraw"))));
}

function learnAgain(channel, route, obstacle) {
  const question = `Clear the alarms of ${channel}, and learn its next readings as healthy?`;
  return h("details", { "data-key": "learn-again" },
    h("summary", {}, "Learn again…"),
    obstacle
      ? remark(`The hub cannot order it: ${obstacle}. On the gateway, run `,
        h("code", {}, `edge-pf learn ${channel} --again`), ".")
      : form({ route: `${route}/learn-again`, layout: "stack", confirm: question, about: "learning again" },
        remark("For a first start, an overhaul or a moved sensor. The bearing keeps its history."),
        input("note", "Why", { maxlength: 2000, class: "wide" }),
        button("Clear and learn")));
}

function siblings(components, channel) {
  const componentOf = new Map(Object.entries(components));
  const own = componentOf.get(channel);
  return [...componentOf.keys()].filter((name) => name !== channel && componentOf.get(name) === own);
}
