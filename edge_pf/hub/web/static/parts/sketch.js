// Small charts in plain SVG, which stretch to their box and are updated like any other element.

import { h } from "../dom.js";

/**
 * `x` and `y` are ranges. A line has `xs` and `ys`, where null breaks it. A tick is a value and its label. A mark is
 * an upright line, with its label in a row above the chart.
 */
export function sketch({ label, x, y, lines, xTicks = [], yTicks = [], marks = [], size = "" }) {
  const share = (value, [least, most]) => ((100 * (value - least)) / (most - least || 1)).toFixed(2);
  const [across, down] = [(value) => share(value, x), (value) => share(value, y.toReversed())];
  const upright = (value, name) =>
    h("line", { class: name, x1: `${across(value)}%`, x2: `${across(value)}%`, y2: "100%" });
  const outline = ({ xs, ys }) => ys
    .map((value, at) => (value == null ? "" : `${ys[at - 1] == null ? "M" : "L"}${across(xs[at])} ${down(value)}h0`))
    .join("");
  return h("div", { class: `sketch ${size}` }, h("svg", { role: "img", "aria-label": label },
    yTicks.map(([value, text]) => [
      h("line", { x2: "100%", y1: `${down(value)}%`, y2: `${down(value)}%` }),
      text && h("text", { class: "side", x: -8, y: `${down(value)}%`, dy: 4 }, text),
    ]),
    xTicks.map(([value, text]) => h("text", { x: `${across(value)}%`, y: "100%", dy: 18 }, text)),
    marks.map((mark) => [
      upright(mark.x, mark.class),
      mark.label && h("text", { class: mark.class, x: `${across(mark.x)}%`, y: -5 - 13 * mark.row }, mark.label),
    ]),
    h("svg", { viewBox: "0 0 100 100", preserveAspectRatio: "none" },
      lines.map((line) =>
        h("path", { class: line.class, d: outline(line) }, line.title && h("title", {}, line.title))))));
}

/** Round values within a range, at most about `count` of them. */
export function roundValues([least, most], count) {
  const power = 10 ** Math.floor(Math.log10((most - least) / count));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power * count >= most - least);
  const first = Math.ceil(least / step);
  return Array.from({ length: Math.floor(most / step) - first + 1 }, (_, place) => (first + place) * step);
}
