// Each site's own rate of false alarms, from its operators' marks.

import { query } from "../address.js";
import { h } from "../dom.js";
import { card, page, remark, spans, table } from "../parts/layout.js";
import * as say from "../words.js";

const SPANS = [["Month", "30"], ["Quarter", "90"], ["Year", "365"]];
const HEADINGS = ["Site", "Confirmed", "False", "Not marked", "False share of marked", "False per channel-year"];

export class FalseAlarmsView {
  refreshMs = 30000; // it counts every alarm of the period

  constructor(root) {
    this.root = root;
    this.days = "365";
  }

  route() {
    return `api/false-alarms${query({ days: this.days })}`;
  }

  chooseSpan(button) {
    this.days = button.value;
  }

  draw({ sites }) {
    page(this.root, "False alarms",
      card("By site", spans("chooseSpan", SPANS, this.days),
        remark("From the marks that operators give alarms. An alarm counts once, from its raising "
          + "to its clearing. Some of those that are not marked may be false too."),
        h("div", { class: "answer" }, table(HEADINGS, sites.map(row), "No sites yet."))));
  }
}

function row({ site, false_kinds, false_share, ...rates }) {
  const kinds = Object.entries(false_kinds).map(([kind, count]) => `${say.kind(kind)} ${say.whole(count)}`).join(", ");
  return [
    site,
    h("a", { href: `#/alarms${query({ site, state: "all" })}` }, site),
    say.whole(rates.confirmed),
    [say.whole(rates.false), kinds && h("small", {}, kinds)],
    say.whole(rates.unmarked),
    false_share == null ? "–" : `${Math.round(100 * false_share)} %`,
    [say.level(rates.false_per_channel_year), h("small", {}, `in ${say.level(rates.channel_years)} channel-years`)],
  ];
}
