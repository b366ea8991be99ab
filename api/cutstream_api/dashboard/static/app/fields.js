// The parts of forms.

import { h } from "../view/dom.js";

let fields = 0;

/** Label a control, and tie its help to it. */
export function field(name, control, help) {
  control.id = `field-${++fields}`;
  if (help) control.setAttribute("aria-describedby", `${control.id}-help`);
  return h(
    "div",
    { class: "field" },
    h("label", { for: control.id }, name),
    control,
    help && h("p", { class: "note", id: `${control.id}-help` }, help),
  );
}

/** Each choice is [value, text]. */
export function options(choices, chosen) {
  return choices.map(([value, text]) => h("option", { value, selected: value === chosen, "data-key": value }, text));
}
