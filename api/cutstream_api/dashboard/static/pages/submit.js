// Submitting files or an example. The server checks the job as it takes shape, before anything is queued.

import { go, remember } from "../app/address.js";
import { get, jobPath, post } from "../app/api.js";
import { exampleCards, examplePath } from "../app/examples.js";
import { patiently } from "../app/polling.js";
import { h, patch } from "../view/dom.js";
import { warnings } from "../view/job-view.js";
import { button, card, note, notice, pageHeading, scroller } from "../view/widgets.js";
import { SettingsForm } from "./settings.js";
import { Uploads } from "./uploads.js";

const LARGEST_CHECKED_UNASKED = 2 ** 23;

export async function submitPage({ root, query, session, signal }) {
  const examples = await patiently(signal, () => get("examples", {}, signal));
  const submission = new Submission(examples, session.limits, signal);
  root.append(pageHeading("Submit a job"), submission.element);
  submission.choose(examples.find((example) => example.id === query.example));
}

class Submission {
  #settings = new SettingsForm();
  #cards = h("div");
  #verdict = h("div", { class: "stack verdict", "aria-live": "polite" });
  #example = null;
  #requests = 0;
  #sending = false;
  #examples;
  #limits;
  #signal;
  #uploads;

  constructor(examples, limits, signal) {
    this.#examples = examples;
    this.#limits = limits;
    this.#signal = signal;
    this.#uploads = new Uploads(() => this.choose(null), signal);
    const onsubmit = (event) => {
      event.preventDefault();
      this.#submit();
    };
    const buttons = [button("Check", () => this.#check()), h("button", { class: "button primary" }, "Solve")];
    const form = h(
      "form",
      { class: "card stack", onsubmit, onchange: () => this.#changed() },
      h("h3", {}, "Settings"),
      this.#settings.element,
      h("div", { class: "row end" }, buttons),
      this.#verdict,
    );
    const sources = [card("Your files", this.#uploads.element), h("h3", {}, "Or an example"), this.#cards];
    this.element = h("div", { class: "columns submission" }, h("div", { class: "stack" }, sources), form);
  }

  choose(example) {
    this.#example = example;
    if (example) this.#uploads.clear();
    remember("submit", { example: example?.id });
    const behaviour = (each) => ({ "aria-pressed": `${each === example}`, onclick: () => this.choose(each) });
    patch(this.#cards, exampleCards(this.#examples, behaviour));
    this.#settings.showDefaults(null);
    this.#changed();
  }

  #changed() {
    if (this.#sending) return;
    const small = this.#uploads.count && this.#uploads.size <= LARGEST_CHECKED_UNASKED;
    if (this.#example || small) return void this.#check();
    this.#requests++;
    patch(this.#verdict);
  }

  async #check() {
    if (this.#sending) return;
    const checked = await this.#send({ validate_only: true }, "Checking…");
    if (!checked) return;
    this.#settings.showDefaults(checked);
    const sound = notice("good", h("strong", {}, "Ready to solve. "), `This ${checked.kind} job was read in full.`);
    patch(this.#verdict, sound, checked.warnings.length && warnings(checked.warnings));
  }

  async #submit() {
    if (this.#sending) return;
    this.#sending = true;
    const job = await this.#send({}, "Submitting…");
    this.#sending = false;
    if (job) go(jobPath(job.id));
    else this.#verdict.scrollIntoView({ block: "nearest" });
  }

  /** Return the server's answer; or nothing if it refuses, a later request was sent, or the page was left. */
  async #send(query, waiting) {
    const request = ++this.#requests;
    const isLatest = () => request === this.#requests && !this.#signal.aborted;
    patch(this.#verdict, note(waiting));
    this.#settings.blame(null);
    try {
      const answer = await this.#post({ ...this.#settings.query(), ...query });
      return isLatest() ? answer : null;
    } catch (error) {
      const fault = error.fault ?? error;
      const lines = await this.#uploads.linesAround(fault);
      if (!isLatest()) return null;
      patch(this.#verdict, notice("bad", fault.message, lines.length && quotation(lines, fault)));
      this.#settings.blame(fault.place);
      return null;
    }
  }

  async #post(query) {
    if (this.#example) return post(examplePath(this.#example), query);
    if (!this.#uploads.count) throw new Error("Choose files or an example first.");
    return post("jobs", query, await this.#uploads.form(this.#limits));
  }
}

function quotation(lines, fault) {
  const quoted = ([number, text]) =>
    h(number === fault.line ? "mark" : "div", {}, `${String(number).padStart(String(fault.line + 2).length)}  ${text}`);
  return scroller(fault.file, h("pre", {}, lines.map(quoted)));
}
