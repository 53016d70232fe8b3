// The bearing behind a channel: its replacements so far, and the forms that have the channel learn afresh.

import { h } from "../dom.js";
import { button, form, input, labelled, noteFields, tick } from "../forms.js";
import { may, path } from "../hub.js";
import * as say from "../words.js";
import { quote } from "./alarms.js";
import { hasMisfired, progress } from "./commands.js";
import { card, remark } from "./layout.js";

const EQUIPMENT_KINDS = ["sensor", "silent", "unwatched", "state_lost"];

export function bearingCard(place, { caller, gateway, history, replacements, reset, relearn, cannot_reset }) {
  const isOperator = may(caller, "operator");
  if (!isOperator && replacements.length === 0 && !relearn) return null;
  const route = `api/channels/${path(place.site, place.turbine, place.channel)}`;
  const since = replacements[0] ? say.seconds(replacements[0].stopped) : -Infinity;
  const wasConfirmed = history.some(({ mark, kind, time }) =>
    mark?.verdict === "confirmed" && !EQUIPMENT_KINDS.includes(kind) && say.seconds(time) > since);
  return card("Bearing", null,
    replacements.length > 0 && h("ol", { class: "history" }, replacements.map((replacement, age) => h("li", {},
      h("h3", {}, replacement.failed ? "Replaced, found damaged" : "Replaced",
        h("time", {}, `ran until ${say.dateAndClock(replacement.stopped)}`)),
      quote("Recorded", replacement),
      age === 0 && reset && h("div", {}, "Reset: ", progress(reset, isOperator)),
      age === 0 && hasMisfired(reset) && isOperator && !relearn
        && form({ route: `${route}/reset` }, h("button", {}, "Reset again"))))),
    relearn && h("div", { "data-key": "relearn" },
      `Learn again${say.signed({ name: relearn.by, time: relearn.given })}: `, progress(relearn, isOperator)),
    isOperator && h("details", { "data-key": "replaced" },
      h("summary", {}, "Bearing replaced…"),
      form({ route: `${route}/replaced`, layout: "stack" },
        remark(cannot_reset
          ? [`This is only recorded: ${cannot_reset}. On the gateway, run `, h("code", {}, "edge-pf reset"), "."]
          : "The gateway forgets the old bearing, clears its alarms and starts learning again."),
        tick("The old bearing was found damaged", { name: "failed", checked: wasConfirmed && "" }),
        siblings(gateway.components, place.channel).map((value) =>
          tick(`${value} watches the same bearing`, { name: "also", value, checked: "" })),
        labelled("When it last ran (only if the new one has run since, or its last readings are not here yet)",
          h("input", { name: "stopped", type: "datetime-local" })),
        noteFields("What was done", caller),
        button(cannot_reset ? "Record" : "Record and reset"))),
    isOperator && learnAgain(place.channel, route, cannot_reset));
}

function learnAgain(channel, route, obstacle) {
  const question = `Clear the alarms of ${channel}, and take its next readings for healthy?`;
  return h("details", { "data-key": "learn-again" },
    h("summary", {}, "Learn again…"),
    obstacle
      ? remark(`The hub cannot order it: ${obstacle}. On the gateway, run `,
        h("code", {}, `edge-pf learn ${channel} --again`), ".")
      : form({ route: `${route}/learn-again`, layout: "stack", confirm: question },
        remark("For a first start, an overhaul or a moved sensor. The bearing's life goes on."),
        input("note", "Why", { maxlength: 2000, class: "wide" }),
        button("Clear and learn")));
}

function siblings(components, channel) {
  const componentOf = new Map(Object.entries(components));
  const own = componentOf.get(channel);
  return [...componentOf.keys()].filter((name) => name !== channel && componentOf.get(name) === own);
}
