// One channel with its forecast, or one gateway with its channels. Either way: open alarms, and their history.

import { h, icon, show } from "../dom.js";
import { ask, link, path, query } from "../hub.js";
import { alarmHistory, openAlarm } from "../parts/alarms.js";
import { bearingCard } from "../parts/bearing.js";
import { badge, channelTable, forecast } from "../parts/channels.js";
import { componentCard, neighboursCard } from "../parts/comparison.js";
import { evidenceCard, hasEvidence } from "../parts/evidence.js";
import { cautions, figures } from "../parts/figures.js";
import { card, key, remark, spans } from "../parts/layout.js";
import { TrendChart } from "../parts/trend.js";
import * as say from "../words.js";

const SPANS = [["Week", "7"], ["Month", "30"], ["Quarter", "90"], ["All", ""]];
const COMPARISON_REFRESH_MS = 20000; // it reads a whole site, and departures move slowly

export class DetailView {
  constructor(root, place) {
    this.root = root;
    this.place = place;
    this.days = "90";
    this.comparedMs = 0;
  }

  route(more = "") {
    const { site, turbine, channel } = this.place;
    if (!channel) return `api/gateways/${path(site, turbine)}`;
    return `api/channels/${path(site, turbine, channel, more)}${query({ days: this.days })}`;
  }

  close() {
    this.chart?.close();
    this.data = null;
  }

  chooseSpan(button) {
    this.days = button.value;
    this.comparedMs = 0;
  }

  /** After a failure there is no comparison rather than an old one. The page's own refresh names the cause. */
  async compare() {
    const startMs = (this.comparedMs = Date.now());
    const comparison = await ask(this.route("comparison")).catch(() => null);
    if (!this.data || startMs !== this.comparedMs) return;
    this.comparison = comparison;
    this.draw(this.data);
  }

  draw(data) {
    const { time, caller, gateway, channels, alarms, history, report } = (this.data = data);
    const { site, turbine } = this.place;
    const channel = this.place.channel && channels[0];
    const urgency = channel ? channel.urgency : gateway.quiet && "quiet";
    document.title = `${[site, turbine, this.place.channel].filter(Boolean).join(" / ")} · edge-pf`;
    show(this.root,
      h("nav", { class: "trail", "data-key": "trail" },
        h("a", { href: "#/" }, "Fleet"),
        h("a", { href: `#/${query({ site })}` }, site),
        channel && h("a", { href: link(gateway) }, turbine)),
      h("div", { class: "title", "data-key": "title" },
        h("h1", {}, channel ? `${turbine} / ${channel.channel}` : turbine), urgency && badge(urgency)),
      report && [figures(channel, report, time), cautions(report)],
      h("div", { class: "columns", "data-key": "columns" },
        h("div", {},
          report && this.trendCard(channel, data),
          !channel && channels.length > 0 && card("Channels", null, channelTable(channels, time, gateway.components)),
          alarms.filter(hasEvidence).map(evidenceCard),
          this.comparison && [neighboursCard(this.comparison, channel), componentCard(this.comparison)],
          card("Alarm history", this.download("alarms"), alarmHistory(history, alarms, !channel, caller))),
        h("div", {},
          card("Open alarms", null,
            alarms.map((alarm) => openAlarm(alarm, !channel, caller)),
            alarms.length === 0 && remark("None.")),
          report && bearingCard(this.place, data),
          card("Gateway", null, gatewayFacts(gateway, time)))));
    if (!report) return;
    this.chart ??= new TrendChart(this.root.querySelector(".chart"));
    this.chart.draw(data.trend, report, forecast(channel), this.days * say.DAY_S || Infinity, [
      ...data.replacements.map(({ stopped }) => [stopped, "normal"]),
      ...history.filter(({ state }) => state === "raised").map((change) => [change.time, say.severity(change)]),
    ]);
    if (Date.now() - this.comparedMs > COMPARISON_REFRESH_MS) this.compare();
  }

  trendCard(channel, { report, trend, replacements }) {
    const [quantity, estimate] = say.isTemperature(report)
      ? ["Temperature", "At full load"]
      : ["Indicator", "Filtered level"];
    const element = card(`${quantity} and forecast${report.unit ? `, ${report.unit}` : ""}`,
      [spans("chooseSpan", SPANS, this.days), this.download("reports")],
      h("div", { class: "chart", "data-foreign": "", role: "img", "aria-label": `${quantity} over time` }),
      key(["readings", "Measured"],
        trend.expected.some((level) => level != null) && ["expected", "Expected if sound"],
        ["estimate", estimate],
        report.threshold != null && ["threshold", "Threshold"],
        forecast(channel) && report.health !== "failed" && ["fan", "Forecast with 90 % range"],
        ["marks", "Alarm raised"],
        replacements.length > 0 && ["replaced", "Bearing replaced"]));
    element.dataset.key = "trend"; // the chart must outlive a change of title
    return element;
  }

  download(name) {
    return h("a", { href: `export/${name}.csv${query(this.place)}`, "aria-label": `${name} as CSV` }, "CSV");
  }
}

function gatewayFacts(gateway, now) {
  const messages = (count) => count > 0 && say.counted(count, "message");
  const facts = [
    ["Last contact", [gateway.quiet && icon("quiet"), say.ago(gateway.last_contact, now)]],
    ["Waiting to be sent", messages(gateway.queue_depth)],
    ["Still to come", messages(gateway.missing)],
    ["Lost for good", messages(gateway.lost)],
    ["Version", gateway.version],
    ["Model", gateway.model],
    ...gateway.problems.map((problem) => ["Fault", problem]),
  ];
  return h("dl", { class: "facts" },
    facts.filter(([, value]) => value).map(([label, value]) => [h("dt", {}, label), h("dd", {}, value)]));
}
