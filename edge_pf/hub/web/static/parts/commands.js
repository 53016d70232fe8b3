// The state of a command to a gateway.

import { h, icon } from "../dom.js";
import { form } from "../forms.js";
import * as say from "../words.js";

const STATES = {
  waiting: ["quiet", "Waiting for the gateway"],
  sent: ["info", "Sent"],
  done: ["normal", "Done"],
  failed: ["critical", "Failed"],
  expired: ["warning", "Expired"],
  cancelled: ["quiet", "Cancelled"],
};

export const didNotSucceed = (command) => ["failed", "expired", "cancelled"].includes(command?.state);

export function progress({ id, state, outcome }, mayCancel) {
  const [symbol, words] = STATES[state];
  return [
    icon(symbol),
    words,
    outcome && h("small", {}, `${say.capitalised(outcome)}.`),
    ["waiting", "sent"].includes(state) && mayCancel
      && form({ route: `api/commands/${id}/cancel` }, h("button", {}, "Cancel")),
  ];
}
