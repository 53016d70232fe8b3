// Stands in for any view until the visitor has logged in.

import { h, show } from "../dom.js";
import { button, form, labelled } from "../forms.js";
import { ask } from "../hub.js";

const destination = () => location.hash.replace(/^(#\/login)?$/, "#/");

export class LoginView {
  refreshMs = 30000;

  constructor(root) {
    this.root = root;
  }

  route() {
    return "login";
  }

  async logIn(fields, route) {
    await ask(route, fields);
    history.replaceState(history.state, "", destination());
    location.reload();
  }

  draw({ has_users, shared_token }) {
    document.title = "Log in · edge-pf";
    const field = (name, more) => h("input", { name, required: "", ...more });
    show(this.root, h("section", { class: "card login" },
      h("h1", {}, "Log in"),
      !has_users && h("p", {}, "This hub has no users yet. ", h("code", {}, "edge-pf users add"), " makes the first."),
      has_users && form({ route: "login", method: "logIn", layout: "stack" },
        labelled("Name", field("name", { autocomplete: "username", autocapitalize: "none", autofocus: "" })),
        labelled("Password", field("password", { autocomplete: "current-password", type: "password" })),
        button("Log in")),
      shared_token && h("p", {}, h("a", { href: `login-with-token${destination()}` }, "Use the shared token"))));
  }
}
