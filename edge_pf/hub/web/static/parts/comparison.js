// A channel's departure from normal beside its neighbours', and beside the other channels of its component.

import { link } from "../address.js";
import { h, icon } from "../dom.js";
import * as say from "../words.js";
import { condition } from "./channels.js";
import { card, key, remark } from "./layout.js";
import { roundValues, sketch } from "./sketch.js";

const MOVEMENTS = {
  together: "The whole site has moved together, which points to the weather rather than to this bearing.",
  further: "The whole site has risen, which points to the weather, but this bearing has risen much further.",
  alone: "This bearing has risen and its neighbours have not, so the weather is an unlikely cause.",
  none: "This bearing does not stand out, and the site has not moved as a whole.",
};

const known = (values) => values.filter((value) => value != null);

export function neighboursCard({ time_s, departure, neighbours, movement, site_departure }, channel) {
  if (known(departure).length === 0) return null;
  const others = Object.entries(neighbours);
  const [normal, leastSpan] = say.isTemperature(channel) ? [0, 3] : [1, 0.2]; // or noise would fill the chart
  const all = known([departure, ...Object.values(neighbours)].flat());
  const y = [Math.min(normal - leastSpan, ...all), Math.max(normal + leastSpan, ...all) * 1.02];
  const x = [time_s[0], time_s.at(-1)];
  const figures = `Now ${say.departure(departure.at(-1), channel)} here, and typically `
    + `${say.departure(site_departure, channel)} on the others.`;
  const standsOut = ["alone", "further"].includes(movement);
  const comfort = standsOut && channel.health === "healthy" && " Healthy bearings often stand out for a while.";
  return card("Departure from normal", null,
    movement ? h("p", {}, movement !== "none" && icon("info"), MOVEMENTS[movement], h("small", {}, figures, comfort))
      : remark("Too few of the site's turbines have a recent reading on this channel to tell how the site has moved."),
    sketch({
      label: "The departure from normal of this turbine and the others",
      x,
      y,
      xTicks: [0.1, 0.5, 0.9].map((share) => x[0] + share * (x[1] - x[0]))
        .map((at_s) => [at_s, say.date(at_s, x[1] - x[0] < 3 * say.DAY_S)]),
      yTicks: roundValues([y[0] - normal, y[1] - normal], 5)
        .map((above) => [normal + above, say.departure(normal + above, channel)]),
      lines: [
        ...others.map(([title, ys]) => ({ class: "other", title, xs: time_s, ys })),
        { class: "own", title: channel.turbine, xs: time_s, ys: departure },
      ],
    }),
    key(["estimate", channel.turbine], others.length > 0 && ["others", say.counted(others.length, "other turbine")]));
}

export function componentCard({ time_s, component }) {
  if (!component || component.channels.length < 2) return null;
  return card(`Component · ${component.name}`, null,
    h("p", {}, agreement(component.channels)),
    component.channels.map((channel) => h("div", { class: "member", "data-key": channel.channel },
      h("div", {},
        icon(channel.state), h("a", { href: link(channel) }, channel.channel), h("small", {}, condition(channel))),
      sketch({
        label: `The departure from normal of ${channel.channel}`,
        size: "small",
        x: [time_s[0], time_s.at(-1)],
        y: [Math.min(-1, ...known(channel.steps)) - 0.2, Math.max(3, ...known(channel.steps)) + 0.2],
        yTicks: [[0]],
        lines: [{ class: channel.state, xs: time_s, ys: channel.steps }],
      }),
      h("span", {}, say.departure(channel.departure, channel)))));
}

function agreement(channels) {
  const isUp = (channel) => channel.steps.at(-1) >= 1 || ["degrading", "failed"].includes(channel.health);
  const risen = channels.filter(isUp).map((channel) => channel.channel);
  if (risen.length === 0) return "None of its channels has risen.";
  if (risen.length === 1) return `Only ${risen[0]} has risen so far.`;
  const names = new Intl.ListFormat("en-GB").format(risen);
  return `${risen.length} of its ${channels.length} channels agree: ${names} have risen.`;
}
