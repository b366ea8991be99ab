// Two jobs: their figures, their curves overlaid, and their decisions side by side.

import { address, go } from "../app/address.js";
import { get, jobPath } from "../app/api.js";
import { JobFeed, isActive } from "../app/feed.js";
import { field, options } from "../app/fields.js";
import { patiently, poll } from "../app/polling.js";
import { Convergence } from "../view/convergence.js";
import { NamedTable } from "../view/data-table.js";
import { h, patch } from "../view/dom.js";
import { UNKNOWN, duration, gap, label, moment, number, objective } from "../view/format.js";
import { badge, card, emptyState, jobName, note, pageHeading, recordTable } from "../view/widgets.js";

const OFFERED_JOBS = 200;
const SIDES = ["A", "B"];
const FIGURES = [
  ["Job", (job) => h("a", { href: address(jobPath(job.id)) }, jobName(job))],
  ["State", badge],
  ["Kind", (job) => job.kind],
  ["Objective", (job) => objective(job.progress.objective)],
  ["Bound", (job) => objective(job.progress.bound)],
  ["Gap", (job) => gap(job.progress.gap)],
  ["Time", (job) => duration(job.seconds)],
  ...["rounds", "cuts", "nodes"].map((name) => [label(name), (job) => number(job.progress.statistics[name])]),
];

export async function comparePage({ root, query, signal }) {
  const ids = [query.a, query.b];
  const feeds = ids.filter(Boolean).map((id) => new JobFeed(id, signal));
  const refresh = () => Promise.all(feeds.map((feed) => feed.refresh()));
  const { jobs } = await patiently(signal, () => get("jobs", { limit: OFFERED_JOBS }, signal));
  await patiently(signal, refresh);
  root.append(pageHeading("Compare"), pickers(ids, [...jobs, ...feeds.map((feed) => feed.job)]));
  if (feeds.length < 2) {
    root.append(emptyState("Choose two jobs", note("See their curves together, and their decisions side by side.")));
    return;
  }

  const [figures, convergence, decisions] = [h("div"), new Convergence(), new NamedTable()];
  const tables = h("div", { class: "columns" }, card("Figures", figures), card("Decisions", decisions.element));
  root.append(convergence.element, tables);
  const shown = {};
  await poll(signal, async () => {
    await refresh();
    const pair = feeds.map((feed) => feed.job);
    const revisions = pair.map((job) => job.revision).join();
    if (revisions !== shown.revisions) {
      patch(figures, figureTable(pair));
      convergence.show(feeds.map(({ job, history }, side) => ({ name: SIDES[side], points: history.curve(job) })));
    }
    const objectives = pair.map((job) => [job.status, job.progress.objective]).join();
    if (objectives !== shown.objectives || (revisions !== shown.revisions && shown.behind)) {
      const results = await Promise.all(feeds.map((feed) => feed.get(["best"])));
      decisions.show(decisionTable(results));
      shown.behind = results.some((result, side) => result.objective !== pair[side].progress.objective);
    }
    Object.assign(shown, { revisions, objectives });
    return pair.some(isActive) ? 1 : 3;
  });
}

function pickers(ids, jobs) {
  const known = new Map(jobs.map((job) => [job.id, `${jobName(job)} · ${moment(job.submitted_at)} · ${job.id}`]));
  const selects = ids.map((id) => h("select", { name: "job" }, options([["", "Choose a job"], ...known], id)));
  const onsubmit = (event) => {
    event.preventDefault();
    go("compare", { a: selects[0].value, b: selects[1].value });
  };
  const fields = selects.map((select, side) => field(`Job ${SIDES[side]}`, select));
  return h("form", { class: "card pickers", onsubmit }, fields, h("button", { class: "button primary" }, "Compare"));
}

/** Of the settings, only those that differ are shown. */
function figureTable(pair) {
  const differing = Object.keys(pair[0].settings).filter((name) => pair[0].settings[name] !== pair[1].settings[name]);
  const settings = differing.map((name) => [`Setting: ${name}`, (job) => String(job.settings[name] ?? UNKNOWN)]);
  const sides = pair.map((job, side) => [SIDES[side], ([, figure]) => figure(job), "number text"]);
  const names = [h("span", { class: "unseen" }, "Figure"), ([name]) => name];
  return recordTable("Figures", [names, ...sides], [...FIGURES, ...settings]);
}

function decisionTable(results) {
  const [first, second] = results.map((result) => new Map(Object.entries(result.decision)));
  const rows = [...new Set([...first.keys(), ...second.keys()])].map((name) => {
    const [a, b] = [first.get(name) ?? null, second.get(name) ?? null];
    return [name, a, b, a === null || b === null ? null : b - a];
  });
  const dull = ([, a, b]) => a === 0 && b === 0;
  return { title: "Decisions", columns: ["name", ...SIDES, "B − A"], rows, dull, dullName: "at zero in both" };
}
