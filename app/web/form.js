// The form for one distribution: filled from a request, and read back as one.

import { fieldProblem, ifRefused, json } from "./api.js";
import { entryOf, loadCatalogue, reading } from "./catalogue.js";
import { byId, html, reveal, setChildren, setField, textOf } from "./dom.js";
import { count } from "./format.js";
import { prose } from "./parts.js";
import { SchemaFields } from "./schema.js";
import { attachSearch } from "./search.js";
import * as typed from "./typed.js";

const DEFAULT_GENERATOR = "philox4x32";
const [params, options, constants] = ["params", "options", "generator-params"].map(
  (id) => new SchemaFields(byId(id)),
);
const box = byId("distribution");

let generators = [];
// What the fields under the box are for.
let current = {};
// Fields wait for a click to end, or its button would move from under the pointer.
let click = null;
addEventListener("pointerdown", () => {
  click = new Promise((resolve) => {
    for (const end of ["pointerup", "pointercancel", "keydown"])
      addEventListener(end, () => setTimeout(resolve), { once: true });
  });
});

export const givesSingleValues = () => ["continuous", "discrete"].includes(current.entry?.kind);

export async function load() {
  attachSearch(box, byId("matches"), await loadCatalogue());
  generators = await json("generators");
  setChildren(
    byId("generator"),
    generators.map(({ name }) => html("option", {}, name)),
  );
  byId("generator").onchange = () => showGenerator();
  byId("method").onchange = () => showMethod();
}

function showGenerator(values) {
  constants.show(generators.find(({ name }) => name === textOf("generator"))?.params, values);
}

function showMethod(values) {
  const method = current.entry?.methods.find(({ name }) => name === textOf("method"));
  setChildren(byId("method-summary"), method && prose(`${method.summary} (${method.source})`));
  options.show(method?.options, values);
}

// A name that the list lacks is added to it, so that a link's request is never quietly changed.
function select(id, value) {
  const list = byId(id);
  if (![...list.options].some((option) => option.value === value))
    list.append(html("option", { value }, value));
  list.value = value;
}

function showParameters(values, remark = "") {
  const { kind, entry, parameter, meaning } = current;
  const properties = Object.entries(entry?.params.properties ?? {});
  const inBox = (name) => kind === "call" || (kind === "formula" && name.endsWith(parameter));
  const fields = properties.filter(([name]) => name in values || !inBox(name));
  const required = kind === "name" ? entry?.params.required : [];
  params.show({ properties: Object.fromEntries(fields), required }, values);
  const summary = kind === "formula" ? `Read as ${meaning}, on any scale.` : (entry?.summary ?? "");
  setChildren(byId("summary"), prose(summary + remark));
  byId("reference").hidden = kind !== "call" || !properties.length;
  const estimates = entry?.spellings?.estimates ?? [];
  const terms = properties.map(([name, { description }]) => [name, description ?? ""]);
  if (estimates.length) terms.push(["Or give", `${estimates.join("; ")}.`]);
  setChildren(
    byId("reference").lastChild,
    terms.map(([name, help]) => [html("dt", {}, name), html("dd", {}, prose(help))]),
  );
}

function showMethods(method, values) {
  setChildren(
    byId("method"),
    html("option", { value: "" }, "default"),
    current.entry?.methods.map(({ name }) => html("option", {}, name)),
  );
  select("method", method ?? "");
  showMethod(values);
}

const isCurrent = ({ kind, name }) => kind === current.kind && name === current.name;

// Brings the fields into line with the box.
export async function settle() {
  const wanted = reading(textOf("distribution"));
  if (isCurrent(wanted)) return;
  const entry = await entryOf(wanted.name);
  const isSame = entry && entry.name === current.entry?.name;
  const keepsValues = isSame && wanted.kind === current.kind;
  const needsExample =
    wanted.kind === "name" &&
    entry &&
    !keepsValues &&
    !(await json("sample", { distribution: wanted.name, n: 0 }).catch(ifRefused));
  await click;
  // The box may have changed meanwhile, or another call may have done the work.
  const latest = reading(textOf("distribution"));
  if (isCurrent(latest)) return;
  if (latest.kind !== wanted.kind || latest.name !== wanted.name) return settle();
  current = { ...wanted, entry };
  if (needsExample) showParameters(entry.example.params, " The values below are an example.");
  else if (!keepsValues) showParameters({});
  if (!isSame) showMethods();
}

export function fillRandomness({ generator, generator_params, seed }) {
  select("generator", generator ?? DEFAULT_GENERATOR);
  showGenerator(generator_params ?? {});
  setField("seed", seed);
}

export function readRandomness() {
  return typed.withoutEmpty({
    generator: textOf("generator") === DEFAULT_GENERATOR ? null : textOf("generator"),
    generator_params: constants.values(),
    seed: typed.typedWhole(textOf("seed"), "/seed"),
  });
}

export const sizeText = (n) => (Number.isSafeInteger(n) ? count(n) : typed.asText(n));
export const otherText = (fields) => (Object.keys(fields).length ? JSON.stringify(fields) : "");

export async function fill(request, signal) {
  const { distribution, params: given, truncate, method, options: tuning, ...rest } = request;
  const { n, size, design, generator, generator_params, seed, random_state, ...other } = rest;
  let text = typed.asText(distribution);
  const values = { ...given };
  // A typed density goes back into the box.
  for (const parameter of ["pdf", "pmf"]) {
    const formula = values[parameter];
    const read = typeof formula === "string" && !formula.includes("\n") && reading(formula);
    if (read.parameter === parameter && read.name === text) {
      text = formula;
      delete values[parameter];
    }
  }
  const wanted = reading(text.trim());
  const entry = await entryOf(wanted.name);
  signal.throwIfAborted();
  box.value = text;
  current = { ...wanted, entry };
  showParameters(values);
  showMethods(method, tuning ?? {});
  fillRandomness({ generator, generator_params, seed: seed ?? random_state });
  select("design", design ?? "iid");
  if (textOf("design") !== "iid") reveal(byId("design"));
  setField("low", truncate?.[0]);
  setField("high", truncate?.[1]);
  setField("n", sizeText(n ?? size ?? typed.DEFAULT_SIZE));
  setField("other", otherText(other));
}

export function read() {
  const text = textOf("distribution");
  if (!text) throw fieldProblem("/distribution", "Type a distribution, such as normal(100, 15).");
  const { kind, name, parameter } = reading(text);
  // Until they are settled, the fields belong to what was in the box before.
  const isSettled = isCurrent({ kind, name });
  const values = isSettled ? params.values() : {};
  const ends = ["low", "high"].map((id, at) => typed.typedValue(textOf(id), `/truncate/${at}`));
  return typed.withoutEmpty({
    distribution: kind === "formula" ? name : text,
    params: kind === "formula" ? { [parameter]: text, ...values } : values,
    truncate: ends.some((end) => end !== null) ? ends : null,
    method: (isSettled && textOf("method")) || null,
    options: isSettled ? options.values() : null,
    n: typed.typedWhole(textOf("n"), "/n") ?? typed.DEFAULT_SIZE,
    design: textOf("design") === "iid" ? null : textOf("design"),
    ...readRandomness(),
    ...typed.typedObject(textOf("other"), "/other"),
  });
}

// Where an error in a typed formula belongs.
export const pointerInForm = (pointer) =>
  (current.kind === "formula" && pointer === `/params/${current.parameter}`) ||
  (current.kind === "call" && /^\/params\b/.test(pointer) && !params.controls.length)
    ? "/distribution"
    : pointer;
