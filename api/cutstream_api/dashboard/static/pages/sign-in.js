// Signing in with a token. The address stays, so a shared link leads to its page afterwards.

import { forgetToken, get, keepToken } from "../app/api.js";
import { field } from "../app/fields.js";
import { h, patch } from "../view/dom.js";
import { notice } from "../view/widgets.js";

const TOKEN = /^[!-~]+$/;

export function signInPage({ root, restart }) {
  const token = h("input", { type: "password", required: true, autocomplete: "current-password" });
  const stay = h("input", { type: "checkbox" });
  const trouble = h("div");

  async function signIn() {
    const text = token.value.trim();
    if (TOKEN.test(text)) {
      keepToken(text, stay.checked ? localStorage : sessionStorage);
      if ((await get("session")).user !== null) return restart();
    }
    forgetToken();
    throw new Error("The server does not know this token.");
  }

  function onsubmit(event) {
    event.preventDefault();
    signIn().catch((error) => patch(trouble, notice("bad", error.message)));
  }

  root.append(
    h(
      "form",
      { class: "card stack sign-in", onsubmit },
      h("h1", {}, "Sign in"),
      field("Token", token, "Whoever runs this server can give you one."),
      h("label", { class: "check" }, stay, "Stay signed in on this browser"),
      trouble,
      h("button", { class: "button primary" }, "Sign in"),
    ),
  );
  token.focus();
}
