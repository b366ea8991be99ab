// All that is shown of one job, in the dashboard and in a report.

import { answer } from "./answer.js";
import { Convergence } from "./convergence.js";
import { h, patch } from "./dom.js";
import { counted, duration, gap, label, objective, percent } from "./format.js";
import { badge, jobName, note, notice, tiles } from "./widgets.js";
import { Work } from "./work.js";

export class JobView {
  #summary = h("div", { class: "stack" });
  #convergence = new Convergence();
  #answer = h("div");
  #work = new Work();
  element = h("div", { class: "stack" }, this.#summary, this.#convergence.element, this.#answer, this.#work.element);

  show(job, history, actions = []) {
    const points = history.curve(job);
    patch(
      this.#summary,
      heading(job, actions),
      job.error && notice("bad", h("strong", {}, "The job failed. "), job.error.message),
      job.warnings.length && warnings(job.warnings),
      figures(job),
    );
    this.#convergence.show([{ points }]);
    this.#work.show(job, points, history.messages);
  }

  showAnswer(result, options) {
    this.#answer.replaceChildren(...(result ? [answer(result, options)] : []));
  }
}

export function warnings(messages) {
  const items = messages.map((message) => h("li", {}, message));
  return notice("warning", h("strong", {}, counted(messages.length, "warning")), h("ul", {}, items));
}

function heading(job, actions) {
  const about = [job.kind, job.id, job.state === "running" && label(job.progress.phase)].filter(Boolean).join(" · ");
  return h(
    "div",
    { class: "heading" },
    h(
      "div",
      {},
      h("div", { class: "row" }, h("h1", {}, jobName(job)), h("span", { role: "status" }, badge(job))),
      note(about),
      job.description && h("p", { class: "description" }, job.description),
    ),
    h("div", { class: "row" }, actions),
  );
}

function figures({ progress, sense, seconds, settings }) {
  const [aim, side] = sense === "maximize" ? ["maximised", "an upper"] : ["minimised", "a lower"];
  const { actors } = progress.statistics;
  const where = actors ? `on ${counted(actors, "worker")}` : "in one process";
  return tiles([
    ["Objective", objective(progress.objective), `of the best decision, ${aim}`],
    ["Bound", objective(progress.bound), `${side} limit on the optimum`],
    ["Gap", gap(progress.gap), settings.gap === null ? "between the two" : `the target is ${percent(settings.gap)}`],
    ["Time", duration(seconds), settings.time_limit ? `${where}, limit ${duration(settings.time_limit)}` : where],
  ]);
}
