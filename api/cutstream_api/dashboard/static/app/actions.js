// Stopping, continuing and deleting a job.

import { h } from "../view/dom.js";
import { button, jobName } from "../view/widgets.js";
import { jobPath, post, remove } from "./api.js";
import { ask, attempting } from "./dialog.js";
import { isActive } from "./feed.js";
import { field } from "./fields.js";
import { wake } from "./polling.js";

/** Return the buttons that fit a job's state. */
export function jobActions(job, style, afterDeleting = wake) {
  const unproven = job.state === "failed" || job.status === "stopped" || job.status === "time_limit";
  const stop = attempting(() => post(jobPath(job.id, "stop")).then(wake));
  return [
    isActive(job) && button("Stop", stop, style),
    unproven && button("Continue", () => askToContinue(job), style),
    !isActive(job) && button("Delete", () => askToDelete(job, afterDeleting), style),
  ];
}

function askToContinue(job) {
  const input = (name, limits) =>
    h("input", { name, type: "number", step: "any", min: 0, value: job.settings[name], ...limits });
  const content = [
    h("p", {}, "The job goes on from what it has learnt."),
    field("Time limit (s)", input("time_limit", { placeholder: "none" }), "It counts afresh."),
    field("Gap", input("gap", { placeholder: "default", max: 1 }), "0.01 stops at 1%."),
  ];
  ask({ title: `Continue “${jobName(job)}”`, content, verb: "Continue" }, async (values) => {
    const changes = Object.entries(values).map(([name, text]) => [name, text === "" ? null : Number(text)]);
    await post(jobPath(job.id, "continue"), {}, Object.fromEntries(changes));
    wake();
  });
}

function askToDelete(job, afterwards) {
  const content = h("p", {}, "Its files, its progress and its result are removed for good.");
  const question = { title: `Delete “${jobName(job)}”?`, content, verb: "Delete", style: "danger" };
  ask(question, () => remove(jobPath(job.id)).then(afterwards));
}
