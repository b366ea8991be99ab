// One job and its history, kept up to date.

import { History } from "../view/history.js";
import { get, jobPath } from "./api.js";

const FIRST_EVENTS = 300;
const LATER_EVENTS = 2000;
const PAGE_EVENTS = 10_000;

export function isActive(job) {
  return job.state === "queued" || job.state === "running";
}

export class JobFeed {
  job = null;
  history = new History();
  #cursor = 0;
  #id;
  #signal;

  constructor(id, signal) {
    this.#id = id;
    this.#signal = signal;
  }

  get(route, query = {}) {
    return get(jobPath(this.#id, ...route), query, this.#signal);
  }

  async refresh() {
    const job = await this.get([]);
    if (job.revision === this.job?.revision) return;
    if (await this.#read({ limit: FIRST_EVENTS })) await this.#catchUp();
    this.job = job;
  }

  /** The server thins a long backlog. A request that keeps no event tells how long it is. */
  async #catchUp() {
    const end = await this.get(["events"], { cursor: this.#cursor, kind: "progress", every: 1e9 });
    const every = Math.ceil((end.next_cursor - this.#cursor) / LATER_EVENTS);
    let more = true;
    while (more) more = await this.#read({ limit: PAGE_EVENTS, every });
  }

  async #read(query) {
    const page = await this.get(["events"], { cursor: this.#cursor, ...query });
    this.history.add(page.events);
    this.#cursor = page.next_cursor;
    return page.more;
  }
}
