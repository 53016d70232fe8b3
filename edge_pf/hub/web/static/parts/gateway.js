// What a gateway runs, and its state.

import { h, icon } from "../dom.js";
import * as say from "../words.js";
import { card } from "./layout.js";

export function gatewayCard(gateway, now) {
  const messages = (count) => count > 0 && say.counted(count, "message");
  const facts = [
    ["Last contact", [gateway.quiet && icon("quiet"), say.ago(gateway.last_contact, now)]],
    ["Waiting to be sent", messages(gateway.queue_depth)],
    ["Still to come", messages(gateway.missing)],
    ["Lost", messages(gateway.lost)],
    ["Version", gateway.version],
    ["Model", gateway.model],
    ...gateway.problems.map((problem) => ["Fault", problem]),
  ];
  return card("Gateway", null, h("dl", { class: "facts" },
    facts.filter(([, value]) => value).map(([label, value]) => [h("dt", {}, label), h("dd", {}, value)])));
}
