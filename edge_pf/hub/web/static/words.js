// Numbers, times and the hub's terms, as an operator would say them. Times are in the browser's time zone.

export const DAY_S = 86400;

export const STATES = {
  critical: "Critical",
  warning: "Warning",
  quiet: "Quiet",
  unreported: "No reports",
  normal: "Normal",
};
export const CONDITIONS = {
  unreported: "Not known",
  learning: "Learning",
  healthy: "Healthy",
  no_fault: "No fault found",
  in_doubt: "Alarm open",
  watching: "Watching a rise",
  defect: "Defect found",
  degrading: "Degrading",
  not_growing: "Degrading",
  cooling: "Too warm",
  failed: "At threshold",
};

const DEFECTS = new Map([
  ["outer", "Outer race"],
  ["inner", "Inner race"],
  ["ball", "Rolling element"],
  ["cage", "Cage"],
]);
const KINDS = new Map([
  ["onset", "Degradation"],
  ["jump", "Sudden rise"],
  ["short_rul", "Short life"],
  ["threshold", "Threshold reached"],
  ["sensor", "Sensor fault"],
  ["silent", "No readings"],
  ["cooling", "Cooling or lubrication"],
  ["step", "Step in level"],
  ["unwatched", "Not watched"],
  ["state_lost", "Baseline lost"],
  ["gateway_duplicate", "Two gateways share this name"],
]);
const CAUTIONS = new Map([
  ["outlier", "The last reading was very different from the ones before it."],
  ["extrapolated", "The trend or the threshold is outside the range that the model was trained on."],
  ["ungated", "The last reading came without a speed or power."],
  ["load_unknown", "The channel has no speed or power signal, so it may miss a small rise."],
  ["sensor", "The sensor may be faulty."],
  ["rise_unconfirmed", "A rise is being watched. It is not confirmed, and most such rises go away."],
  ["threshold_derived", "No threshold was set, so it is derived from the healthy level."],
  ["zone_limit", "The threshold is a zone limit. It shows when a machine is unfit to run, and gives no early warning."],
  ["no_ambient", "The channel has no ambient temperature, so it may miss a small rise."],
  ["not_growing", "The level is high but not growing. The bearing may still fail, at the earliest on the date shown."],
  ["cooling", "The bearing and its reference temperatures are all too warm, which points to cooling or lubrication."],
  ["reference_lost", "A reference temperature is missing or stuck, and is not used."],
  ["unexplained_step", "The level has stepped up. This is either the machine's first start or damage."],
  ["unvalidated", "Forecasts from temperature have not been validated on real failures."],
]);

export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const sentence = (text) => capitalised(text).replace(/\.?$/, ".");
export const place = ({ site, turbine, channel }) => [site, turbine, channel].filter(Boolean).join(" / ");
export const spelledOut = (name) => capitalised(name.replaceAll("_", " "));
export const defect = (name) => DEFECTS.get(name) ?? spelledOut(name);
export const kind = (name) => KINDS.get(name) ?? spelledOut(name);
export const caution = (flag) => CAUTIONS.get(flag) ?? `Less certain: ${flag.replaceAll("_", " ")}.`;
export const severity = (alarm) => (["info", "critical"].includes(alarm.severity) ? alarm.severity : "warning");
export const seconds = (isoTime) => Date.parse(isoTime) / 1000;
export const whole = (count) => count.toLocaleString("en");
export const counted = (count, noun, nouns = `${noun}s`) => `${whole(count)} ${count === 1 ? noun : nouns}`;
export const level = (value) => (value == null ? "–" : String(Number(value.toPrecision(3))));
export const isTemperature = ({ quantity }) => quantity === "temperature";
export const measure = (value, { unit }) => (unit && value != null ? `${level(value)}\u00a0${unit}` : level(value));

/** From normal: a difference for a temperature, and otherwise a ratio, which is said as a percentage. */
export function departure(value, channel) {
  if (value == null) return "–";
  const [size, unit] = isTemperature(channel)
    ? [Number(value.toFixed(1)), channel.unit ?? "°"]
    : [Math.round(100 * (value - 1)), "%"];
  return `${size > 0 ? "+" : ""}${String(size).replace("-", "−")}\u00a0${unit}`;
}

/** A forecast is never quite sure, either way. */
export function percent(probability) {
  const whole = Math.round(100 * probability);
  return `${whole < 1 ? "<1" : whole > 99 ? ">99" : whole}\u00a0%`;
}

export function days(duration_s) {
  const count = duration_s / DAY_S;
  if (count >= 9.95) return whole(Math.round(count));
  return count > 0 && count < 0.05 ? "<0.1" : count.toFixed(1);
}

/** The 90 % range of a remaining life, whose later quantiles may be beyond the horizon. */
export function range({ p05, p95 }) {
  if (p05 == null) return null;
  return p95 == null ? `at least ${days(p05)} days` : `${days(p05)} to ${days(p95)} days`;
}

export function date(time_s, withClock = false) {
  const moment = new Date(time_s * 1000);
  const year = Math.abs(time_s - Date.now() / 1000) < 180 * DAY_S ? undefined : "numeric";
  const clock = withClock ? { hour: "2-digit", minute: "2-digit" } : {};
  return moment.toLocaleString("en-GB", { day: "numeric", month: "short", year, ...clock }).replaceAll(" ", "\u00a0");
}

export const dateAndClock = (isoTime) => date(seconds(isoTime), true);

/** Who said something, and when: " by ana, 5 Jan, 10:00". */
export const signed = ({ name, time }) => `${name ? ` by ${name}` : ""}, ${dateAndClock(time)}`;

export function ago(isoTime, isoNow) {
  const age_s = Math.max(0, seconds(isoNow) - seconds(isoTime));
  if (age_s < 60) return `${Math.round(age_s)} s ago`;
  if (age_s < 7200) return `${Math.floor(age_s / 60)} min ago`;
  return age_s < 2 * DAY_S ? `${Math.floor(age_s / 3600)} h ago` : `${Math.floor(age_s / DAY_S)} days ago`;
}
