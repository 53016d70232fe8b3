// A channel's readings against what was expected, its threshold, forecast fan and alarms, drawn with uPlot.

import * as say from "../words.js";

const FAN_STEPS = 60;
const [EARLY, LATE] = [5, 7]; // the series between which the fan is filled

export class TrendChart {
  constructor(element) {
    this.element = element;
    this.marks = [];
    this.plot = new uPlot(this.options(), undefined, element);
    this.observer = new ResizeObserver(() => this.plot.setSize(this.size()));
    this.observer.observe(element);
  }

  close() {
    this.observer.disconnect();
    this.plot.destroy();
  }

  /** Looks no further ahead than `span_s`, so that a week's readings stay legible. A mark is a time and a colour. */
  draw(trend, report, rul_s, span_s, marks) {
    const ahead = fan(report, rul_s, trend.time_s.at(-1) - trend.time_s[0], span_s);
    const blank = (times) => times.map(() => null);
    const past = (values) => [...values, ...blank(ahead.times)];
    const future = (values) => [...blank(trend.time_s), ...values];
    this.report = report;
    this.range = range(trend, report);
    this.marks = marks;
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
    return { width: this.element.clientWidth, height: this.element.clientWidth < 500 ? 240 : 330 };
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
      cursor: { y: false, drag: { x: false, y: false }, points: { show: false } },
      legend: { markers: { show: false } },
      scales: { y: { range: () => this.range ?? [0, 1] } },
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
      hooks: { draw: [(plot) => this.drawMarks(plot, colour)] },
    };
  }

  drawMarks(plot, colour) {
    const { ctx, bbox } = plot;
    const size = 5 * uPlot.pxRatio;
    ctx.save();
    for (const [time, tone] of this.marks.toReversed()) {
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

/** Spikes among the readings are cut off, or they would flatten the trend. A temperature's zero means nothing. */
function range(trend, report) {
  const smooth = trend.estimate.map((estimate, index) => estimate ?? trend.value[index]);
  const levels = [...smooth, ...trend.expected, report.threshold].filter((level) => level != null);
  if (levels.length === 0) return [0, 1];
  const [least, most] = [Math.min(...levels), Math.max(...levels)];
  if (!say.isTemperature(report)) return [Math.min(0, least), 1.15 * most || 1];
  const margin = Math.max(0.08 * (most - least), 2);
  return [least - margin, most + margin];
}

/**
 * A report says when the threshold is reached, not by which path. So each quantile is drawn as steady growth from
 * today's level to the threshold at its time, and one beyond the horizon as no growth.
 */
function fan(report, rul_s, history_s, span_s) {
  const { time, estimate, threshold, health } = report;
  const { p05, p50, p95 } = rul_s ?? {};
  const isBelow = estimate != null && threshold != null && estimate < threshold;
  if (health === "failed" || p05 == null || !isBelow) return { times: [], paths: [[], [], []] };
  const reach_s = Math.min(span_s, 1.06 * (p95 ?? Infinity), Math.max(2 * (p50 ?? p05), history_s / 2));
  const steps = Array.from({ length: FAN_STEPS }, (_, step) => (reach_s * (step + 1)) / FAN_STEPS);
  const corners = [p05, p50, p95].filter((corner_s) => corner_s > 0 && corner_s < reach_s);
  const ahead = [...new Set([reach_s / 1e6, ...steps, ...corners])].sort((a, b) => a - b);
  const between = say.isTemperature(report) || estimate <= 0
    ? (share) => estimate + share * (threshold - estimate)
    : (share) => estimate * (threshold / estimate) ** share;
  const grown = (end_s) => (ahead_s) => between(Math.min(ahead_s / (end_s ?? Infinity), 1));
  const median = ahead.map((ahead_s) => (p50 != null && ahead_s <= p50 ? grown(p50)(ahead_s) : null));
  return {
    times: ahead.map((ahead_s) => say.seconds(time) + ahead_s),
    paths: [ahead.map(grown(p05)), median, ahead.map(grown(p95))],
  };
}

function dots(colour) {
  return { show: true, size: 3.5, width: 0, fill: colour };
}

function dateLabels(_plot, times, _axis, _space, step_s) {
  return times.map((time_s) => {
    const moment = new Date(time_s * 1000);
    const isMidnight = moment.getHours() + moment.getMinutes() === 0;
    return step_s >= say.DAY_S || isMidnight ? say.date(time_s) : moment.toLocaleTimeString("en-GB").slice(0, 5);
  });
}
