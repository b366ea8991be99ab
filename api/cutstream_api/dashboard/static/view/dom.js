// Elements from plain values. Strings always become text, so nothing from a user's file is read as markup.

const PROPERTIES = ["onclick", "onchange", "oninput", "onsubmit", "checked"];

/** Make an element. False and null attributes and children are left out; children may be nested lists. */
export function h(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (PROPERTIES.includes(name)) element[name] = value;
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...nodes(children));
  return element;
}

/**
 * Make an element's children look like the given ones, so that focus, selection and scrolling survive an update.
 * Children are matched by `data-key`, and those without one by their order.
 */
export function patch(parent, ...children) {
  const present = keyed([...parent.childNodes]);
  const wanted = [...keyed(nodes(children))].map(([key, fresh]) => updated(present.get(key), fresh));
  const kept = new Set(wanted);
  for (const node of present.values()) if (!kept.has(node)) node.remove();
  let next = parent.firstChild;
  for (const node of wanted) {
    if (node === next) next = node.nextSibling;
    else parent.insertBefore(node, next);
  }
}

function nodes(children) {
  const given = children.flat(Infinity).filter(Boolean);
  return given.map((child) => (child instanceof Node ? child : new Text(child)));
}

function keyed(list) {
  let position = 0;
  return new Map(list.map((node) => [node.dataset?.key ?? position++, node]));
}

function updated(node, fresh) {
  if (node?.nodeName !== fresh.nodeName) return fresh;
  if (node instanceof Text) {
    if (node.data !== fresh.data) node.data = fresh.data;
    return node;
  }
  for (const name of node.getAttributeNames()) if (!fresh.hasAttribute(name)) node.removeAttribute(name);
  for (const { name, value } of fresh.attributes) if (node.getAttribute(name) !== value) node.setAttribute(name, value);
  for (const name of PROPERTIES) if (name in fresh) node[name] = fresh[name];
  patch(node, [...fresh.childNodes]);
  return node;
}
