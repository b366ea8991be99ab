// A question that must be answered before the page goes on.

import { h, patch } from "../view/dom.js";
import { button, notice } from "../view/widgets.js";

function open(...content) {
  const dialog = h("dialog", { "aria-labelledby": "dialog-title" }, content);
  dialog.onclose = () => dialog.remove();
  document.querySelector("main").append(dialog);
  dialog.showModal();
  return dialog;
}

/** `act` gets the form's values. The dialog stays open to show a refusal. */
export function ask({ title, content, verb, style = "primary" }, act) {
  const trouble = h("div");
  const confirm = h("button", { class: `button ${style}` }, verb);
  const onsubmit = async (event) => {
    event.preventDefault();
    confirm.disabled = true;
    try {
      await act(Object.fromEntries(new FormData(event.target)));
      dialog.close();
    } catch (error) {
      patch(trouble, notice("bad", error.message));
      confirm.disabled = false;
    }
  };
  const choices = h("div", { class: "row end" }, button("Cancel", () => dialog.close()), confirm);
  const heading = h("h2", { id: "dialog-title" }, title);
  const dialog = open(h("form", { class: "stack", onsubmit }, heading, content, trouble, choices));
}

/** Return a handler that runs an action, once at a time, and tells why if it fails. */
export function attempting(action) {
  return async ({ currentTarget }) => {
    if (currentTarget.ariaBusy) return;
    currentTarget.ariaBusy = "true";
    try {
      await action();
    } catch (error) {
      const close = h("div", { class: "row end" }, button("Close", () => dialog.close()));
      const heading = h("h2", { id: "dialog-title" }, "That did not work");
      const dialog = open(h("div", { class: "stack" }, heading, notice("bad", error.message), close));
    } finally {
      currentTarget.ariaBusy = null;
    }
  };
}
