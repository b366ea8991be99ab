// The files of a submission: chosen or dropped, one by one or as a folder.

import { Refusal } from "../app/api.js";
import { h, patch } from "../view/dom.js";
import { bytes } from "../view/format.js";
import { button, note } from "../view/widgets.js";

const LARGEST_QUOTED = 2 ** 25;
const QUOTED_WIDTH = 200;

export class Uploads {
  #files = new Map();
  #list = h("ul", { class: "files" });
  #changed;

  /** Files may be dropped anywhere on the page, until `signal` tells that it is left. */
  constructor(changed, signal) {
    this.#changed = changed;
    const input = h("input", { type: "file", multiple: true, hidden: true });
    input.onchange = () => {
      this.#add([...input.files]);
      input.value = "";
    };
    const zone = h(
      "div",
      { class: "drop" },
      h("strong", {}, "Drop files or a folder here"),
      note("Three SMPS files, or a job file with the tables that it names"),
      button("Choose files", () => input.click()),
      input,
    );
    const ondrag = (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      zone.classList.toggle("over", event.type === "dragover");
      if (event.type === "drop") dropped(event.dataTransfer).then((files) => this.#add(files));
    };
    for (const name of ["dragover", "dragleave", "drop"]) addEventListener(name, ondrag, { signal });
    this.element = h("div", {}, zone, this.#list);
  }

  get count() {
    return this.#files.size;
  }

  get size() {
    return [...this.#files.values()].reduce((total, file) => total + file.size, 0);
  }

  clear() {
    this.#files.clear();
    this.#draw();
  }

  /** A browser cannot send a file that has changed since it was chosen, and would only say that the request failed. */
  async form(limits) {
    if (this.size > limits.upload) {
      throw new Refusal({ message: `The files have ${bytes(this.size)}, and the limit is ${bytes(limits.upload)}.` });
    }
    const form = new FormData();
    for (const file of this.#files.values()) {
      await file.slice(0, 1).text().catch(() => {
        throw new Refusal({ message: `${file.name} has changed or moved since it was chosen. Add it again.` });
      });
      form.append("files", file, file.name);
    }
    return form;
  }

  /** Return the lines around a fault as [number, text], or none if its file is not plain text. */
  async linesAround({ file, line }) {
    const source = this.#files.get(file);
    if (!source || !line || source.size > LARGEST_QUOTED) return [];
    const text = await source.text().catch(() => "");
    if (text.includes("\0")) return [];
    const first = Math.max(line - 2, 1);
    const lines = text.split(/\r\n|\r|\n/, line + 2).slice(first - 1);
    return lines.map((content, index) => [first + index, content.slice(0, QUOTED_WIDTH)]);
  }

  #add(files) {
    for (const file of files) this.#files.set(file.name, file);
    this.#draw();
    this.#changed();
  }

  #draw() {
    const item = ({ name, size }) => {
      const discard = () => {
        this.#files.delete(name);
        this.#add([]);
      };
      const removal = button("Remove", discard, "small quiet", { "aria-label": `Remove ${name}` });
      return h("li", { "data-key": name }, h("span", {}, name), h("span", { class: "note" }, bytes(size)), removal);
    };
    patch(this.#list, [...this.#files.values()].map(item));
  }
}

async function dropped({ items }) {
  const found = [...items].filter((item) => item.kind === "file");
  const filesOf = (item) => (item.webkitGetAsEntry() ? filesIn(item.webkitGetAsEntry()) : [item.getAsFile()]);
  return (await Promise.all(found.map(filesOf))).flat();
}

async function filesIn(entry) {
  if (entry.name.startsWith(".")) return [];
  if (entry.isFile) return [await new Promise((resolve, reject) => entry.file(resolve, reject))];
  const [reader, files] = [entry.createReader(), []];
  for (;;) {
    const entries = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
    if (!entries.length) return files;
    files.push(...(await Promise.all(entries.map(filesIn))).flat());
  }
}
