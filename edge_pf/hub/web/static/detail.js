// One channel with its forecast, or one gateway with its channels. Either way: open alarms, and their history.

import { alarmHistory, openAlarm } from "./alarms.js";
import { asOf, badge, channelTable, due } from "./channels.js";
import { TrendChart } from "./chart.js";
import { h, icon, show } from "./dom.js";
import { ask, link, path, query, Refusal } from "./hub.js";
import * as say from "./words.js";

const SPANS = [["Week", "7"], ["Month", "30"], ["Quarter", "90"], ["All", ""]];

export class DetailView {
  constructor(root, place) {
    this.root = root;
    this.place = place;
    this.days = "90";
    this.failures = new Map(); // why an acknowledgement did not go through, by the alarm's key
  }

  route() {
    const { site, turbine, channel } = this.place;
    if (!channel) return `api/gateways/${path(site, turbine)}`;
    return `api/channels/${path(site, turbine, channel)}${query({ days: this.days })}`;
  }

  close() {
    this.chart?.close();
  }

  chooseSpan(button) {
    this.days = button.value;
  }

  async acknowledge(form) {
    const entries = Object.fromEntries(new FormData(form));
    try {
      await ask(`api/alarms/${form.dataset.id}/acknowledge`, entries);
      this.failures.delete(form.dataset.key);
      localStorage.setItem("name", entries.name);
    } catch (error) {
      this.failures.set(form.dataset.key, error instanceof Refusal ? error.message : "the hub does not answer");
    }
  }

  draw({ time, gateway, channels, alarms, history, report, trend }) {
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
      report && figures(channel, report, time),
      h("div", { class: "columns", "data-key": "columns" },
        h("div", {},
          report && this.chartCard(report),
          !channel && channels.length > 0 && card("Channels", null, channelTable(channels, time)),
          card("Alarm history", this.download("alarms"), alarmHistory(history, !channel))),
        h("div", {},
          card("Open alarms", null,
            alarms.map((alarm) => openAlarm(alarm, !channel, this.failures)),
            alarms.length === 0 && h("p", { class: "empty" }, "None.")),
          card("Gateway", null, gatewayFacts(gateway, time)))));
    if (report) {
      this.chart ??= new TrendChart(this.root.querySelector(".chart"));
      this.chart.draw(trend, report, history);
    }
  }

  chartCard(report) {
    const spans = SPANS.map(([label, days]) =>
      h("button", { "data-click": "chooseSpan", value: days, "aria-pressed": String(days === this.days) }, label));
    const key = (name, label) => h("li", { class: name }, label);
    return card("Indicator and forecast", [h("span", { class: "spans" }, spans), this.download("reports")],
      h("div", { class: "chart", "data-foreign": "", role: "img", "aria-label": "The indicator over time" }),
      h("ul", { class: "key" },
        key("readings", "Readings"),
        key("estimate", "Filtered level"),
        key("threshold", "Threshold"),
        report.rul_s && report.health !== "failed" && key("fan", "Forecast with 90 % range"),
        key("marks", "Alarm raised")));
  }

  download(name) {
    return h("a", { href: `export/${name}.csv${query(this.place)}`, "aria-label": `${name} as CSV` }, "CSV");
  }
}

function card(title, tools, ...content) {
  return h("section", { class: "card", "data-key": title }, h("header", {}, h("h2", {}, title), tools), content);
}

function figures(channel, report, now) {
  const { rul_s, health, time } = channel;
  const median_s = health === "failed" ? null : rul_s?.p50;
  const { expected, early } = due(channel);
  const figure = (label, value, ...notes) =>
    h("div", {}, h("dt", {}, label), h("dd", {}, value, notes.filter(Boolean).map((note) => h("small", {}, note))));
  const otherwise = health === "failed" ? "0 days" : rul_s ? "Open-ended" : "No forecast";
  return h("dl", { class: "card figures", "data-key": "figures" },
    figure("Remaining life", median_s == null ? otherwise : `${say.days(median_s)} days`,
      health !== "failed" && rul_s && say.range(rul_s), asOf(channel, now)),
    figure("Threshold due", expected ?? "–", early && `possibly ${early}`,
      median_s != null && report.risks?.length > 0 && firstRealRisk(report.risks)),
    figure("Health", say.HEALTH[health], channel.defect && `${say.defect(channel.defect)} defect`,
      report.flags?.length > 0 && `Less certain: ${report.flags.join(", ").replaceAll("_", " ")}`),
    figure("Level", say.level(report.estimate ?? report.value),
      report.threshold != null && `threshold ${say.level(report.threshold)}`, `read ${say.dateAndClock(time)}`));
}

/** The shortest horizon with a risk worth naming, or else the longest. */
function firstRealRisk(risks) {
  const { within_s, probability } = risks.find((risk) => risk.probability >= 0.05) ?? risks.at(-1);
  return `${Math.round(100 * probability)} % risk within ${say.level(within_s / say.DAY_S)} days`;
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
