// Light or dark: as the system says, until the reader chooses.

import { h } from "./dom.js";

const KEY = "cutstream-theme";
const system = matchMedia("(prefers-color-scheme: dark)");
const root = document.documentElement;

/** A browser may deny storage, above all to a report opened from a file. */
function withStorage(use) {
  try {
    return use(localStorage);
  } catch {
    return null;
  }
}

function apply(choice) {
  root.dataset.theme = choice ?? (system.matches ? "dark" : "light");
  dispatchEvent(new Event("themechange"));
}

function toggle() {
  const choice = root.dataset.theme === "dark" ? "light" : "dark";
  const asSystem = (choice === "dark") === system.matches;
  withStorage((storage) => (asSystem ? storage.removeItem(KEY) : storage.setItem(KEY, choice)));
  apply(choice);
}

export function themeButton() {
  const name = "Switch between light and dark";
  return h("button", { class: "button quiet theme", "aria-label": name, title: name, onclick: toggle });
}

/** Return the present value of one of the style sheet's colours. */
export function colour(name) {
  const probe = document.head;
  probe.style.color = `var(--${name})`;
  return getComputedStyle(probe).color;
}

const applyStored = () => apply(withStorage((storage) => storage.getItem(KEY)));
system.addEventListener("change", applyStored);
applyStored();
