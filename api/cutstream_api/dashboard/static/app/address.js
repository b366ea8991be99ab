// All that a page shows is named by its address, so that the address can be shared.

/** Leave out empty values, and repeat a name for each item of a list. */
export function queryText(values) {
  const pairs = Object.entries(values).flatMap(([name, value]) => [value].flat().map((item) => [name, item]));
  const text = new URLSearchParams(pairs.filter(([, value]) => value != null && value !== "")).toString();
  return text && `?${text}`;
}

export function address(path, query = {}) {
  return `#/${path}${queryText(query)}`;
}

export function currentAddress() {
  const [, section, id, query] = location.hash.match(/^#?\/?([^/?]*)\/?([^?]*)(.*)$/);
  return { section: section || "jobs", id, query: Object.fromEntries(new URLSearchParams(query)) };
}

export function go(path, query) {
  location.hash = address(path, query);
}

/** Write a page's state into the address without leaving the page. */
export function remember(path, query) {
  history.replaceState(null, "", address(path, query));
}
