// One channel: its forecast, its chart, its alarms and its bearing.

import { path, query } from "../address.js";
import { h, show } from "../dom.js";
import { historyCard, openAlarmsCard } from "../parts/alarms.js";
import { bearingCard } from "../parts/bearing.js";
import { forecast } from "../parts/channels.js";
import { componentCard, neighboursCard } from "../parts/comparison.js";
import { evidenceCard, hasEvidence } from "../parts/evidence.js";
import { cautions, figures } from "../parts/figures.js";
import { download } from "../parts/filters.js";
import { gatewayCard } from "../parts/gateway.js";
import { card, remark } from "../parts/layout.js";
import { chartBox, trendKey } from "../parts/trend.js";
import * as say from "../words.js";
import { ChartedView, events } from "./charted.js";

const ALARM_ONLY = "This channel watches a generator. It sends alarms, but no readings and no forecast.";
const NO_REPORTS = "No report has arrived. Check the gateway. "
  + "A generator's channel also shows this until its machine has run, or if its gateway needs an upgrade.";

export class ChannelView extends ChartedView {
  route(more = "", parameters = this.period.parameters) {
    const { site, turbine, channel } = this.place;
    return `api/channels/${path(site, turbine, channel, more)}${query(parameters)}`;
  }

  draw(data) {
    const { time, gateway, channels: [channel], alarms, report, trend } = data;
    const { data: comparison, problem } = this.extra;
    show(this.root,
      this.heading(channel.state),
      report ? [figures(channel, report, time), cautions(report)]
        : h("p", { class: "faint", "data-key": "no reports" },
          channel.condition === "unreported" ? NO_REPORTS : ALARM_ONLY),
      h("div", { class: "columns", "data-key": "columns" },
        h("div", {},
          report && this.trendCard(channel, data),
          alarms.filter(hasEvidence).map(evidenceCard),
          comparison && [neighboursCard(comparison, channel), componentCard(comparison)],
          problem && card("Departure from normal", null, remark(say.sentence(problem))),
          historyCard(data, false, this.file("alarms"))),
        h("div", {},
          openAlarmsCard(data, false),
          report && bearingCard(this.place, data),
          gatewayCard(gateway, time))));
    if (!report) return;
    const { days, choice: { from } } = this.period;
    this.chartIn(this.root.querySelector(".chart")).draw({
      trend,
      report,
      events: events(channel.channel, data),
      axis: this.period.axis(trend.time_s),
      rul_s: this.showsForecast(channel) ? channel.rul_s : null,
      span_s: days * say.DAY_S || Infinity,
    });
    const daysBack = from && Math.max(1, Math.ceil((say.seconds(report.time) - say.seconds(from)) / say.DAY_S));
    this.extra.want(this.route("comparison", { days: daysBack || this.period.parameters.days }));
    this.widenIfEmpty([trend]);
  }

  showsForecast(channel) {
    return forecast(channel) && channel.health !== "failed" && !this.period.choice.to;
  }

  trendCard(channel, { report, trend, replacements }) {
    const quantity = say.isTemperature(report) ? "Temperature" : "Indicator";
    const element = card(`${quantity} and forecast${report.unit ? `, ${report.unit}` : ""}`,
      download(this.file("reports", this.period.parameters), "these reports"),
      this.period.controls(),
      h("div", { class: "answer" },
        chartBox(`${quantity} over time`),
        trendKey([{ report, trend }], this.showsForecast(channel), replacements)));
    element.dataset.key = "trend"; // the chart must outlive a change of title
    return element;
  }
}
