// Form fields from a JSON Schema, and their values back as JSON.

import { html } from "./dom.js";

const choicesOf = (schema) => (schema.anyOf ?? [schema]).filter((each) => each.type !== "null");
const takes = (schema, type) => choicesOf(schema).some((each) => each.type === type);

// What was typed, as the value that it spells. The service judges it.
export function typedValue(text, schema = {}) {
  if (choicesOf(schema).every((each) => each.type === "string")) return text;
  if (/^\d{16,}$/.test(text) && takes(schema, "integer")) return text;
  const plain = text.replaceAll("−", "-");
  const wantsList = choicesOf(schema).every((each) => each.type === "array");
  for (const candidate of [plain, `[${plain}]`]) {
    try {
      const value = JSON.parse(candidate, (_, item) =>
        item === Infinity || item === -Infinity ? String(item) : item,
      );
      return wantsList && !Array.isArray(value) ? [value] : value;
    } catch {
      // Not JSON in this form: try the next.
    }
  }
  return Number.isFinite(Number(plain)) ? Number(plain) : text;
}

const shown = (value) =>
  typeof value === "string" ? value : value == null ? "" : JSON.stringify(value);

function control(schema, value) {
  const options = choicesOf(schema)[0]?.enum;
  if (options)
    return html(
      "select",
      {},
      ["", ...options].map((name) => html("option", { value: name }, name || "default")),
    );
  const length = shown(value).length;
  if (length > 34) return html("textarea", { rows: Math.min(7, Math.ceil(length / 32) + 1) });
  return html("input", { placeholder: shown(schema.default), autocomplete: "off" });
}

export class SchemaFields {
  constructor(container) {
    this.container = container;
    this.controls = [];
  }

  show(schema = {}, values = {}) {
    const { id, dataset } = this.container;
    // A value under another spelling, as a link may hold, still gets a field.
    const properties = {
      ...Object.fromEntries(Object.keys(values).map((name) => [name, {}])),
      ...schema.properties,
    };
    const leading = [...Object.keys(values), ...(schema.required ?? [])];
    const names = new Set([...leading, ...Object.keys(properties)]);
    this.controls = [...names].map((name) => [
      name,
      properties[name],
      control(properties[name], values[name]),
    ]);
    this.container.replaceChildren(
      ...this.controls.map(([name, property, input]) => {
        Object.assign(input, {
          id: `${id}-${name}`,
          value: shown(values[name]),
          spellcheck: false,
        });
        const numeric = takes(property, "number") || takes(property, "integer");
        const narrow = (numeric && !takes(property, "string")) || input.tagName === "SELECT";
        return html(
          "div",
          { class: narrow ? "field" : "field wide", "data-pointer": `${dataset.pointer}/${name}` },
          html("label", { for: input.id }, name),
          input,
          html("small", {}, (property.description ?? "").replaceAll("`", "")),
        );
      }),
    );
  }

  values() {
    const given = this.controls.filter(([, , input]) => input.value.trim());
    return Object.fromEntries(
      given.map(([name, schema, input]) => [name, typedValue(input.value.trim(), schema)]),
    );
  }
}
