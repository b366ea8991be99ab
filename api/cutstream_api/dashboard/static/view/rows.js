// A table's rows, for a page that shows some at a time.
//
// A source has the table's `name`, `title`, `columns`, `units` and `row_count`; `available`, the number of rows that
// it can give; and `read({offset, limit, sort, descending})`, which resolves to rows.

const collator = new Intl.Collator("en", { numeric: true });

function sorted(rows, column, sign) {
  return rows.toSorted((first, second) => {
    const [a, b] = [first[column], second[column]];
    if (a === null || b === null) return (a === null) - (b === null);
    return sign * (typeof a === "string" ? collator.compare(a, b) : a - b);
  });
}

/** A source over the rows that a table carries with it. */
export function localRows(table) {
  let order = { rows: table.rows };
  const read = async ({ offset, limit, sort, descending }) => {
    if (sort !== order.sort || descending !== order.descending) {
      const rows = sort ? sorted(table.rows, table.columns.indexOf(sort), descending ? -1 : 1) : table.rows;
      order = { sort, descending, rows };
    }
    return order.rows.slice(offset, offset + limit);
  };
  return { ...table, available: table.rows.length, read };
}
