// A channel's readings against what was expected, its threshold, forecast fan and alarms, drawn with uPlot.

import { h } from "../dom.js";
import * as say from "../words.js";
import { fan } from "./fan.js";
import { key } from "./layout.js";

const [EARLY, LATE] = [5, 7]; // the series between which the fan is filled
const LEAST_DRAG_PX = 8;
const [SPIKE_SHARE, FEWEST_SPIKES] = [0.01, 3]; // so many readings at each end do not set the scale

export class TrendChart {
  /** `onZoom` gets the two times between which the mouse was dragged. */
  constructor(element, size, onZoom) {
    Object.assign(this, { element, onZoom, isSmall: size === "small", events: [], offScale: [] });
    this.plot = new uPlot(this.options(), undefined, element);
    this.observer = new ResizeObserver(() => this.plot.setSize(this.size()));
    this.observer.observe(element);
  }

  close() {
    this.observer.disconnect();
    this.plot.destroy();
  }

  /** `axis` is the first and the last time, which a forecast extends. An event is a time and a colour. */
  draw({ trend, report, events, axis, rul_s, span_s }) {
    const ahead = fan(report, rul_s, axis[1] - axis[0], span_s);
    const blank = (times) => times.map(() => null);
    const past = (values) => [...values, ...blank(ahead.times)];
    const future = (values) => [...blank(trend.time_s), ...values];
    this.report = report;
    this.range = range(trend, report);
    this.axis = [axis[0], Math.max(axis[1], ...ahead.times)];
    this.events = events;
    this.offScale = offScale(trend, this.range);
    Object.assign(this.element.dataset, { from: this.axis[0], to: this.axis[1] });
    this.plot.setData([
      [...trend.time_s, ...ahead.times],
      past(trend.value),
      past(trend.expected),
      past(trend.estimate),
      [...trend.threshold, ...ahead.times.map(() => report.threshold)],
      ...ahead.paths.map(future),
    ]);
  }

  size() {
    const width = this.element.clientWidth;
    return { width, height: this.isSmall ? 160 : width < 500 ? 240 : 330 };
  }

  options() {
    const colour = (name) => () => getComputedStyle(this.element).getPropertyValue(name);
    const axis = {
      font: `12px ${getComputedStyle(this.element).fontFamily}`,
      stroke: colour("--faint"),
      grid: { stroke: colour("--line"), width: 1 },
      ticks: { show: false },
    };
    const line = (label, name, style) => ({ label, stroke: colour(name), points: { show: false }, ...style });
    const shown = { value: (_, level) => say.measure(level, this.report ?? {}) };
    const unlisted = { class: "unlisted" };
    return {
      ...this.size(),
      padding: [14, 26, 0, 0],
      cursor: { y: false, drag: { x: true, y: false, setScale: false, dist: LEAST_DRAG_PX }, points: { show: false } },
      legend: { markers: { show: false } },
      scales: { x: { range: () => this.axis ?? [0, 1] }, y: { range: () => this.range ?? [0, 1] } },
      axes: [
        { ...axis, size: 30, space: 70, values: dateLabels },
        { ...axis, size: 48, values: (_, levels) => levels.map(say.level) },
      ],
      series: [
        { label: "Time", value: (_, time_s) => (time_s == null ? "–" : say.date(time_s, true)) },
        line("Reading", "--faint", { ...shown, paths: () => null, points: dots(colour("--readings")) }),
        line("Expected", "--expected", { ...shown, width: 1 }),
        line("Level", "--accent", { ...shown, width: 2 }),
        line("Threshold", "--critical", { ...unlisted, width: 1.5, dash: [8, 5] }),
        line("Early", "--fan", unlisted),
        line("Forecast", "--accent", { ...unlisted, width: 2, dash: [2, 4] }),
        line("Late", "--fan", unlisted),
      ],
      bands: [{ series: [EARLY, LATE], fill: colour("--fan") }],
      hooks: {
        draw: [(plot) => this.drawEvents(plot, colour), (plot) => this.drawOffScale(plot, colour, axis.font)],
        setSelect: [(plot) => this.zoom(plot)],
      },
    };
  }

  /** The view fetches the chosen times, which brings back the readings that a longer period had left out. */
  zoom(plot) {
    const { left, width } = plot.select;
    if (width < LEAST_DRAG_PX) return;
    plot.setSelect({ left: 0, width: 0 }, false);
    this.onZoom(plot.posToVal(left, "x"), plot.posToVal(left + width, "x"));
  }

  /** An arrow at the edge for each, and its value where there is room. */
  drawOffScale(plot, colour, font) {
    const { ctx, bbox } = plot;
    const size = 5 * uPlot.pxRatio;
    const labelled = []; // the places of the values so far
    ctx.save();
    Object.assign(ctx, { fillStyle: colour("--ink")(), textAlign: "center", textBaseline: "middle" });
    ctx.font = font.replace("12px", `${12 * uPlot.pxRatio}px`);
    for (const [time_s, value] of this.offScale.toSorted((a, b) => b[1] - a[1])) {
      const x = plot.valToPos(time_s, "x", true);
      const [edge, inwards] = value > this.range[1] ? [bbox.top, size] : [bbox.top + bbox.height, -size];
      ctx.fill(new Path2D(`M${x} ${edge}l${size} ${2 * inwards}h${-2 * size}z`));
      if (labelled.some((other) => other.edge === edge && Math.abs(other.x - x) < 7 * size)) continue;
      ctx.fillText(say.level(value), x, edge + 3.6 * inwards);
      labelled.push({ x, edge });
    }
    ctx.restore();
  }

  drawEvents(plot, colour) {
    const { ctx, bbox } = plot;
    const size = 5 * uPlot.pxRatio;
    ctx.save();
    for (const [time, tone] of this.events.toReversed()) {
      const x = plot.valToPos(say.seconds(time), "x", true);
      if (x < bbox.left || x > bbox.left + bbox.width) continue;
      ctx.fillStyle = colour(`--${tone}`)();
      ctx.fill(new Path2D(`M${x} ${bbox.top}l${size} ${-2 * size}h${-2 * size}z`));
      ctx.globalAlpha = 0.35;
      ctx.fillRect(x - uPlot.pxRatio / 2, bbox.top, uPlot.pxRatio, bbox.height);
      ctx.globalAlpha = 1;
    }
    ctx.restore();
  }
}

/** Rare spikes are left off the scale, or they would flatten the trend. A temperature's zero means nothing. */
function range(trend, report) {
  const smooth = trend.estimate.map((estimate, index) => estimate ?? trend.value[index]);
  const levels = [...smooth, ...trend.expected, report.threshold].filter((level) => level != null);
  if (levels.length === 0) return [0, 1];
  const readings = trend.value.filter((value) => value != null).sort((a, b) => a - b);
  const rare = Math.max(FEWEST_SPIKES, Math.floor(SPIKE_SHARE * readings.length));
  const usual = readings.slice(rare, -rare);
  const [least, most] = [Math.min(...levels, ...usual), Math.max(...levels, ...usual)];
  if (!say.isTemperature(report)) return [Math.min(0, least), 1.15 * most || 1];
  const margin = Math.max(0.12 * (most - least), 2);
  return [least - margin, most + margin];
}

/** The readings that lie above or below the range, each as a time and a value. */
function offScale(trend, [least, most]) {
  return trend.time_s.map((time_s, index) => [time_s, trend.value[index]])
    .filter(([, value]) => value != null && (value < least || value > most));
}

export const chartBox = (label) => h("div", { class: "chart", "data-foreign": "", role: "img", "aria-label": label });

/** The key to the charts of these channels, each a report and a trend. */
export function trendKey(channels, hasForecast, replacements) {
  const offCount = channels.flatMap(({ trend, report }) => offScale(trend, range(trend, report))).length;
  const temperatures = channels.filter(({ report }) => say.isTemperature(report));
  return key(["readings", "Measured"],
    channels.some(({ trend }) => trend.expected.some((level) => level != null)) && ["expected", "Expected if healthy"],
    ["estimate", temperatures.length === channels.length ? "At full load" : "Filtered level"],
    channels.some(({ report }) => report.threshold != null) && ["threshold", "Threshold"],
    hasForecast && ["fan", "Forecast with 90 % range"],
    ["marks", "Alarm raised"],
    replacements.length > 0 && ["replaced", "Bearing replaced"],
    offCount > 0 && ["off-scale", `${say.counted(offCount, "reading")} off the scale`],
    ["hint", "Drag to zoom"]);
}

function dots(colour) {
  return { show: true, size: 3.5, width: 0, fill: colour };
}

function dateLabels(_plot, times, _axis, _space, step_s) {
  return times.map((time_s) => {
    const moment = new Date(time_s * 1000);
    if (step_s >= 28 * say.DAY_S) return moment.toLocaleDateString("en-GB", { month: "short", year: "numeric" });
    const isMidnight = moment.getHours() + moment.getMinutes() === 0;
    return step_s >= say.DAY_S || isMidnight ? say.date(time_s) : moment.toLocaleTimeString("en-GB").slice(0, 5);
  });
}
