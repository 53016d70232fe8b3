// From confirmed failures to a new model on every gateway: export, upload, try on a few, send to the rest, go back.

import { link, path, query } from "../address.js";
import { h } from "../dom.js";
import { Extra } from "../extra.js";
import { button, form, tick } from "../forms.js";
import { ask, may } from "../hub.js";
import { didNotSucceed, progress } from "../parts/commands.js";
import { card, page, remark, table } from "../parts/layout.js";
import * as say from "../words.js";

const MOST_ROWS = 100;

export class ModelsView {
  constructor(root, _parameters, { draw }) {
    this.root = root;
    this.search = "";
    this.failures = new Extra(draw);
  }

  route() {
    return "api/models";
  }

  narrow(control) {
    this.search = control.value.replaceAll(" ", "").toLowerCase();
  }

  upload({ file }, route) {
    return ask(route + query({ name: file.name }), file);
  }

  roll({ model, gateways = [], action }) {
    this.chosen = model;
    return ask(action === "send" ? `api/models/${path(model)}/send` : "api/models/roll-back", { gateways });
  }

  sendToTheRest({ count }, route) {
    return ask(route, { gateways: "rest", count: Number(count) });
  }

  draw({ caller, enabled, models, gateways }) {
    const mayChange = may(caller, "administrator");
    this.failures.want("api/failures");
    const histories = this.failures.data?.filter(({ file }) => file).length;
    page(this.root, "Models",
      card("Histories to train on", histories > 0 && h("a", { href: "export/failures.zip" }, "Download"),
        remark(histories != null && `${say.counted(histories, "history", "histories")} so far. `,
          "Each is a bearing's life up to a replacement at which it was found damaged, in the form that ",
          h("code", {}, "edge-pf train"), " takes."),
        this.failures.problem && remark(say.sentence(this.failures.problem))),
      card("Uploaded models", null,
        mayChange && form({ route: "api/models", method: "upload", done: "Checked and kept." },
          h("input", { name: "file", type: "file", accept: ".onnx", required: "", "aria-label": "ONNX file" }),
          button("Upload")),
        table(["Name", "Uploaded", "Runs on"],
          models.map((model) => modelRow(model, gateways, mayChange && enabled)), "None yet.")),
      this.gatewaysCard(gateways, models, enabled, mayChange && enabled));
  }

  gatewaysCard(gateways, models, enabled, maySend) {
    const ticked = [...this.root.querySelectorAll("[name=gateways]:checked")].map((box) => box.value);
    const found = gateways
      .filter((gateway) => nameOf(gateway).toLowerCase().includes(this.search) || ticked.includes(nameOf(gateway)))
      .sort((a, b) => didNotSucceed(b.last_order) - didNotSucceed(a.last_order));
    const rows = found.slice(0, MOST_ROWS).map((gateway) => row(gateway, maySend));
    const find = { type: "search", placeholder: "Find a turbine", "aria-label": "Find", "data-input": "narrow" };
    const action = (value) => ({ name: "action", value });
    return card("What each gateway runs", h("input", find),
      !enabled && remark("This hub cannot send models: it was started without --command-key-file."),
      maySend && models.length > 0 && form({ key: "roll", id: "roll", method: "roll" },
        h("select", { name: "model", "aria-label": "Model" },
          models.map(({ name }) => h("option", { "data-key": name, selected: name === this.chosen && "" }, name))),
        button("Send to those ticked", action("send")),
        h("button", action("go back"), "Go back on those ticked")),
      table(["Gateway", "Model", "Last order"], rows, "None."),
      found.length > MOST_ROWS && remark(`The first ${MOST_ROWS} of ${say.whole(found.length)}.`));
  }
}

const nameOf = ({ site, turbine }) => `${site}/${turbine}`;

/** What reaches the whole fleet stands in the model's own row, so it cannot be done to another model by mistake. */
function modelRow({ name, added, by, tried, rest }, gateways, maySend) {
  const route = `api/models/${path(name)}`;
  const running = gateways.filter(({ model }) => model === name);
  const waiting = gateways.filter(({ pending }) => pending?.model === name).length;
  const staying = running.filter(({ can_roll_back, pending }) => can_roll_back && !pending).length;
  const [mayExtend, mayWithdraw] = [tried && rest > 0, staying + waiting > 0];
  const extension = {
    "data-route": `${route}/send`,
    "data-method": "sendToTheRest",
    "data-confirm": `Send ${name} to ${say.counted(rest, "other gateway")}?`,
  };
  const withdrawal = {
    "data-route": `${route}/withdraw`,
    "data-confirm": `Withdraw ${name}? ${say.counted(staying, "gateway")} will go back, `
      + `and ${say.counted(waiting, "waiting order")} will be cancelled.`,
  };
  return [name, name, `${say.dateAndClock(added)} by ${by}`, [
    say.counted(running.length, "gateway"),
    waiting > 0 && h("small", {}, `On its way to ${say.whole(waiting)}`),
    maySend && !tried && waiting === 0 && h("small", {}, "Not tried yet: send it to a few gateways first"),
    maySend && (mayExtend || mayWithdraw) && form({ key: route },
      mayExtend && h("button", { name: "count", value: rest, ...extension }, `Send to the rest (${say.whole(rest)})`),
      mayWithdraw && h("button", withdrawal, "Go back on all")),
  ]];
}

function row(gateway, maySend) {
  const name = nameOf(gateway);
  const order = gateway.last_order;
  const takesModels = gateway.allows.includes("model");
  const anchor = h("a", { href: link(gateway) }, name);
  return [
    name,
    maySend && takesModels ? tick(anchor, { name: "gateways", value: name, form: "roll" }) : anchor,
    [gateway.model ?? "unknown", !takesModels && h("small", {}, "Its config does not allow models from the hub")],
    order && [
      h("small", {}, `${order.model ?? "The model in its config"}${say.signed({ name: order.by, time: order.given })}`),
      progress(order, maySend),
    ],
  ];
}
