// Where alarms are sent, whether that works, and a button to try it.

import { h, icon } from "../dom.js";
import { form } from "../forms.js";
import { card, page, table } from "../parts/layout.js";
import * as say from "../words.js";

export class NotificationsView {
  constructor(root) {
    this.root = root;
  }

  route() {
    return "api/notifications";
  }

  draw({ routes, warnings }) {
    page(this.root, "Notifications",
      card("Who is told", null, table(["Name", "Sites", "Alarms", "State", ""], routes.map(row),
        "Nobody: this hub was started without --notify-file.")),
      warnings.length > 0 && card("Check the routes", null,
        warnings.map((warning) => h("p", {}, icon("warning"), `${say.capitalised(warning)}.`))));
  }
}

function row({ name, services, sites, severity, repeat_s, waiting, sent, problem, test }) {
  const lastSent = sent ? `Last sent ${say.dateAndClock(sent)}` : "Nothing sent yet";
  const repeats = repeat_s && `critical ones again every ${say.level(repeat_s / 60)} min until acknowledged`;
  return [
    name,
    [name, h("small", {}, services.join(", "))],
    sites.join(", ") || "all",
    [severity === "critical" ? severity : `${severity} and above`, repeats && h("small", {}, repeats)],
    [
      problem ? [icon("critical"), say.capitalised(problem)] : lastSent,
      waiting > 0 && h("small", {}, `${say.whole(waiting)} waiting`),
      test && h("small", {}, test.problem && icon("critical"),
        `Test on ${say.dateAndClock(test.time)}: ${test.problem ?? "accepted"}`),
    ],
    form({ key: name, route: "api/notifications/test", done: "Accepted. Check that it has arrived." },
      h("button", { name: "route", value: name }, "Send a test")),
  ];
}
