// One job, live.

import { jobActions } from "../app/actions.js";
import { address, go, remember } from "../app/address.js";
import { download, jobPath } from "../app/api.js";
import { attempting } from "../app/dialog.js";
import { JobFeed, isActive } from "../app/feed.js";
import { poll } from "../app/polling.js";
import { h } from "../view/dom.js";
import { JobView } from "../view/job-view.js";
import { localRows } from "../view/rows.js";
import { button, jobName } from "../view/widgets.js";

export async function jobPage({ root, id, query, signal }) {
  const feed = new JobFeed(id, signal);
  const view = new JobView();
  let shown = null;
  await poll(signal, async () => {
    await feed.refresh();
    const { job } = feed;
    if (job !== shown) {
      if (job.finished_at !== shown?.finished_at) {
        view.showAnswer(job.status && (await feed.get(["best"])), answerOptions(feed, query.table));
      }
      view.show(job, feed.history, actions(job));
      document.title = `${jobName(job)} · Cutstream`;
      if (!shown) root.append(view.element);
      shown = job;
    }
    return isActive(job) ? 0.5 : 3;
  });
}

function downloadButton(text, style, job, route, query, ending) {
  const name = `${jobName(job).slice(0, 80)}-${ending}`;
  return button(text, attempting(() => download(jobPath(job.id, ...route), query, name)), style);
}

function actions(job) {
  return [
    jobActions(job, "", () => go("jobs")),
    h("a", { class: "button", href: address("compare", { a: job.id }), "data-key": "compare" }, "Compare"),
    job.status && [
      downloadButton("Result JSON", "", job, ["result"], {}, "result.json"),
      downloadButton("Report", "primary", job, ["report"], {}, "report.html"),
    ],
  ];
}

function answerOptions(feed, table) {
  const { job } = feed;
  const file = (name, text, format) =>
    downloadButton(text, "small", job, ["tables", name], { format }, `${name}.${format}`);
  return {
    table,
    onTable: (name) => remember(jobPath(job.id), { table: name }),
    rowsOf: (preview) => (preview.rows.length < preview.row_count ? remoteRows(feed, preview) : localRows(preview)),
    downloads: (name) => [file(name, "CSV", "csv"), file(name, "Parquet", "parquet")],
  };
}

/** A source of rows that the server sorts and cuts into pages. */
function remoteRows(feed, preview) {
  const read = async (wanted) => (await feed.get(["tables", preview.name], wanted)).rows;
  return { ...preview, available: preview.row_count, read };
}
