// Form fields from a JSON Schema, and their values back as JSON.

import { html } from "./dom.js";
import { prose } from "./parts.js";
import { asText, choicesOf, takes, typedValue } from "./typed.js";

// How to write what is not one number.
function pattern({ type, maxItems, items } = {}) {
  if (type === "object") return '{"name": value}';
  if (type !== "array") return "";
  return maxItems === 2
    ? "low, high"
    : items?.type === "array"
      ? "[[…], […]]"
      : "a list, with commas";
}

function control(schema, value) {
  const text = asText(value);
  const options = choicesOf(schema)[0]?.enum;
  if (options)
    return html(
      "select",
      {},
      [...new Set(["", ...options, text])].map((name) =>
        html("option", { value: name }, name || "default"),
      ),
    );
  if (text.length > 34 || text.includes("\n"))
    return html("textarea", { rows: Math.min(7, Math.ceil(text.length / 32) + 1) });
  return html("input", { placeholder: asText(schema.default) || pattern(choicesOf(schema)[0]) });
}

export class SchemaFields {
  constructor(container) {
    this.container = container;
    this.controls = [];
  }

  show(schema = {}, values = {}) {
    const { id, dataset } = this.container;
    const hadFocus = this.container.contains(document.activeElement);
    // A value under another spelling, as a link may hold, still gets a field.
    const properties = {
      ...Object.fromEntries(Object.keys(values).map((name) => [name, {}])),
      ...schema.properties,
    };
    const leading = [...Object.keys(values), ...(schema.required ?? [])];
    const names = [...new Set([...leading, ...Object.keys(properties)])];
    this.controls = names.map((name) => ({
      name,
      property: properties[name],
      input: control(properties[name], values[name]),
      given: values[name],
    }));
    this.container.replaceChildren(
      ...this.controls.map(({ name, property, input, given }) => {
        Object.assign(input, { id: `${id}-${name}`, value: asText(given) });
        input.setAttribute("aria-describedby", `${input.id}-help`);
        const numeric = takes(property, "number") || takes(property, "integer");
        const narrow =
          input.tagName === "SELECT" ||
          (input.tagName === "INPUT" &&
            (typeof given === "number" || (numeric && !takes(property, "string"))));
        return html(
          "div",
          { class: narrow ? "field" : "field wide", "data-pointer": `${dataset.pointer}/${name}` },
          html("label", { for: input.id }, name),
          input,
          html("small", { id: `${input.id}-help` }, prose(property.description ?? "")),
        );
      }),
    );
    if (hadFocus) {
      this.controls[0]?.input.focus();
      this.controls[0]?.input.select?.();
    }
  }

  values() {
    const filledIn = this.controls.filter(({ input }) => input.value.trim());
    return Object.fromEntries(
      filledIn.map(({ name, property, input, given }) => [
        name,
        input.value === asText(given)
          ? given
          : typedValue(input.value.trim(), `${this.container.dataset.pointer}/${name}`, property),
      ]),
    );
  }
}
