// Numbers, names and parameters as people read them.

export const words = (name) => name.replaceAll("_", " ");
export const count = (n) => Number(n).toLocaleString("en");
export const counted = (n, noun) => `${count(n)} ${noun}${n === 1 ? "" : "s"}`;
export const shortened = (text, most) =>
  text.length > most ? `${text.slice(0, most - 1)}…` : text;

const SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹";
const raised = (power) =>
  power.replace("+", "").replace(/./g, (digit) => SUPERSCRIPTS[digit] ?? "⁻");

export function figure(value, digits = 4) {
  if (value == null) return "–";
  if (value === "inf" || value === "-inf") return value === "inf" ? "∞" : "−∞";
  if (typeof value !== "number") return String(value);
  const size = Math.abs(value);
  if (size === 0) return "0";
  const sign = value < 0 ? "−" : "";
  if (size < 1e-4 || size >= 1e12) {
    const [mantissa, power] = size.toExponential(digits - 1).split("e");
    return `${sign}${Number(mantissa)}×10${raised(power)}`;
  }
  const precision = size >= 10 ** digits ? 0 : digits - 1 - Math.floor(Math.log10(size));
  return sign + size.toLocaleString("en", { maximumFractionDigits: Math.min(20, precision) });
}

// Enough digits to tell apart values of this size that lie within this spread.
export function digitsFor(size, spread) {
  const extra = Math.floor(Math.log10(Math.abs(size) / spread));
  return Number.isFinite(extra) ? Math.min(15, Math.max(4, 3 + extra)) : 4;
}

export const percent = (share, digits = 3) => `${figure(100 * share, digits)}%`;
export const pValue = (p) => (p != null && p < 1e-4 ? "< 0.0001" : figure(p, 2));
export const range = ([low, high]) => `${figure(low ?? "-inf", 6)} to ${figure(high ?? "inf", 6)}`;

const MOST_ITEMS = 6;

// Any value of a reply, in short.
export function described(value, digits = 4) {
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (value === null || typeof value !== "object") return figure(value, digits);
  const isList = Array.isArray(value);
  if (isList && value.length === 2 && value.includes(null)) return range(value);
  const entries = Object.entries(value);
  const items = entries
    .slice(0, MOST_ITEMS)
    .map(([name, item]) => (isList ? "" : `${name} = `) + described(item, digits));
  if (entries.length > MOST_ITEMS) items.push("…");
  const separator = items.some((item) => /\d,\d/.test(item)) ? "; " : ", ";
  return isList ? `[${items.join(separator)}]` : `(${items.join(separator)})`;
}

export const parameterList = (params) =>
  Object.entries(params)
    .map(([name, value]) => `${name} = ${shortened(described(value, 6), 90)}`)
    .join(", ");
