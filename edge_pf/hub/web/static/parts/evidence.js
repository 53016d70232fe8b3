// The envelope spectrum that came with a defect alarm, beside one from when the bearing was healthy.

import { h } from "../dom.js";
import * as say from "../words.js";
import { card, remark } from "./layout.js";
import { roundValues, sketch } from "./sketch.js";

const MOST_MULTIPLES = 12;
const LABEL_ROWS = { cage: 1, outer: 0, ball: 1, inner: 2 }; // the races' and the balls' orders lie close together

// The hub stores the evidence as it came.
const isSpectrum = (spectrum) =>
  spectrum?.order_step > 0 && Array.isArray(spectrum.levels_db) && spectrum.levels_db.length > 1
  && spectrum.levels_db.every(Number.isFinite);

export const hasEvidence = (alarm) => isSpectrum(alarm.evidence?.damaged);

export function evidenceCard(alarm) {
  return card(`Evidence on ${alarm.channel}`, null, spectra(alarm),
    remark("Envelope spectra in dB over the noise, by multiples of the shaft's speed. "
      + "A damaged part makes a line at its own order and at each multiple of it."));
}

export function spectra({ evidence, defect }) {
  const shown = [evidence.damaged, evidence.sound].filter(isSpectrum);
  const x = [0, Math.max(...shown.map(({ order_step, levels_db }) => order_step * (levels_db.length - 1)))];
  const y = [0, Math.max(30, ...shown.flatMap(({ levels_db }) => levels_db)) + 2];
  const ticks = (range) => roundValues(range, 5).map((value) => [value, say.level(value)]);
  const axes = { x, y, xTicks: ticks(x), yTicks: ticks(y), marks: orders(evidence.orders ?? {}, defect, x[1]) };
  const figure = (title, tone, { time, rpm, order_step, levels_db }) => h("figure", {},
    h("figcaption", {}, title,
      h("small", {}, [time && say.dateAndClock(time), rpm > 0 && `${Math.round(rpm)} rpm`].filter(Boolean).join(", "))),
    sketch({
      ...axes,
      label: title,
      lines: [{ class: tone, xs: levels_db.map((_, at) => at * order_step), ys: levels_db }],
    }));
  return h("div", { class: "spectra" },
    figure(defect ? `${say.defect(defect)} defect` : "With the defect", "info", evidence.damaged),
    shown[1] ? figure("When it was healthy", "normal", shown[1])
      : h("figure", {}, h("figcaption", {}, "When it was healthy", h("small", {}, "It was never recorded healthy."))));
}

/** The shaft, each part's first line, and the multiples of the part that the alarm names. */
function orders(ofParts, defect, highest) {
  const marks = Object.keys(LABEL_ROWS).filter((part) => ofParts[part] > 0).flatMap((part) => {
    const isNamed = part === defect;
    return Array.from({ length: isNamed ? MOST_MULTIPLES : 1 }, (_, index) => ({
      x: (index + 1) * ofParts[part],
      class: isNamed ? "named" : "part",
      label: index === 0 ? part : ofParts[part] > highest / MOST_MULTIPLES && `×${index + 1}`,
      row: index === 0 ? LABEL_ROWS[part] : 0,
    }));
  });
  return [{ x: 1, class: "shaft", label: "shaft", row: 0 }, ...marks].filter((mark) => mark.x <= highest);
}
