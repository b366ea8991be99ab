// The form for a job's settings. A blank field keeps the job's own value, and the server judges the others.

import { field, options } from "../app/fields.js";
import { h } from "../view/dom.js";

/** A setting is [name, label, help, choices]. */
const USUAL = [
  ["time_limit", "Time limit (s)", "Then the best decision so far comes back."],
  ["gap", "Gap", "0.01 stops within 1% of the optimum."],
  ["workers", "Workers", "A number, 0 for none, or auto."],
  ["method", "Method", "How the master is solved.", ["auto", "benders", "iterative", "extensive"]],
  ["samples", "Samples", "The scenarios to draw."],
  ["replications", "Replications", "Independent samples, for confidence limits."],
];
const RARE = [
  ["sampling", "Sampling", "How scenarios are drawn.", ["latin-hypercube", "monte-carlo", "sobol"]],
  ["seed", "Seed", "The seed of every draw."],
  ["evaluation_samples", "Evaluation samples", "Fresh scenarios to score the decision on."],
  ["confidence", "Confidence", "The level of confidence limits."],
  ["cuts", "Cuts", "Such as classical, mis, l1 or linf."],
  ["switch_gap", "Switch gap", "Below it, cuts are classical."],
  ["groups", "Groups", "Cuts per round: a number, single or multi."],
  ["stabilisation", "Stabilisation", "Keeps points close.", ["auto", "none", "trust-region", "level", "in-out"]],
  ["absolute_gap", "Absolute gap", "For optima near zero."],
  ["deterministic", "Deterministic", "Whether a run with workers repeats exactly.", ["false", "true"]],
];
const TERMS = [
  ["priority", "Priority", "From -1000 to 1000; higher starts first."],
  ["cpus", "CPUs", "The job's share of the cluster."],
];
const OWN = "as in the job";

function settingField([name, text, help, choices]) {
  const control = choices
    ? h("select", { name }, options([["", OWN], ...choices.map((choice) => [choice, choice])]))
    : h("input", { name, autocomplete: "off", spellcheck: "false" });
  return field(text, control, help);
}

export class SettingsForm {
  #others = h("textarea", { name: "others", rows: 2, spellcheck: "false", placeholder: "problem.risk=0.05" });
  element = h(
    "div",
    { class: "stack" },
    field("Name", h("input", { name: "name", maxlength: 200, autocomplete: "off" })),
    h("div", { class: "fields" }, USUAL.map(settingField)),
    h(
      "details",
      {},
      h("summary", {}, "More settings"),
      h("div", { class: "fields" }, [...RARE, ...TERMS].map(settingField)),
      field("Other fields", this.#others, "One FIELD=VALUE on each line."),
    ),
  );

  #control(name) {
    return this.element.querySelector(`[name="${name}"]`);
  }

  /** Return the parameters of a submission. */
  query() {
    const value = (name) => this.#control(name).value.trim();
    const changed = [...USUAL, ...RARE].filter(([name]) => value(name)).map(([name]) => `${name}=${value(name)}`);
    const others = this.#others.value.split("\n").map((line) => line.trim());
    return { name: value("name"), priority: value("priority"), cpus: value("cpus"), set: [...changed, ...others] };
  }

  /** Show in each blank field what a checked job has there. */
  showDefaults(checked) {
    this.#control("name").placeholder = checked?.name ?? "";
    for (const [name, , , choices] of [...USUAL, ...RARE]) {
      const [control, own] = [this.#control(name), checked?.settings[name] ?? null];
      const known = own !== null && !control.value;
      if (choices) control.options[0].text = known ? `${own} (${OWN})` : OWN;
      else control.placeholder = known ? own : "";
    }
  }

  /** Mark the field that a fault's place names, if any. */
  blame(place) {
    for (const control of this.element.querySelectorAll("[name]")) {
      const blamed = place === control.name || place === `settings.${control.name}`;
      control.ariaInvalid = blamed ? "true" : null;
      if (blamed) control.closest("details")?.setAttribute("open", "");
    }
  }
}
