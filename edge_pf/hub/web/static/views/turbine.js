// One turbine: all its channels on one time axis, its alarms and replacements, and its gateway.

import { link, path, query } from "../address.js";
import { h, show } from "../dom.js";
import { historyCard, openAlarmsCard } from "../parts/alarms.js";
import { replacementsCard } from "../parts/bearing.js";
import { channelTable } from "../parts/channels.js";
import { download } from "../parts/filters.js";
import { gatewayCard } from "../parts/gateway.js";
import { card, remark } from "../parts/layout.js";
import { chartBox, trendKey } from "../parts/trend.js";
import * as say from "../words.js";
import { ChartedView, events } from "./charted.js";

export class TurbineView extends ChartedView {
  route(more = "") {
    return `api/gateways/${path(this.place.site, this.place.turbine, more)}`;
  }

  draw(data) {
    const { time, gateway, channels } = data;
    this.extra.want(this.route("trends") + query(this.period.parameters));
    const charted = this.extra.data?.channels ?? [];
    const worst = channels[0]?.state ?? (gateway.quiet && "quiet");
    const state = gateway.unreliable && worst !== "critical" ? "warning" : worst;
    show(this.root,
      this.heading(state),
      channels.length > 0 && card("Channels", null, channelTable(channels, time, { components: gateway.components })),
      h("div", { class: "columns", "data-key": "columns" },
        h("div", {},
          channels.some(({ health }) => health) && this.trendsCard(charted, data),
          historyCard(data, true, this.file("alarms"))),
        h("div", {}, openAlarmsCard(data, true), replacementsCard(this.place, data), gatewayCard(gateway, time))));
    const axis = this.period.axis(charted.flatMap(({ trend }) => trend.time_s));
    this.root.querySelectorAll(".chart").forEach((element, place) => {
      const { report, trend } = charted[place];
      this.chartIn(element, "small").draw({ trend, report, axis, events: events(report.channel, data) });
    });
    if (charted.length > 0) this.widenIfEmpty(charted.map(({ trend }) => trend));
  }

  trendsCard(charted, { replacements }) {
    const { data, problem, isOutdated } = this.extra;
    const element = card("Readings", download(this.file("reports", this.period.parameters), "these reports"),
      this.period.controls(),
      problem && remark(say.sentence(problem)),
      h("div", { class: isOutdated ? "outdated" : null, "data-key": "charts" }, h("div", { class: "answer" },
        charted.map(({ report }) => h("figure", { class: "strip", "data-key": report.channel },
          h("figcaption", {},
            h("a", { href: link(report) + query(this.period.choice) }, report.channel),
            report.unit && `, ${report.unit}`),
          chartBox(`${report.channel} over time`))),
        charted.length > 0 && trendKey(charted, false, replacements))),
      data?.left_out > 0 && remark(`Not drawn: the ${say.counted(data.left_out, "least urgent channel")}.`));
    element.dataset.key = "trend";
    return element;
  }
}
