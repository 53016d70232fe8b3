// A user's own password and API tokens. An administrator sees everyone's tokens.

import { h } from "../dom.js";
import { discardAll } from "../drafts.js";
import { button, form, input, labelled, newPassword, select } from "../forms.js";
import { ask, rolesOf } from "../hub.js";
import { card, page, remark, table } from "../parts/layout.js";
import * as say from "../words.js";

export class AccountView {
  constructor(root) {
    this.root = root;
  }

  route() {
    return "api/tokens";
  }

  async makeToken(fields, route) {
    this.made = await ask(route, fields);
  }

  async logOut(fields, route) {
    await ask(route, fields);
    discardAll();
  }

  draw({ caller, tokens }) {
    page(this.root, "Account",
      card(caller.name, form({ route: "logout", method: "logOut" }, h("button", {}, "Log out")),
        remark(say.capitalised(caller.role))),
      card("API tokens", null, table(["For", "User", "Role", "Made", "Expires", ""], tokens.map(row), "None.")),
      card("New token", null,
        form({ route: "api/tokens", method: "makeToken" },
          input("label", "What it is for", { required: "", maxlength: 100 }),
          input("days", "Days (empty: no limit)", { type: "number", min: 1, max: 3650 }),
          select("role", "Role", rolesOf(caller)),
          button("Make token")),
        tokens.some(({ id }) => id === this.made?.id)
          && h("p", {}, "Copy it now; it is not shown again.", h("code", { class: "secret" }, this.made.token))),
      card("Password", null,
        form({ route: "password", layout: "stack", done: "Changed, and your other sessions are ended." },
          labelled("Current password", h("input", { name: "old", type: "password", autocomplete: "current-password" })),
          newPassword("new", "New password, of 12 characters or more",
            (name, label, rules) => labelled(label, h("input", { name, ...rules }))),
          button("Change password"))));
  }
}

function row({ id, label, user, role, created, expires }) {
  const confirm = `Revoke the token “${label}”?`;
  const revoke = form({ route: `api/tokens/${id}/revoke`, confirm }, h("button", {}, "Revoke"));
  return [id, label, user, role, say.dateAndClock(created), expires ? say.dateAndClock(expires) : "never", revoke];
}
