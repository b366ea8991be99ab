// A result's picture, drawn from its description and the rows of the tables that it names.

import { axis, chart, hoverText, literal, seriesColour } from "./chart.js";
import { isFraction, label, named, number } from "./format.js";
import { MARKS, shortened } from "./marks.js";
import { colour } from "./theme.js";
import { card, note, notice } from "./widgets.js";

const MOST_ROWS = 10_000;
const CROWD = 300;
const MOST_TICKS = 30;
const MOST_LEGEND_ENTRIES = 6;
const MOST_HOVER_LINES = 7;
const QUIET_CATEGORIES = new Set(["closed", "none", "nothing", "(nothing)"]);

/** `sources` holds the sources of rows by their tables' names. */
export function pictureCard(picture, sources) {
  const view = chart(picture.title, picture.kind);
  const element = card(picture.title, view);
  const load = async (name) => {
    const source = sources.get(name);
    const rows = await source.read({ offset: 0, limit: MOST_ROWS });
    const cut = `Drawn from the first ${number(rows.length)} of ${number(source.row_count)} rows of “${source.title}”.`;
    if (rows.length < source.row_count) element.append(note(cut));
    return [name, { ...source, rows }];
  };
  Promise.all([...new Set(picture.layers.map((layer) => layer.table))].map(load)).then(
    (tables) => view.draw(() => figure(picture, new Map(tables))),
    (error) => view.replaceWith(notice("bad", error.message)),
  );
  return element;
}

/** Return a function that numbers values in the order in which it first meets them. */
function numbering(known = new Map()) {
  return (value) => known.get(value) ?? known.set(value, known.size).get(value);
}

function figure({ kind, layers }, tables) {
  const onMap = kind === "map";
  const categories = new Map();
  const [position, shadeOf] = [numbering(categories), numbering()];
  const traces = [];
  // The top layer comes first, so that it gets the first colours.
  let depth = 0;
  for (const layer of layers.toReversed()) {
    const backdrop = onMap && !layer.colour && (layer.mark !== "points" || depth === 1);
    const groups = groupsOf(layer, tables.get(layer.table), onMap, position);
    const crowded = tables.get(layer.table).rows.length > CROWD;
    const apart = layer.colour && groups.length <= MOST_LEGEND_ENTRIES;
    const drawn = groups.flatMap((group, index) => {
      const { category } = group;
      const quiet = QUIET_CATEGORIES.has(category) || backdrop;
      const shade = quiet ? colour("series-quiet") : seriesColour(shadeOf(category ?? layer));
      const name = literal(apart ? `${label(layer.title)}: ${shortened(category)}` : label(layer.title));
      const legendgroup = `${layers.indexOf(layer)} ${apart ? index : ""}`;
      const parts = MARKS[layer.mark]({ ...group, quiet, shade }, { onMap, depth, crowded });
      return parts.map((part, at) => ({ ...part, name, legendgroup, showlegend: !at && Boolean(apart || !index) }));
    });
    traces.unshift(...drawn);
    if (layer.mark === "points") depth++;
  }
  if (!traces.length) return { missing: "Nothing to draw." };
  const showlegend = traces.filter((trace) => trace.showlegend).length > 1;
  return { traces, layout: { showlegend, ...(onMap ? mapAxes() : chartAxes(layers, tables, categories)) } };
}

function groupsOf(layer, { columns, units, rows }, onMap, position) {
  const cell = (row, field) => row[columns.indexOf(layer[field])];
  const x = (row) => (typeof cell(row, "x") === "string" ? position(cell(row, "x")) : cell(row, "x"));
  const largest = Math.max(0, ...rows.map((row) => cell(row, "size") ?? 0));
  const scale = (row) => (largest ? Math.max(cell(row, "size"), 0) / largest : 0);
  const coordinates = [layer.x, layer.y, layer.x_end, layer.y_end];
  const told = new Set([layer.label, ...(onMap ? [] : coordinates), layer.size, layer.colour]);
  for (const name of columns) if (!coordinates.includes(name)) told.add(name);
  const lines = [...told].filter(Boolean).slice(0, MOST_HOVER_LINES);
  const line = (row, name) => `${label(name, units[name])}: ${named(name, row[columns.indexOf(name)], units[name])}`;
  const describe = (row) => hoverText(lines.map((name) => line(row, name)));
  const placed = rows.filter((row) => cell(row, "x") !== null && cell(row, "y") !== null);
  const byCategory = Map.groupBy(placed, (row) => (layer.colour ? named(layer.colour, cell(row, "colour")) : null));
  return [...byCategory].map(([category, alike]) => ({ layer, category, rows: alike, cell, x, scale, describe }));
}

function mapAxes() {
  return { xaxis: { visible: false }, yaxis: { visible: false, scaleanchor: "x" } };
}

function chartAxes(layers, tables, categories) {
  const along = (field, options) => {
    const name = layers[0][field];
    const unit = tables.get(layers[0].table).units[name];
    const title = layers.every((layer) => layer[field] === name) ? label(name, unit) : "";
    return axis(title, { tickformat: isFraction(name, unit) ? "~%" : "", ...options });
  };
  const ticks = [...categories].filter(([, index]) => index % Math.ceil(categories.size / MOST_TICKS) === 0);
  const names = categories.size && {
    tickvals: ticks.map(([, index]) => index),
    ticktext: ticks.map(([name]) => literal(shortened(name))),
  };
  return {
    xaxis: along("x", { showgrid: false, showline: true, ...names }),
    yaxis: along("y"),
    bargap: categories.size ? (categories.size < 6 ? 0.55 : 0.3) : 0.08,
  };
}
