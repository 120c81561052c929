// Showing a refusal: beside its field, or above the result with buttons that settle it.

import { byId, html, reveal, setChildren } from "./dom.js";
import { described, shortened } from "./format.js";
import { actions, button } from "./parts.js";
import { asText } from "./typed.js";

const form = byId("request");

export function clearProblem() {
  byId("problem").hidden = true;
  for (const message of form.querySelectorAll(".error")) message.remove();
  for (const input of form.querySelectorAll("[aria-invalid]")) {
    input.removeAttribute("aria-invalid");
    input.removeAttribute("aria-errormessage");
  }
}

const fieldAt = (pointer) =>
  [...form.querySelectorAll("[data-pointer]")].findLast(
    (field) => !field.closest("[hidden]") && `${pointer}/`.startsWith(`${field.dataset.pointer}/`),
  );

// Returns the place that the user should look at.
export function showProblem(error, buttons = [], pointerInForm = (pointer) => pointer) {
  const errors = (error.errors ?? []).map(({ pointer, detail }) => ({
    field: fieldAt(pointerInForm(pointer)),
    detail,
  }));
  const isBesideFields = !buttons.length && errors.length > 0 && errors.every(({ field }) => field);
  errors.forEach(({ field, detail }, index) => {
    if (!field) return;
    reveal(field);
    const id = isBesideFields ? `error-${index}` : "problem";
    if (isBesideFields) field.append(html("p", { class: "error", role: "alert", id }, detail));
    const input = field.matches(".field") ? field.querySelector("input, select, textarea") : null;
    input?.setAttribute("aria-invalid", "true");
    input?.setAttribute("aria-errormessage", id);
  });
  // The buttons take the place of the sentence that points to the reply's field.
  const message = error.message.replace(/ 'suggestions' has .*\.$/, "");
  setChildren(
    byId("problem"),
    html("p", {}, isBesideFields ? "The request was refused: see the marked field." : message),
    buttons.length > 0 && actions(buttons),
  );
  byId("problem").classList.toggle("choice", buttons.length > 0);
  byId("problem").hidden = false;
  return isBesideFields ? errors[0].field : byId("problem");
}

const linesOf = (value) => [value ?? []].flat().flatMap((line) => String(line).split("\n"));

// What a suggested request changes.
function changes(suggestion, request) {
  const differing = (fields, before) =>
    Object.entries(fields ?? {}).filter(
      ([name, value]) => asText(value) !== asText(before?.[name]),
    );
  const { params, ...fields } = suggestion;
  return [...differing(fields, request), ...differing(params, request.params)].flatMap(
    ([name, value]) => {
      if (name === "lines")
        return linesOf(value).filter((line) => !linesOf(request.params.lines).includes(line));
      if (name === "distribution") return asText(value);
      return `${name} = ${Array.isArray(value) && value.includes(null) ? described(value) : asText(value)}`;
    },
  );
}

export const suggestionButtons = (error, request, choose) =>
  (error.suggestions ?? []).map((suggestion) =>
    button(
      shortened(changes(suggestion, request).join(", "), 400) || asText(suggestion.distribution),
      () => choose(suggestion),
      "code",
    ),
  );
