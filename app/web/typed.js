// What was typed in a field, as the value that it spells. The service judges the value.

import { fieldProblem, parseJson } from "./api.js";

export const DEFAULT_SIZE = 100000;

export const choicesOf = (schema) =>
  (schema.anyOf ?? [schema]).filter((each) => each.type !== "null");
export const takes = (schema, type) => choicesOf(schema).some((each) => each.type === type);
const takesOnly = (schema, type) => choicesOf(schema).every((each) => each.type === type);

export const withoutEmpty = (fields) =>
  Object.fromEntries(
    Object.entries(fields).filter(
      ([, value]) => value != null && (typeof value !== "object" || Object.keys(value).length),
    ),
  );

export const asText = (value) =>
  typeof value === "string" ? value : value == null ? "" : JSON.stringify(value);

// The parts between the commas that are outside brackets and quotes.
export function items(text) {
  const parts = [""];
  let depth = 0;
  for (const [token] of text.matchAll(/"[^"]*"|'[^']*'|[^]/g)) {
    depth += "([{".includes(token) - ")]}".includes(token);
    if (depth === 0 && ",;".includes(token)) parts.push("");
    else parts[parts.length - 1] += token;
  }
  return parts.map((part) => part.trim());
}

function literal(text) {
  const plain = text.replaceAll("−", "-");
  const infinite = plain.match(/^\+?(-?)(inf|infinity|∞)$/i);
  if (infinite) return `${infinite[1]}inf`;
  try {
    return parseJson(plain);
  } catch {
    if (/^\[[^]*\]$/.test(text)) return items(text.slice(1, -1)).map(literal);
    if (/^'[^']*'$/.test(text)) return text.slice(1, -1);
    return plain && Number.isFinite(Number(plain)) ? Number(plain) : text;
  }
}

export function typedValue(text, pointer, schema = { type: "number" }) {
  if (!text) return null;
  if (takesOnly(schema, "string")) return text;
  const isBare = !/^[[{"']/.test(text);
  if (isBare && takesOnly(schema, "array")) {
    if (/(^|\s)[-−]?[1-9]\d{0,2}(,\d{3})+(?!\d)/.test(text))
      throw fieldProblem(
        pointer,
        `A comma in ${text} may separate thousands or items. Leave it out, or put a space after it.`,
      );
    return items(text).map(literal);
  }
  if (/^[-−]?\d{1,3}(,\d{3}){2,}$/.test(text)) return literal(text.replaceAll(",", ""));
  if (/^[-−]?\d+,\d+$/.test(text))
    throw fieldProblem(
      pointer,
      `Write ${text} as ${text.replace(",", "")} or ${text.replace(",", ".")}. A list goes in brackets.`,
    );
  const value = literal(text);
  return takesOnly(schema, "array") && !Array.isArray(value) ? [value] : value;
}

export const typedList = (text, pointer) => typedValue(text, pointer, { type: "array" });

// A whole number, whose thousands may be set apart.
export function typedWhole(text, pointer) {
  if (!text) return null;
  const digits = /^\d{1,3}([,_'’\s]\d{3})+$/.test(text) ? text.replace(/\D/g, "") : text;
  const value = literal(digits);
  const isWhole = Number.isInteger(value) ? value >= 0 : /^\d+$/.test(digits);
  if (!isWhole || /^\d+\.\d{3}$/.test(text))
    throw fieldProblem(pointer, `Write a whole number, such as 1000, 1,000 or 1e6, not ${text}.`);
  return value;
}

export function typedObject(text, pointer) {
  const value = text ? literal(text) : {};
  if (value?.constructor !== Object)
    throw fieldProblem(pointer, 'Write a JSON object, such as {"name": 1}.');
  return value;
}
