// The two charts of how one or several runs converge.

import { chart } from "./chart.js";
import { boundsFigure, gapFigure } from "./curves.js";
import { h } from "./dom.js";
import { card } from "./widgets.js";

export class Convergence {
  #bounds = chart("Objective and bound over time");
  #gap = chart("Gap over time");
  element = h(
    "div",
    { class: "columns" },
    card("Objective and bound", this.#bounds),
    card("Gap, on a log scale", this.#gap),
  );

  show(runs) {
    this.#bounds.draw(() => boundsFigure(runs));
    this.#gap.draw(() => gapFigure(runs));
  }
}
