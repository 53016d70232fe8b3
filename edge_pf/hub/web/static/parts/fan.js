// The paths of a forecast, for a chart.

import * as say from "../words.js";

const FAN_STEPS = 60;
const LEAST_REACH_S = 30 * say.DAY_S;

/**
 * A report says when the threshold is reached, not by which path. So each quantile is drawn as steady growth from
 * today's level to the threshold at its time, and one beyond the horizon as no growth. The fan looks no further ahead
 * than `span_s`, and is not much longer than the history, so that the readings stay legible.
 */
export function fan(report, rul_s, history_s, span_s) {
  const { time, estimate, threshold, health } = report;
  const { p05, p50, p95 } = rul_s ?? {};
  const isBelow = estimate != null && threshold != null && estimate < threshold;
  if (health === "failed" || p05 == null || !isBelow) return { times: [], paths: [[], [], []] };
  const room_s = Math.min(span_s, Math.max(2 * history_s, LEAST_REACH_S));
  const reach_s = Math.min(room_s, 1.06 * (p95 ?? Infinity), Math.max(2 * (p50 ?? p05), history_s / 2));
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
