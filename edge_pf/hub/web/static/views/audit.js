// Who changed what, newest first.

import { query } from "../address.js";
import { h } from "../dom.js";
import { card, page, table } from "../parts/layout.js";
import * as say from "../words.js";

export class AuditView {
  constructor(root, parameters) {
    this.root = root;
    this.before = parameters.get("before");
  }

  route() {
    return `api/audit${query({ before: this.before })}`;
  }

  draw({ entries, has_older }) {
    const rows = entries.map(({ id, time, who, token, action, subject, detail }) => [
      id,
      say.dateAndClock(time),
      [who, token && h("small", {}, `by the token “${token}”`)],
      [`${say.capitalised(action)}: ${subject}`, detail && h("small", {}, detail)],
    ]);
    page(this.root, "Audit",
      card("Who changed what", has_older && h("a", { href: `#/audit${query({ before: entries.at(-1).id })}` }, "Older"),
        table(["When", "Who", "What"], rows, "Nothing so far.")));
  }
}
