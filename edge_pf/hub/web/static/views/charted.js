// What the views of a channel and of a turbine share: a period, and charts that cover it.

import { keepFilters, link, linkBack, query } from "../address.js";
import { h } from "../dom.js";
import { Extra } from "../extra.js";
import { badge } from "../parts/channels.js";
import { Period } from "../parts/period.js";
import { TrendChart } from "../parts/trend.js";
import * as say from "../words.js";

export class ChartedView {
  constructor(root, parameters, { place, draw, refresh }) {
    Object.assign(this, { root, place, refresh });
    this.period = new Period(parameters);
    this.extra = new Extra(draw);
    this.charts = new Map(); // by their elements
  }

  close() {
    this.charts.forEach((chart) => chart.close());
    this.charts.clear();
  }

  chooseSpan(button) {
    this.period.setSpan(button.value);
    keepFilters(this.period.choice);
  }

  chooseDate(field) {
    this.period.setDate(field);
    keepFilters(this.period.choice);
  }

  zoom(from_s, to_s) {
    this.period.zoom(from_s, to_s);
    keepFilters(this.period.choice);
    this.refresh();
  }

  /** A learned history may end long before the latest report. The first view then shows all, and not an empty chart. */
  widenIfEmpty(trends) {
    if (!this.period.isDefault || trends.some(({ value }) => value.filter((each) => each != null).length > 1)) return;
    this.period.setSpan("all");
    this.refresh();
  }

  chartIn(element, size) {
    if (!this.charts.has(element)) this.charts.set(element, new TrendChart(element, size, this.zoom.bind(this)));
    return this.charts.get(element);
  }

  file(name, parameters) {
    return `export/${name}.csv${query({ ...this.place, ...parameters })}`;
  }

  heading(state) {
    const { site, turbine, channel } = this.place;
    document.title = `${say.place(this.place)} · edge-pf`;
    return [
      h("nav", { class: "trail", "data-key": "trail" },
        h("a", { href: linkBack("") }, "Fleet"),
        h("a", { href: `#/${query({ site })}` }, site),
        channel && h("a", { href: link({ site, turbine }) }, turbine)),
      h("div", { class: "title", "data-key": "title" },
        h("h1", {}, say.place({ turbine, channel })), state && badge(state)),
    ];
  }
}

/** The times and tones of what a channel's chart marks along its top. */
export function events(channel, { history, replacements }) {
  const isOwn = (each) => !each.channel || each.channel === channel;
  return [
    ...replacements.filter(isOwn).map(({ stopped }) => [stopped, "normal"]),
    ...history.filter((change) => isOwn(change) && change.state === "raised")
      .map((change) => [change.time, say.severity(change)]),
  ];
}
