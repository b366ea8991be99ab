// Numbers, times and names as a person reads them.

export const UNKNOWN = "–";
export const SMALLEST_GAP = 1e-9;

const FRACTION_WORDS = /(^|[_ ])(share|probability|risk|utilisation|gap)($|[_ ])/;
const formats = new Map();

function fixed(value, fewest, most) {
  const key = `${fewest} ${most}`;
  const options = { minimumFractionDigits: fewest, maximumFractionDigits: most, signDisplay: "negative" };
  if (!formats.has(key)) formats.set(key, new Intl.NumberFormat("en", options));
  return formats.get(key).format(value);
}

function decimalsFor(size, digits) {
  return size ? Math.min(Math.max(digits - 1 - Math.floor(Math.log10(size)), 0), 20) : 0;
}

/** Round to significant digits, but never within the whole part. */
export function number(value, digits = 6) {
  if (value == null) return UNKNOWN;
  const size = Math.abs(value);
  if (size >= 1e15 || (size > 0 && size < 1e-7)) return value.toExponential(2);
  return fixed(value, 0, decimalsFor(size, digits));
}

export function objective(value) {
  return number(value, 8);
}

/** A fraction that is not quite the whole never reads as 100%. */
export function percent(fraction, digits = 3) {
  if (fraction == null) return UNKNOWN;
  const text = number(100 * fraction, digits);
  return text === "100" && fraction < 1 - SMALLEST_GAP ? percent(fraction, digits + 1) : `${text}%`;
}

export function gap(fraction) {
  if (fraction == null) return UNKNOWN;
  if (fraction < 1e-6) return fraction < SMALLEST_GAP ? "0%" : "< 0.0001%";
  return fraction > 9.99 ? "> 999%" : percent(fraction, 2);
}

export function duration(seconds) {
  if (seconds < 59.5) return `${seconds < 0.1 ? fixed(seconds, 0, 3) : number(seconds, 2)} s`;
  const whole = Math.round(seconds);
  if (whole < 3600) return `${Math.floor(whole / 60)} min ${whole % 60} s`;
  return `${number(Math.floor(whole / 3600))} h ${Math.floor(whole / 60) % 60} min`;
}

export function bytes(size) {
  if (size == null) return UNKNOWN;
  const power = Math.min(Math.floor(Math.log2(size || 1) / 10), 4);
  return `${number(size / 1024 ** power, 3)} ${["B", "KiB", "MiB", "GiB", "TiB"][power]}`;
}

const MOMENT = new Intl.DateTimeFormat("en-GB", { dateStyle: "medium", timeStyle: "short" });

export function moment(time) {
  return MOMENT.format(new Date(time));
}

export function counted(count, noun) {
  return `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
}

/** Turn a field's name into words. */
export function label(name, unit) {
  const words = name.replaceAll("_", " ");
  return words.charAt(0).toUpperCase() + words.slice(1) + (unit ? ` (${unit})` : "");
}

/** Tell from its name whether a quantity without a unit is a part of a whole, and reads best as a percentage. */
export function isFraction(name, unit) {
  return !unit && FRACTION_WORDS.test(name) && !name.includes("absolute");
}

/** Format any JSON value that goes by a name. */
export function named(name, value, unit) {
  if (value == null) return UNKNOWN;
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (typeof value === "number") return isFraction(name, unit) ? percent(value, 4) : number(value);
  if (Array.isArray(value)) return value.map((item) => named(name, item, unit)).join(", ");
  if (typeof value === "string") return value;
  return Object.entries(value)
    .map(([key, item]) => `${key}: ${named(name, item, unit)}`)
    .join(", ");
}

/** Return the format of a column, whose numbers share their decimals so that they line up. */
export function columnFormat(name, values, unit) {
  const [scale, digits, suffix] = isFraction(name, unit) ? [100, 4, "%"] : [1, 6, ""];
  const numbers = values.filter((value) => typeof value === "number").map((value) => scale * value);
  const most = decimalsFor(Math.max(0, ...numbers.map(Math.abs)), digits);
  let decimals = 0;
  while (decimals < most && numbers.some((value) => +value.toFixed(decimals) !== +value.toFixed(most))) decimals++;
  return (value) => {
    if (typeof value !== "number") return named(name, value, unit);
    const size = Math.abs(scale * value);
    const fits = size === 0 || (size >= 10 ** -most && size < 1e15 && most <= 10);
    return (fits ? fixed(scale * value, decimals, decimals) : number(scale * value, 3)) + suffix;
  };
}
