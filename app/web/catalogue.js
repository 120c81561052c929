// The catalogue, and what kind of thing is written in the Distribution box.

import { ifRefused, json } from "./api.js";

// These are functions in a formula, as well as distributions.
const FUNCTIONS = ["exp", "gamma", "beta", "binom", "binomial", "power"];
const FORMULAS = [
  { variable: "x", name: "from_pdf", parameter: "pdf", meaning: "a density in `x`" },
  { variable: "k", name: "from_pmf", parameter: "pmf", meaning: "the mass at each integer `k`" },
];

const entries = new Map();
let names = new Set();

export async function loadCatalogue() {
  const listed = await json("distributions");
  names = new Set(listed.flatMap(({ name, aliases }) => [name, ...aliases]));
  return listed;
}

// Null for a name that the service does not know.
export async function entryOf(name) {
  if (!/^\w[\w -]*$/.test(name)) return null;
  if (!entries.get(name))
    entries.set(name, await json(`distributions/${encodeURIComponent(name)}`).catch(ifRefused));
  return entries.get(name);
}

// A "name", whose parameters are in fields; a "call", which holds its own; or a "formula".
export function reading(text) {
  const unquoted = text.replace(/"[^"]*"|'[^']*'/g, "''");
  const head = unquoted.match(/^([\w.]+)\s*\(/)?.[1] ?? "";
  const namesArguments = /[(,]\s*\w+\s*=(?!=)/.test(unquoted);
  const isDefinition = /^\w+\(\w\)\s*=/.test(unquoted);
  const isCall = namesArguments || (names.has(head) && !FUNCTIONS.includes(head) && !isDefinition);
  const formula = FORMULAS.find(({ variable }) =>
    new RegExp(`(?<![a-z_.])${variable}(?!\\w)`, "i").test(unquoted),
  );
  if (formula && !isCall) return { kind: "formula", ...formula };
  return /^[\w -]*$/.test(text) ? { kind: "name", name: text } : { kind: "call", name: head };
}
