// The period that a chart or a list covers: the last so many `days`, or `from` one time `to` another, or all.

import { h } from "../dom.js";
import * as say from "../words.js";
import { spans } from "./layout.js";

const SPANS = [["Week", "7"], ["Month", "30"], ["Quarter", "90"], ["All", "all"]];
const DEFAULT_DAYS = "90";
const SHORTEST_ZOOM_S = 60;

/** Two date fields, for whole days in the browser's time zone. */
export function dateFields({ from, to }, method) {
  const field = (name, label, time) => h("label", {}, label,
    h("input", { name, type: "date", "data-input": method, max: "9999-12-31", "data-value": localDate(time) }));
  return h("span", { class: "dates" }, field("from", "From", from), field("to", "To", to));
}

/** The time at which a date field's day begins or ends. A year that is still being typed is no date. */
export function timeIn({ name, value }) {
  if (!/^[1-9]\d{3}-/.test(value)) return null;
  return new Date(`${value}T${name === "from" ? "00:00:00" : "23:59:59.999"}`).toISOString();
}

/** A chart's period, which its view changes. */
export class Period {
  constructor(parameters) {
    this.choice = { days: parameters.get("days"), from: parameters.get("from"), to: parameters.get("to") };
  }

  get isDefault() {
    return !Object.values(this.choice).some(Boolean);
  }

  /** Null with a date range. */
  get days() {
    const { days, from, to } = this.choice;
    return from || to ? null : (days ?? DEFAULT_DAYS);
  }

  /** As the hub takes it. */
  get parameters() {
    return { ...this.choice, days: this.days === "all" ? null : this.days };
  }

  /** The ends of the time axis, from those of the data where the period leaves them open. */
  axis(times_s) {
    const { from, to } = this.choice;
    const known = [...times_s, ...[from, to].filter(Boolean).map(say.seconds)];
    if (known.length === 0) known.push(Date.now() / 1000);
    const [first_s, last_s] = [Math.min(...known), Math.max(...known)];
    return first_s < last_s ? [first_s, last_s] : [first_s - say.DAY_S, last_s + say.DAY_S / 24];
  }

  setSpan(days) {
    this.choice = { days };
  }

  setDate(field) {
    this.choice = { ...this.choice, days: null, [field.name]: timeIn(field) };
  }

  zoom(from_s, to_s) {
    const time = (time_s) => new Date(1000 * time_s).toISOString();
    this.choice = { from: time(Math.floor(from_s)), to: time(Math.ceil(Math.max(to_s, from_s + SHORTEST_ZOOM_S))) };
  }

  controls() {
    return h("div", { class: "period" }, spans("chooseSpan", SPANS, this.days), dateFields(this.choice, "chooseDate"));
  }
}

function localDate(time) {
  if (!time) return "";
  const moment = new Date(time);
  const two = (number) => String(number).padStart(2, "0");
  return `${moment.getFullYear()}-${two(moment.getMonth() + 1)}-${two(moment.getDate())}`;
}
