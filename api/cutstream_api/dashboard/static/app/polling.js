// Asking the server again and again. Each round stands alone, so a restart of the server needs no special care.

import { h, patch } from "../view/dom.js";

const RETRY_SECONDS = 1.5;
const WAKING = ["visibilitychange", "jobs-changed"];

function showConnection(trouble) {
  patch(document.getElementById("connection"), trouble && h("p", {}, `${trouble} Reconnecting…`));
}

/** Wait for the seconds, unless the page is left or something wakes it. A hidden tab waits until it is shown. */
function pause(seconds, signal) {
  return new Promise((resolve) => {
    const over = new AbortController();
    const end = () => {
      if (document.hidden && !signal.aborted) return;
      clearTimeout(timer);
      over.abort();
      resolve();
    };
    const timer = setTimeout(end, 1000 * seconds);
    signal.addEventListener("abort", end, { signal: over.signal });
    for (const name of WAKING) document.addEventListener(name, end, { signal: over.signal });
  });
}

/** Let the page ask the server now. */
export function wake() {
  document.dispatchEvent(new Event("jobs-changed"));
}

/** Repeat a step until the server answers it. */
export async function patiently(signal, step) {
  for (;;) {
    signal.throwIfAborted();
    try {
      const value = await step();
      signal.throwIfAborted();
      showConnection(null);
      return value;
    } catch (error) {
      if (!error.passing) throw error;
      showConnection(error.message);
      await pause(RETRY_SECONDS, signal);
    }
  }
}

/** Repeat a step until the page is left. The step returns the seconds to wait before the next. */
export async function poll(signal, step) {
  for (;;) await pause(await patiently(signal, step), signal);
}
