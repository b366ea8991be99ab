// A result: what it proves, its figures, pictures and tables. All of it is drawn from data, whatever the kind of job.

import { DataTable, NamedTable } from "./data-table.js";
import { h, patch } from "./dom.js";
import { gap, label, named, number, percent } from "./format.js";
import { pictureCard } from "./picture.js";
import { button, card, facts, recordTable } from "./widgets.js";

const ESTIMATE_COLUMNS = [
  ["Quantity", ({ name }) => label(name)],
  ["Estimate", ({ name, value }) => named(name, value), "number"],
  ["Lower limit", ({ name, lower }) => named(name, lower), "number"],
  ["Upper limit", ({ name, upper }) => named(name, upper), "number"],
  ["Confidence", ({ confidence }) => percent(confidence), "number"],
  ["Samples", ({ samples }) => number(samples), "number"],
];

function meaning(result) {
  const scenarios = result.summary.sampled ? "every scenario of the sample" : "every scenario";
  const proof = result.gap === null ? "Nothing is known of its gap." : `Its gap to the bound is ${gap(result.gap)}.`;
  const best = result.objective === null ? "before it found a decision." : `with this as its best decision. ${proof}`;
  return {
    optimal: `This decision was evaluated on ${scenarios}. ${proof}`,
    feasible: `This decision was scored on ${scenarios}, and nothing was optimised.`,
    infeasible: "No decision meets all constraints.",
    unbounded: "The objective can be improved without limit.",
    time_limit: `The job reached its time limit ${best}`,
    stopped: `The job was stopped ${best}`,
  }[result.status];
}

/**
 * `rowsOf` turns one of the result's tables into a source of rows. Optionally, `table` names the table to show first,
 * `onTable` hears of the reader's choice, and `downloads` returns buttons for a table's name.
 */
export function answer(result, options) {
  const sources = new Map(result.tables.map((table) => [table.name, options.rowsOf(table)]));
  const figures = Object.entries(result.summary).map(([name, value]) => [label(name), named(name, value)]);
  const method = [["Method", result.method], result.reason && ["Reason", result.reason]];
  const estimates = Object.entries(result.estimates).map(([name, estimate]) => ({ name, ...estimate }));
  const pictures = result.pictures.map((picture) => pictureCard(picture, sources));
  return h(
    "section",
    { class: "stack", "aria-label": "Answer" },
    h("h2", {}, "Answer"),
    card(null, h("p", { class: "lead" }, meaning(result)), facts([...figures, ...method])),
    result.verification && verificationCard(result.verification, result.objective !== null),
    estimates.length && card("Confidence limits", recordTable("Confidence limits", ESTIMATE_COLUMNS, estimates)),
    pictures.length && h("div", { class: "columns" }, pictures),
    tablesCard(result, sources, options),
  );
}

function verificationCard({ checks, largest_violation: share, place }, hasDecision) {
  const violation = place ? `${share.toExponential(1)} of its size, in ${place}` : "None";
  const list = h("ul", { class: "lead" }, checks.map((check) => h("li", {}, check)));
  return card("Last check", list, hasDecision && facts([["Largest violation", violation]]));
}

function tablesCard(result, sources, { table, onTable, downloads }) {
  const tabs = new Map();
  const rows = Object.entries(result.decision);
  const dull = ([, value]) => value === 0;
  const decision = { title: "Decision", columns: ["name", "value"], rows, dull, dullName: "at zero" };
  if (rows.length) tabs.set("decision", { title: "Decision", open: () => new NamedTable().show(decision) });
  for (const [name, source] of sources) {
    tabs.set(name, { title: source.title, open: () => new DataTable().show(source) });
  }
  if (!tabs.size) return null;

  const [choices, actions, body] = [h("div", { class: "tabs" }), h("div", { class: "row" }), h("div")];
  const choose = (chosen) => {
    const tab = ([name, { title }]) => {
      const onclick = () => {
        choose(name);
        onTable?.(name);
      };
      return button(title, onclick, "tab", { "aria-pressed": `${name === chosen}`, "data-key": name });
    };
    patch(choices, [...tabs].map(tab));
    patch(actions, downloads?.(chosen));
    body.replaceChildren(tabs.get(chosen).open().element);
  };
  choose(tabs.has(table) ? table : [...tabs.keys()][0]);
  return card(null, h("div", { class: "heading tables" }, choices, actions), body);
}
