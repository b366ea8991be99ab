// A sortable table in pages, over any source of rows.

import { h, patch } from "./dom.js";
import { columnFormat, label, number } from "./format.js";
import { localRows } from "./rows.js";
import { button, checkbox, note, notice, scroller } from "./widgets.js";

const PAGE_ROWS = 15;

export class DataTable {
  element = h("div", { class: "data-table" });
  #source = null;
  #wanted = { offset: 0, limit: PAGE_ROWS };

  /** Show a source's first page, keeping the reader's order. */
  show(source) {
    this.#source = source;
    this.#turn({ offset: 0 });
    return this;
  }

  async #turn(change) {
    const wanted = (this.#wanted = { ...this.#wanted, ...change });
    const content = await this.#source.read(wanted).then(
      (rows) => wanted === this.#wanted && [this.#table(rows), this.#footer(rows.length)],
      (error) => notice("bad", error.message, " ", button("Try again", () => this.#turn({}))),
    );
    if (wanted === this.#wanted) patch(this.element, content);
  }

  #table(rows) {
    const { title, columns, units } = this.#source;
    const styled = columns.map((name, index) => {
      const values = rows.map((row) => row[index]);
      const style = values.some((value) => typeof value === "string") ? "text" : "number";
      return { name, style, format: columnFormat(name, values, units[name]) };
    });
    const cell = (value, index) => {
      const { style, format } = styled[index];
      return h("td", { class: style, title: typeof value === "number" ? value : null }, format(value));
    };
    const head = h("thead", {}, h("tr", {}, styled.map(({ name, style }) => this.#heading(name, style))));
    return scroller(title, h("table", {}, head, h("tbody", {}, rows.map((row) => h("tr", {}, row.map(cell))))));
  }

  #heading(name, style) {
    const { sort, descending } = this.#wanted;
    const order = sort !== name ? null : descending ? "descending" : "ascending";
    const onclick = () => this.#turn({ offset: 0, sort: name, descending: order ? !descending : style === "number" });
    const text = label(name, this.#source.units[name]);
    return h("th", { scope: "col", class: style, "aria-sort": order }, h("button", { class: "sort", onclick }, text));
  }

  #footer(shown) {
    const { offset } = this.#wanted;
    const { available, row_count } = this.#source;
    if (!available) return note("No rows.");
    if (row_count <= PAGE_ROWS) return null;
    const kept = available < row_count ? `the first ${number(available)} of ` : "";
    const step = (text, to) => {
      const possible = to >= 0 && to < available;
      return button(text, () => possible && this.#turn({ offset: to }), "small", { "aria-disabled": `${!possible}` });
    };
    return h(
      "div",
      { class: "pager" },
      note(`Rows ${number(offset + 1)} to ${number(offset + shown)} of ${kept}${number(row_count)}`),
      h("div", { class: "row" }, step("Previous", offset - PAGE_ROWS), step("Next", offset + PAGE_ROWS)),
    );
  }
}

/** A table whose rows start with a name: it can be searched, and hides the rows that are `dull` until asked. */
export class NamedTable {
  #table = new DataTable();
  #search = h("input", { type: "search", placeholder: "Find a name", "aria-label": "Find a name" });
  #toggle = h("span");
  #showsDull = false;
  #content = null;
  element = h("div", {}, h("div", { class: "row filters" }, this.#search, this.#toggle), this.#table.element);

  constructor() {
    this.#search.oninput = () => this.show(this.#content);
  }

  show(content) {
    const { title, columns, rows, dull, dullName } = (this.#content = content);
    const sought = this.#search.value.trim().toLowerCase();
    const hidable = rows.filter(dull).length;
    const wanted = (row) => (sought ? row[0].toLowerCase().includes(sought) : this.#showsDull || !dull(row));
    const kept = rows.filter(wanted);
    const change = (checked) => {
      this.#showsDull = checked;
      this.show(this.#content);
    };
    patch(this.#toggle, hidable && checkbox(`Show ${number(hidable)} ${dullName}`, this.#showsDull, change));
    this.#table.show(localRows({ title, columns, units: {}, rows: kept, row_count: kept.length }));
    return this;
  }
}
