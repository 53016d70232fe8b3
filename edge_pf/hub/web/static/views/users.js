// Who may log in, and with which role.

import { path } from "../address.js";
import { h } from "../dom.js";
import { button, form, input, newPassword, select } from "../forms.js";
import { rolesOf } from "../hub.js";
import { card, page, remark, table } from "../parts/layout.js";
import * as say from "../words.js";

export class UsersView {
  constructor(root) {
    this.root = root;
  }

  route() {
    return "api/users";
  }

  draw({ caller, users }) {
    const roles = rolesOf(caller);
    const isFirst = users.length === 0;
    page(this.root, "Users",
      !isFirst && card(say.counted(users.length, "user"), null,
        table(["Name", "Role", "Since", ""], users.map((user) => row(user, roles)))),
      card(isFirst ? "The first administrator" : "New user", null,
        remark(isFirst
          ? "This hub asks for no login. Once it has a user, everyone must log in, and scripts need a token."
          : "A viewer sees everything. An operator also acknowledges and marks alarms, records replacements and makes "
            + "a channel learn again. An administrator also manages users and models."),
        form({ route: "api/users", done: "Added." },
          input("name", "Name", { required: "", maxlength: 64, autocapitalize: "none" }),
          newPassword("password", "Password, 12 or more"),
          select("role", "Role", isFirst ? ["administrator"] : roles),
          button("Add user"))));
  }
}

function row({ name, role, created }, roles) {
  const route = (action) => `api/users/${path(name, action)}`;
  return [name, name, role, say.date(say.seconds(created)), h("details", {},
    h("summary", {}, "Change"),
    form({ route: route("role") }, select("role", `Role of ${name}`, roles, role), h("button", {}, "Set role")),
    form({ route: route("password"), done: "Set, and their sessions are ended." },
      newPassword("password", "New password"), h("button", {}, "Set password")),
    form({ route: route("remove"), confirm: `Remove ${name}, with their tokens?` }, h("button", {}, "Remove")))];
}
