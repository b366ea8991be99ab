// The cluster: its nodes, which job runs where, and the queue.

import { address } from "../app/address.js";
import { get, jobPath } from "../app/api.js";
import { poll } from "../app/polling.js";
import { h, patch } from "../view/dom.js";
import { UNKNOWN, bytes, counted, number } from "../view/format.js";
import { card, jobName, note, notice, pageHeading, recordTable, tiles } from "../view/widgets.js";

const JOB_COLUMNS = [
  ["Job", (job) => (job.id ? h("a", { href: address(jobPath(job.id)) }, jobName(job)) : "Someone else's"), "text"],
  ["Kind", (job) => job.kind],
  ["Priority", (job) => number(job.priority), "number"],
  ["CPUs", (job) => number(job.cpus), "number"],
];

export async function clusterPage({ root, signal }) {
  await poll(signal, async () => {
    const cluster = await get("cluster", {}, signal);
    patch(
      root,
      pageHeading("Cluster"),
      !cluster.ready && notice("warning", h("strong", {}, "No job can start. "), cluster.message),
      totals(cluster),
      card("Nodes", nodes(cluster)),
      card("Running", running(cluster)),
      card("Queue", queue(cluster)),
    );
    return 1;
  });
}

function sum(values) {
  return values.reduce((total, value) => total + value, 0);
}

function totals(cluster) {
  return tiles([
    ["Nodes", number(cluster.nodes.length), `${counted(cluster.warm_masters, "idle master")} ready`],
    ["CPUs in use", `${number(cluster.reserved_cpus)} of ${number(cluster.cpus)}`, `${cluster.wanted_cpus} wanted`],
    ["Memory", bytes(sum(cluster.nodes.map((node) => node.memory_bytes))), "for masters and workers"],
    ["Queue", number(cluster.queue_length), `${number(cluster.running.length)} running`],
  ]);
}

function isNode(node, name) {
  return [node.id, node.address, node.hostname].includes(name);
}

function nodes(cluster) {
  const masters = (node) => cluster.running.filter((job) => isNode(node, job.node)).length;
  const placed = cluster.running.flatMap((job) => Object.entries(job.workers));
  const workers = (node) => sum(placed.map(([name, count]) => (isNode(node, name) ? count : 0)));
  const columns = [
    ["Node", (node) => [node.hostname, node.head && h("span", { class: "kind" }, "head")], "text"],
    ["Address", (node) => node.address],
    ["CPUs", (node) => number(node.cpus), "number"],
    ["Memory", (node) => bytes(node.memory_bytes), "number"],
    ["Object store", (node) => bytes(node.object_store_bytes), "number"],
    ["Masters", (node) => number(masters(node)), "number"],
    ["Workers", (node) => number(workers(node)), "number"],
  ];
  return cluster.nodes.length ? recordTable("Nodes", columns, cluster.nodes) : note("No node is connected.");
}

function running(cluster) {
  const hostname = (name) => cluster.nodes.find((node) => isNode(node, name))?.hostname ?? name ?? UNKNOWN;
  const workers = (job) => Object.entries(job.workers).map(([name, count]) => `${count} on ${hostname(name)}`);
  const columns = [
    ...JOB_COLUMNS,
    ["Master's memory", (job) => bytes(job.memory_bytes), "number"],
    ["Master", (job) => hostname(job.node)],
    ["Workers", (job) => workers(job).join(", ") || "none", "text"],
  ];
  return cluster.running.length ? recordTable("Running jobs", columns, cluster.running) : note("No job is running.");
}

function queue({ queue: jobs, queue_length }) {
  if (!jobs.length) return note("No job is waiting.");
  const columns = [["Turn", (job) => number(jobs.indexOf(job) + 1), "tick"], ...JOB_COLUMNS];
  const rest = queue_length - jobs.length;
  return [recordTable("Queued jobs", columns, jobs), rest > 0 && note(`And ${number(rest)} more.`)];
}
