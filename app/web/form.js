// The request form: filled from a request, read back as one, and marked with its errors.

import { json, Problem } from "./api.js";
import { byId, html } from "./dom.js";
import { SchemaFields, typedValue } from "./schema.js";

const DEFAULT_GENERATOR = "philox4x32";
const DEFAULT_SIZE = 100000;
const [params, options, constants] = ["params", "options", "generator-params"].map(
  (id) => new SchemaFields(byId(id)),
);
const text = (id) => byId(id).value.trim();

let entry = null;
let generators = [];

export const distributionName = () => entry?.name ?? "";

export async function loadGenerators() {
  generators = await json("generators");
  byId("generator").replaceChildren(...generators.map(({ name }) => html("option", {}, name)));
  byId("generator").onchange = () => showGenerator();
  byId("method").onchange = () => showMethod();
}

function showGenerator(values) {
  constants.show(generators.find(({ name }) => name === text("generator"))?.params, values);
}

function showMethod(values) {
  const method = entry.methods.find(({ name }) => name === text("method"));
  byId("method-summary").textContent = method
    ? `${method.summary.replaceAll("`", "")} (${method.source})`
    : "";
  options.show(method?.options, values);
}

// A name that the list lacks is added to it, so that a link's request is never quietly changed.
function select(id, value) {
  const list = byId(id);
  if (![...list.options].some((option) => option.value === value))
    list.append(html("option", { value }, value));
  list.value = value;
}

export async function fill(request) {
  entry = await json(`distributions/${encodeURIComponent(request.distribution)}`).catch((error) => {
    throw new Problem({
      detail: error.message,
      errors: [{ pointer: "/distribution", detail: error.message }],
    });
  });
  byId("distribution").value = entry.name;
  byId("summary").textContent = entry.summary.replaceAll("`", "");
  params.show(entry.params, request.params ?? entry.example.params);
  byId("method").replaceChildren(
    html("option", { value: "" }, "default"),
    ...entry.methods.map(({ name }) => html("option", {}, name)),
  );
  select("method", request.method ?? "");
  showMethod(request.options);
  select("generator", request.generator ?? DEFAULT_GENERATOR);
  showGenerator(request.generator_params);
  select("design", request.design ?? "iid");
  byId("low").value = request.truncate?.[0] ?? "";
  byId("high").value = request.truncate?.[1] ?? "";
  byId("n").value = request.n ?? DEFAULT_SIZE;
  byId("seed").value = request.seed ?? "";
}

export function read() {
  const number = (id) => (text(id) ? typedValue(text(id), { type: "integer" }) : null);
  const unlessEmpty = (fields) => (Object.keys(fields.values()).length ? fields.values() : null);
  const request = {
    distribution: distributionName(),
    params: params.values(),
    truncate: text("low") || text("high") ? [number("low"), number("high")] : null,
    method: text("method") || null,
    options: unlessEmpty(options),
    n: number("n") ?? DEFAULT_SIZE,
    design: text("design") === "iid" ? null : text("design"),
    generator: text("generator") === DEFAULT_GENERATOR ? null : text("generator"),
    generator_params: unlessEmpty(constants),
    seed: number("seed"),
  };
  return Object.fromEntries(Object.entries(request).filter(([, value]) => value !== null));
}

export function clearErrors() {
  for (const message of byId("request").querySelectorAll(".error")) message.remove();
  for (const input of byId("request").querySelectorAll("[aria-invalid]")) {
    input.removeAttribute("aria-invalid");
    input.removeAttribute("aria-describedby");
  }
}

// Puts each error beside the nearest field on its path, and says whether all found a place.
export function showErrors(errors) {
  const fields = [...byId("request").querySelectorAll("[data-pointer]")];
  const placed = errors.filter(({ pointer, detail }, index) => {
    const field = fields.findLast(({ dataset }) => `${pointer}/`.startsWith(`${dataset.pointer}/`));
    field?.append(html("p", { class: "error", role: "alert", id: `error-${index}` }, detail));
    const input = field?.querySelector(":scope > :is(input, select, textarea)");
    input?.setAttribute("aria-invalid", "true");
    input?.setAttribute("aria-describedby", `error-${index}`);
    return field;
  });
  return placed.length > 0 && placed.length === errors.length;
}
