// A plotly chart that follows the theme and its element's size, and frees itself when it leaves the page.

import { h } from "./dom.js";
import { colour } from "./theme.js";

const CONFIG = { displayModeBar: false, showTips: false, typesetMath: false, showAxisRangeEntryBoxes: false };
const SERIES = 8;
let loading = null;

/** plotly reads a subset of HTML in every label, so each text that is not ours goes through here. */
export function literal(text) {
  return String(text).replace(/[&<>%$]/g, (character) => `&#${character.charCodeAt(0)};`);
}

export function hoverText(lines) {
  return lines.filter(Boolean).map(literal).join("<br>");
}

export function seriesColour(index) {
  return colour(`series-${index % SERIES}`);
}

export function axis(title, options = {}) {
  return {
    title: title ? { text: literal(title), standoff: 8, font: { size: 12 } } : {},
    gridcolor: colour("grid"),
    linecolor: colour("line"),
    showline: false,
    zeroline: false,
    automargin: true,
    exponentformat: "B",
    minexponent: 6,
    separatethousands: true,
    ticklabelstandoff: 5,
    nticks: 7,
    ...options,
  };
}

function baseLayout(element) {
  const family = getComputedStyle(element).fontFamily;
  return {
    width: element.clientWidth,
    height: element.clientHeight,
    font: { family, size: 12, color: colour("muted") },
    paper_bgcolor: colour("surface"),
    plot_bgcolor: colour("surface"),
    margin: { l: 8, r: 12, t: 8, b: 8 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" },
    hovermode: "closest",
    hoverlabel: { bgcolor: colour("surface"), bordercolor: colour("line"), font: { family, color: colour("text") } },
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    uirevision: "keep the reader's zoom",
  };
}

/** A report holds plotly already; the dashboard fetches it for its first chart, and waits out a server's absence. */
function plotly() {
  const fetchScript = (resolve) => {
    const script = h("script", { src: "dashboard/plotly.min.js" });
    script.onload = () => resolve(globalThis.Plotly);
    script.onerror = () => {
      script.remove();
      setTimeout(fetchScript, 2000, resolve);
    };
    document.head.append(script);
  };
  return globalThis.Plotly ?? (loading ??= new Promise(fetchScript));
}

class Chart extends HTMLElement {
  #plot = h("div");
  #figure = null;
  #pending = false;
  #redraw = () => this.#schedule();
  #observer = new ResizeObserver(this.#redraw);

  connectedCallback() {
    this.append(this.#plot);
    this.#observer.observe(this);
    addEventListener("themechange", this.#redraw);
  }

  disconnectedCallback() {
    this.#observer.disconnect();
    removeEventListener("themechange", this.#redraw);
    globalThis.Plotly?.purge(this.#plot);
  }

  /** `figure` returns `traces` and `layout`, or the text `missing`. It is called again when the theme changes. */
  draw(figure) {
    this.#figure = figure;
    this.#schedule();
  }

  async #schedule() {
    if (this.#pending || !this.#figure) return;
    this.#pending = true;
    const library = await plotly();
    await new Promise(requestAnimationFrame);
    this.#pending = false;
    if (!this.clientWidth) return;
    const { traces, layout, missing } = this.#figure();
    this.dataset.missing = missing ?? "";
    if (missing) library.purge(this.#plot);
    else await library.react(this.#plot, traces, { ...baseLayout(this), ...layout }, CONFIG);
  }
}

customElements.define("plotly-chart", Chart);

export function chart(name, style) {
  return h("plotly-chart", { role: "img", "aria-label": name, class: style });
}
