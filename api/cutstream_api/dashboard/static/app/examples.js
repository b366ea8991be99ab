// The bundled examples as cards to click.

import { h } from "../view/dom.js";

export function examplePath(example) {
  return `examples/${encodeURIComponent(example.id)}/jobs`;
}

/** `attributesOf` gives an example's card its behaviour. */
export function exampleCards(examples, attributesOf) {
  const exampleCard = (example) =>
    h(
      "button",
      { type: "button", class: "card example", ...attributesOf(example) },
      h("strong", {}, example.name),
      h("span", { class: "note", title: example.description }, example.description),
      h("span", { class: "kind" }, example.kind),
    );
  return h("div", { class: "examples" }, examples.map(exampleCard));
}
