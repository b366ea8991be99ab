// How a job was solved: its effort, its time, its workers, its log and its settings.

import { chart } from "./chart.js";
import { effortFigure } from "./curves.js";
import { h, patch } from "./dom.js";
import { counted, duration, label, moment, number, percent } from "./format.js";
import { MOST_MESSAGES } from "./history.js";
import { card, facts, meters, note, scroller } from "./widgets.js";

export class Work {
  #counts = h("div");
  #effort = chart("Cuts and tree nodes over time", "short");
  #time = h("div");
  #log = scroller("Log");
  #input = h("div");
  element = h(
    "section",
    { class: "stack", "aria-label": "Work" },
    h("h2", {}, "Work"),
    h(
      "div",
      { class: "columns" },
      card("Cuts and tree nodes", this.#counts, this.#effort),
      card("Where the time goes", this.#time),
    ),
    h("div", { class: "columns" }, card("Log", this.#log), card("Input and settings", this.#input)),
  );

  show(job, points, messages) {
    const { statistics } = job.progress;
    const counts = ["rounds", "cuts", "nodes"].map((name) => [label(name), number(statistics[name])]);
    patch(this.#counts, facts(counts));
    this.#effort.draw(() => effortFigure(points));
    patch(this.#time, timeShares(statistics), workerLoads(statistics), h("h3", {}, "Recovery"), recovery(job));
    patch(this.#input, input(job));
    this.#showLog(messages);
  }

  #showLog(messages) {
    const log = this.#log;
    const following = log.scrollTop + log.clientHeight >= log.scrollHeight - 8;
    const line = ({ cursor, kind, seconds, message }) =>
      h("li", { class: kind, "data-key": cursor }, h("span", { class: "number" }, duration(seconds)), message);
    patch(
      log,
      messages.length >= MOST_MESSAGES && note(`The latest ${MOST_MESSAGES} messages.`),
      messages.length ? h("ol", { class: "log" }, messages.map(line)) : note("No messages."),
    );
    if (following) log.scrollTop = log.scrollHeight;
  }
}

function timeShares({ master_seconds, waiting_seconds, worker_seconds }) {
  const longest = Math.max(master_seconds + waiting_seconds, worker_seconds);
  const parts = [
    ["Master at work", master_seconds],
    ["Master waiting", waiting_seconds],
    ["All workers together", worker_seconds],
  ];
  return meters(parts.map(([name, seconds]) => [name, seconds / longest, duration(seconds)]));
}

function workerLoads({ workers, master_seconds, waiting_seconds }) {
  const elapsed = master_seconds + waiting_seconds;
  const row = ({ name, node, shards, busy_seconds }) => {
    const load = Math.min(busy_seconds / elapsed || 0, 1);
    return [`${name} on ${node}, ${counted(shards, "shard")}`, load, percent(load, 2)];
  };
  return workers.length && [h("h3", {}, "Load of each worker"), scroller("Workers", meters(workers.map(row)))];
}

function recovery(job) {
  const counts = ["attempts", "retries", "interruptions", "resumptions", "continuations"].filter((name) => name in job);
  const lost = ["Workers replaced", number(job.progress.statistics.recoveries)];
  return facts([...counts.map((name) => [label(name), number(job[name])]), lost]);
}

function input(job) {
  const settings = Object.entries(job.settings).filter(([, value]) => value !== null);
  return [
    facts([
      job.files.length && ["Files", job.files.join(", ")],
      job.owner && ["Owner", job.owner],
      job.submitted_at && ["Submitted", moment(job.submitted_at)],
      job.granted_cpus && ["CPUs", number(job.granted_cpus)],
      job.priority && ["Priority", number(job.priority)],
    ]),
    facts(settings.map(([name, value]) => [label(name), String(value)])),
  ];
}
