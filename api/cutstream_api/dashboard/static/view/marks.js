// The plotly traces of each kind of mark.
//
// A group is the rows of one layer that share a colour: `layer`, `rows`, `shade`, `quiet` (it stays in the
// background), `cell(row, field)`, `x(row)`, `describe(row)`, and `scale(row)`, which is from 0 to 1.

import { literal } from "./chart.js";
import { colour } from "./theme.js";

const WIDTHS = 5;
const MOST_LABELS = 24;
const SYMBOLS = ["diamond", "circle", "square", "triangle-up"];

function placed({ rows, x, cell, describe }) {
  return { x: rows.map(x), y: rows.map((row) => cell(row, "y")), hovertext: rows.map(describe), hoverinfo: "text" };
}

/** `depth` counts the layers of points above this one. On a map, the top layer is what the answer is about. */
function points(group, { onMap, depth, crowded }) {
  const { layer, rows, shade, quiet, cell, scale } = group;
  const leading = onMap && depth === 0 && !quiet;
  const plain = !onMap ? 9 : leading ? 14 : crowded ? 4 : 7;
  const size = layer.size ? rows.map((row) => 7 + 12 * Math.sqrt(scale(row))) : plain;
  const line = { color: colour("surface"), width: leading || !onMap ? 1 : 0 };
  const marker = { color: shade, size, line, opacity: leading ? 1 : 0.8, symbol: SYMBOLS[depth % SYMBOLS.length] };
  const labelled = leading && layer.label && rows.length <= MOST_LABELS;
  const labels = labelled && {
    mode: "markers+text",
    text: rows.map((row) => literal(shortened(cell(row, "label")))),
    textposition: "top center",
    textfont: { color: colour("text"), size: 11 },
    cliponaxis: false,
  };
  return [{ ...placed(group), mode: "markers", marker, ...labels }];
}

/** A trace has one width, so segments are sorted into a few widths. */
function segments({ layer, rows, shade, cell, scale, describe }) {
  const byWidth = Map.groupBy(rows, (row) => (layer.size ? Math.round((WIDTHS - 1) * scale(row)) : 0));
  const path = (row, start, end) => [cell(row, start), (cell(row, start) + cell(row, end)) / 2, cell(row, end), null];
  return [...byWidth].map(([width, alike]) => ({
    x: alike.flatMap((row) => path(row, "x", "x_end")),
    y: alike.flatMap((row) => path(row, "y", "y_end")),
    hovertext: alike.flatMap((row) => ["", describe(row), "", ""]),
    hoverinfo: alike.flatMap(() => ["skip", "text", "skip", "skip"]),
    mode: "lines",
    line: { color: shade, width: 1 + width },
    opacity: 0.5,
  }));
}

function bars(group) {
  const marker = { color: group.shade, opacity: 0.85, cornerradius: 2, line: { width: 0 } };
  return [{ ...placed(group), type: "bar", marker }];
}

function line(group) {
  return [{ ...placed(group), mode: "lines", line: { color: group.shade, width: 2 } }];
}

export function shortened(name) {
  const letters = [...String(name)];
  return letters.length > 24 ? `${letters.slice(0, 23).join("")}…` : letters.join("");
}

export const MARKS = { points, segments, bars, line };
