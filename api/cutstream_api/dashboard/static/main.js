// The start of the dashboard: it signs in, and shows the page that the address names.

import { currentAddress } from "./app/address.js";
import { forgetToken, get } from "./app/api.js";
import { patiently } from "./app/polling.js";
import { clusterPage } from "./pages/cluster.js";
import { comparePage } from "./pages/compare.js";
import { jobPage } from "./pages/job.js";
import { jobsPage } from "./pages/jobs.js";
import { signInPage } from "./pages/sign-in.js";
import { submitPage } from "./pages/submit.js";
import { h, patch } from "./view/dom.js";
import { themeButton } from "./view/theme.js";
import { button, emptyState } from "./view/widgets.js";

const PAGES = new Map([
  ["jobs", jobsPage],
  ["submit", submitPage],
  ["compare", comparePage],
  ["cluster", clusterPage],
]);
const main = document.querySelector("main");
let visit = new AbortController();
let session = null;

async function show() {
  visit.abort();
  visit = new AbortController();
  const { signal } = visit;
  const { section, id, query } = currentAddress();
  const root = h("div", { class: "stack" });
  main.replaceChildren(root);
  markSection(section);
  try {
    session ??= await patiently(signal, () => get("session", {}, signal));
    showAccount();
    const page = session.user === null ? signInPage : section === "jobs" && id ? jobPage : PAGES.get(section);
    if (page) await page({ root, id, query, session, signal, restart });
    else root.append(deadEnd("There is no such page."));
  } catch (error) {
    if (signal.aborted) return;
    if (!error.fault) reportError(error);
    root.replaceChildren(deadEnd(error.message));
  }
}

function restart() {
  session = null;
  show();
}

function markSection(section) {
  for (const link of document.querySelectorAll(".top nav a")) {
    const current = link.hash === `#/${section}`;
    link.setAttribute("aria-current", current ? "page" : "false");
    if (current) document.title = `${link.textContent} · Cutstream`;
  }
}

function showAccount() {
  const signOut = () => {
    forgetToken();
    restart();
  };
  const signedIn = session.token_required && session.user !== null;
  patch(
    document.getElementById("account"),
    signedIn && [h("span", { class: "note user" }, session.user), button("Sign out", signOut, "quiet")],
    themeButton(),
  );
}

function deadEnd(message) {
  return emptyState(message, h("a", { class: "button", href: "#/jobs" }, "Back to the jobs"));
}

addEventListener("hashchange", () => {
  show();
  scrollTo(0, 0);
  main.focus({ preventScroll: true });
});
addEventListener("token-refused", restart);
show();
