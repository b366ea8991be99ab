// Small parts that many pages share.

import { h } from "./dom.js";
import { label } from "./format.js";

const TONES = {
  optimal: "good",
  feasible: "good",
  running: "busy",
  stopping: "busy",
  time_limit: "warning",
  infeasible: "bad",
  unbounded: "bad",
  failed: "bad",
};

/** What a job proved, or else how far it is. */
export function badge(job) {
  const word = job.status ?? (job.stop_requested ? "stopping" : job.state);
  return h("span", { class: `badge ${TONES[word] ?? ""}` }, label(word));
}

export function jobName(job) {
  return job.name || job.id || job.kind;
}

export function button(text, onclick, style = "", attributes = {}) {
  return h("button", { type: "button", class: `button ${style}`, "data-key": text, onclick, ...attributes }, text);
}

export function checkbox(text, checked, change) {
  const input = h("input", { type: "checkbox", checked, onchange: (event) => change(event.target.checked) });
  return h("label", { class: "check" }, input, text);
}

export function pageHeading(title, ...actions) {
  return h("div", { class: "heading" }, h("h1", {}, title), h("div", { class: "row" }, actions));
}

export function card(title, ...content) {
  return h("section", { class: "card" }, title && h("h3", {}, title), content);
}

export function notice(tone, ...content) {
  return h("div", { class: `notice ${tone}`, role: tone === "bad" ? "alert" : null }, content);
}

export function note(...content) {
  return h("p", { class: "note" }, content);
}

export function emptyState(title, ...content) {
  return h("div", { class: "empty" }, h("h2", {}, title), content);
}

/** Large figures, each given as [name, value, remark]. */
export function tiles(figures) {
  const tile = ([name, value, remark]) =>
    h("div", { class: "card" }, h("dt", {}, name), h("dd", {}, value), h("dd", { class: "note" }, remark));
  return h("dl", { class: "tiles" }, figures.map(tile));
}

/** Small figures, each given as [name, value]. */
export function facts(pairs) {
  const fact = ([name, value]) => h("div", {}, h("dt", {}, name), h("dd", {}, value));
  return h("dl", { class: "facts" }, pairs.filter(Boolean).map(fact));
}

/** Bars for fractions, each given as [name, fraction, text]. */
export function meters(rows) {
  const row = ([name, fraction, text]) => [
    h("span", {}, name),
    h("progress", { value: Number.isFinite(fraction) ? fraction.toFixed(3) : 0, "aria-label": name }),
    h("span", { class: "number" }, text),
  ];
  return h("div", { class: "meters" }, rows.map(row));
}

/** A region that scrolls by keyboard too. */
export function scroller(name, ...content) {
  return h("div", { class: "scroller", tabindex: 0, role: "region", "aria-label": name }, content);
}

/** A table of records. A column is [heading, cell of a record, class]; a record's `id` keeps its row across updates. */
export function recordTable(name, columns, records) {
  const headings = columns.map(([heading, , style]) => h("th", { scope: "col", class: style }, heading));
  const cells = (record) => columns.map(([, cell, style]) => h("td", { class: style }, cell(record)));
  const rows = records.map((record) => h("tr", { "data-key": record.id }, cells(record)));
  return scroller(name, h("table", {}, h("thead", {}, h("tr", {}, headings)), h("tbody", {}, rows)));
}
