// The list of jobs. The server filters it and cuts it into pages, so its length does not matter.

import { jobActions } from "../app/actions.js";
import { address, go, remember } from "../app/address.js";
import { get, jobPath, post } from "../app/api.js";
import { attempting } from "../app/dialog.js";
import { exampleCards, examplePath } from "../app/examples.js";
import { options } from "../app/fields.js";
import { patiently, poll, wake } from "../app/polling.js";
import { h, patch } from "../view/dom.js";
import { UNKNOWN, counted, duration, gap, label, moment, number, objective } from "../view/format.js";
import { badge, button, card, emptyState, jobName, note, pageHeading, recordTable } from "../view/widgets.js";

const PAGE_JOBS = 50;

export async function jobsPage({ root, query, signal }) {
  const examples = await patiently(signal, () => get("examples", {}, signal));
  const list = new JobList(query, examples);
  root.append(list.element);
  await poll(signal, async () => {
    await list.refresh(signal);
    return 1;
  });
}

class JobList {
  element = h("div", { class: "stack" });
  #filter;
  #examples;
  #kinds;
  #page = null;
  #chosen = [];

  constructor({ state, kind, search, cursor }, examples) {
    this.#filter = { state, kind, search, cursor };
    this.#examples = examples;
    this.#kinds = new Set([...examples.map((example) => example.kind), kind].filter(Boolean));
  }

  async refresh(signal) {
    const filter = this.#filter;
    const page = await get("jobs", { ...filter, limit: PAGE_JOBS }, signal);
    if (filter !== this.#filter) return this.refresh(signal);
    if (filter === this.#page?.filter && page.revision === this.#page.revision) return;
    this.#page = { ...page, filter };
    for (const job of page.jobs) this.#kinds.add(job.kind);
    this.#draw();
  }

  #narrow(change) {
    this.#filter = { ...this.#filter, cursor: null, ...change };
    remember("jobs", this.#filter);
    wake();
  }

  #draw() {
    const { jobs, counts } = this.#page;
    const total = Object.values(counts).reduce((sum, count) => sum + count);
    const [a, b] = this.#chosen;
    const compare = button("Compare", () => go("compare", { a, b }), "", { disabled: !b, title: "Tick two jobs" });
    const submit = h("a", { class: "button primary", href: address("submit") }, "Submit a job");
    const table = jobs.length ? recordTable("Jobs", this.#columns(), jobs) : emptyState("No job matches.");
    patch(
      this.element,
      pageHeading("Jobs", total && compare, submit),
      total ? card(null, this.#filters(total), table, this.#pager()) : this.#welcome(),
    );
  }

  #welcome() {
    const start = (example) => ({
      onclick: attempting(async () => go(jobPath((await post(examplePath(example))).id))),
    });
    const invitation = note("Solve an example with one click, or submit your own files.");
    return [emptyState("No jobs yet", invitation), exampleCards(this.#examples, start)];
  }

  #filters(total) {
    const { state, kind, search } = this.#filter;
    const tab = (name, count) =>
      button(`${label(name ?? "all")} ${number(count)}`, () => this.#narrow({ state: name }), "tab", {
        "aria-pressed": `${(state || null) === name}`,
        "data-key": name ?? "all",
      });
    const tabs = [tab(null, total), Object.entries(this.#page.counts).map((entry) => tab(...entry))];
    const kinds = [["", "All kinds"], ...[...this.#kinds].sort().map((name) => [name, name])];
    const onchange = (event) => this.#narrow({ kind: event.target.value });
    const oninput = (event) => this.#narrow({ search: event.target.value });
    return h(
      "div",
      { class: "heading filters" },
      h("div", { class: "tabs" }, tabs),
      h(
        "div",
        { class: "row" },
        h("input", { type: "search", "aria-label": "Search", placeholder: "Name or id", value: search, oninput }),
        h("select", { "aria-label": "Kind", onchange }, options(kinds, kind)),
      ),
    );
  }

  #columns() {
    const name = (job) => [
      h("a", { href: address(jobPath(job.id)) }, jobName(job)),
      job.warnings.length && h("span", { class: "flag" }, counted(job.warnings.length, "warning")),
    ];
    return [
      [h("span", { class: "unseen" }, "Compare"), (job) => this.#tick(job), "tick"],
      ["Job", name, "text"],
      ["State", badge],
      ["Kind", (job) => job.kind, "wide"],
      ["Objective", (job) => objective(job.progress.objective), "number wide"],
      ["Gap", (job) => gap(job.progress.gap), "number"],
      ["Time", (job) => (job.started_at ? duration(job.seconds) : UNKNOWN), "number"],
      ["Workers", (job) => (job.started_at ? number(job.progress.statistics.actors) : UNKNOWN), "number wide"],
      ["Submitted", (job) => moment(job.submitted_at), "note wide"],
      [h("span", { class: "unseen" }, "Actions"), (job) => jobActions(job, "small quiet"), "actions"],
    ];
  }

  #tick(job) {
    const onchange = (event) => {
      const others = this.#chosen.filter((id) => id !== job.id);
      this.#chosen = event.target.checked ? [...others.slice(-1), job.id] : others;
      this.#draw();
    };
    const checked = this.#chosen.includes(job.id);
    return h("input", { type: "checkbox", "aria-label": `Compare ${jobName(job)}`, checked, onchange });
  }

  #pager() {
    const { next_cursor, filter } = this.#page;
    const link = (text, cursor) =>
      h("a", { class: "button small", href: address("jobs", { ...filter, cursor }) }, text);
    const links = [filter.cursor && link("Newest", null), next_cursor && link("Older", next_cursor)];
    return links.some(Boolean) && h("div", { class: "pager row end" }, links);
  }
}
