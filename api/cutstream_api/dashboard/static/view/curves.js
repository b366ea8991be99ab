// The figures of progress over time. A run is `points` from a history, with a `name` where several are overlaid.

import { axis, hoverText, literal, seriesColour } from "./chart.js";
import { SMALLEST_GAP, duration, gap, label, number, objective, percent } from "./format.js";

const FEW_POINTS = 40;
const HIGHEST_GAP_POWER = 1;
const TIME_UNITS = [
  ["h", 3600],
  ["min", 60],
  ["s", 1],
];

/** A curve is a `field` of `points` with a `name`, a `shade`, a `format` and, optionally, a `dash` and a `place`. */
function figure(curves, yaxis, missing) {
  const known = curves.map((curve) => ({ ...curve, points: curve.points.filter((at) => at[curve.field] !== null) }));
  if (!known.some(({ points }) => points.length)) return { missing };
  const end = Math.max(...known.map(({ points }) => points.at(-1)?.seconds ?? 0));
  const [unit, seconds] = TIME_UNITS.find(([, size]) => end >= 5 * size) ?? TIME_UNITS.at(-1);
  const traces = known.map(({ points, field, name, shade, format, dash, place = (value) => value }) => ({
    name: literal(name),
    x: points.map((at) => at.seconds / seconds),
    y: points.map((at) => place(at[field])),
    hovertext: points.map((at) => hoverText([`${name}: ${format(at[field])}`, `after ${duration(at.seconds)}`])),
    hoverinfo: "text",
    mode: points.length > FEW_POINTS ? "lines" : "lines+markers",
    line: { color: seriesColour(shade), width: 2, shape: "hv", dash },
    marker: { size: 4 },
  }));
  const xaxis = axis(`Time (${unit})`, { showgrid: false, showline: true, rangemode: "nonnegative" });
  return { traces, layout: { xaxis, yaxis, showlegend: curves.length > 1 || curves[0].field !== "gap" } };
}

function valuesOf(runs, ...fields) {
  const values = runs.flatMap(({ points }) => points.flatMap((at) => fields.map((field) => at[field])));
  return values.filter((value) => value !== null);
}

/** The first bounds can be so far off that they would flatten the rest, so the axis leaves them out. */
function usefulRange(runs) {
  const values = valuesOf(runs, "objective", "bound");
  const lastPoints = runs.map(({ points }) => ({ points: points.slice(-1) }));
  const last = valuesOf(lastPoints, "objective", "bound");
  const reach = Math.max(...last.map(Math.abs));
  const near = values.filter((value) => last.some((end) => Math.abs(value - end) <= reach));
  const [low, high] = [Math.min(...near), Math.max(...near)];
  if (near.length === values.length || !(high - low > 1e-3 * reach)) return {};
  return { range: [low - 0.06 * (high - low), high + 0.06 * (high - low)] };
}

export function boundsFigure(runs) {
  const curves = runs.flatMap(({ name, points }, run) =>
    ["objective", "bound"].map((field, side) => ({
      points,
      field,
      format: objective,
      name: name ? `${name}: ${field}` : label(field),
      shade: name ? run : side,
      dash: name && side ? "dot" : "solid",
    })),
  );
  return figure(curves, axis("", usefulRange(runs)), "No objective or bound so far.");
}

/** A logarithmic axis has no zero, so a closed gap is drawn one step below all others, at a tick that says 0. */
export function gapFigure(runs) {
  const gaps = valuesOf(runs, "gap");
  const open = gaps.filter((value) => value >= SMALLEST_GAP);
  const [least, most] = open.length ? [Math.min(...open), Math.max(...open)].map(Math.log10) : [-1, 0];
  const lowest = Math.floor(least);
  const top = Math.max(Math.min(Math.ceil(most), HIGHEST_GAP_POWER), lowest + 1);
  const step = top - lowest > 6 ? 2 : 1;
  const powers = Array.from({ length: Math.ceil((top - lowest) / step) + 1 }, (_, index) => top - index * step);
  const ticks = powers.map((power) => [power, percent(10 ** power)]);
  const zero = powers.at(-1) - step;
  if (open.length < gaps.length) ticks.push([zero, "0"]);
  const yaxis = axis("", {
    type: "log",
    range: [ticks.at(-1)[0] - 0.2, top + 0.2],
    tickvals: ticks.map(([power]) => 10 ** power),
    ticktext: ticks.map(([, text]) => text),
  });
  const place = (value) => (value < SMALLEST_GAP ? 10 ** zero : value);
  const curves = runs.map(({ name, points }, run) => ({
    points,
    place,
    field: "gap",
    format: gap,
    name: name ?? "Gap",
    shade: name ? run : 2,
  }));
  return figure(curves, yaxis, "A gap needs both a decision and a bound.");
}

export function effortFigure(points) {
  const used = ["cuts", "nodes"].filter((field) => points.some((at) => at[field]));
  const curves = used.map((field, shade) => ({ points, field, shade, format: number, name: label(field) }));
  return figure(curves, axis("", { rangemode: "tozero" }), "No cuts or tree nodes.");
}
