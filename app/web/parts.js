// The pieces that results are built from.

import { html } from "./dom.js";
import { described, figure, pValue, words } from "./format.js";

// The service marks code with backticks.
export const prose = (text) =>
  text.split(/`([^`]+)`/).map((part, at) => (at % 2 ? html("code", {}, part) : part));

export const note = (text, style = "") => html("p", { class: `note ${style}` }, prose(text));
export const button = (label, onclick, style) =>
  html("button", { type: "button", class: style, onclick }, label);
export const actions = (...buttons) => html("div", { class: "actions" }, buttons);

const section =
  (style) =>
  (title, ...content) =>
    html("section", { class: style }, html("h2", {}, title), content);
export const card = section("card");
export const fullCard = section("card full");

// A heading is its text, or [text, class] for a class on the whole column.
export function table(headings, rows) {
  const columns = headings.map((heading) => [heading].flat());
  const cell = (tag) => (content, at) => html(tag, { class: columns[at][1] }, content);
  const content = html(
    "table",
    {},
    html("thead", {}, html("tr", {}, columns.map(([text]) => text).map(cell("th")))),
    html(
      "tbody",
      {},
      rows.map((cells) => html("tr", {}, cells.map(cell("td")))),
    ),
  );
  return html("div", { class: "scroll" }, content);
}

export const facts = (pairs, style = "") =>
  html(
    "dl",
    { class: `facts ${style}` },
    pairs.map(([name, value]) => html("div", {}, html("dt", {}, name), html("dd", {}, value))),
  );

export function mark(passed, extra = "", texts = ["passed", "failed", "not tested"]) {
  const [style, text] =
    passed == null ? ["soft", texts[2]] : passed ? ["good", texts[0]] : ["bad", texts[1]];
  return html("span", { class: `${style} ${extra}` }, text);
}

export const banner = (title, warnings, ...content) =>
  html(
    "section",
    { class: "card full verdict" },
    html("h2", {}, title),
    content,
    warnings.map((warning) => note(warning, "warn")),
  );

const TEST_NAMES = new Map([
  ["kolmogorov_smirnov", "Kolmogorov–Smirnov"],
  ["anderson_darling", "Anderson–Darling"],
  ["cramer_von_mises", "Cramér–von Mises"],
  ["chi_square", "Chi-square"],
]);
const MOST_TESTS = 10;
export const capitalised = (text) => text[0].toUpperCase() + text.slice(1);

export function testsCard(reply) {
  const named = ({ name, subject }) =>
    (TEST_NAMES.get(name) ?? capitalised(words(name))) + (subject ? ` (${subject})` : "");
  const rows = reply.tests
    .toSorted((a, b) => a.passed - b.passed)
    .map((test) => [named(test), figure(test.statistic), pValue(test.p_value), mark(test.passed)]);
  const listed = (some) => table(["Test", ["Statistic", "roomy"], "p-value", "Verdict"], some);
  const folded = (title, ...content) => html("details", {}, html("summary", {}, title), content);
  const skipped = reply.skipped.map((test) => note(`${named(test)} was skipped. ${test.reason}`));
  return card(
    "Tests",
    rows.length > 0 && listed(rows.slice(0, MOST_TESTS)),
    rows.length > MOST_TESTS &&
      folded(`${rows.length - MOST_TESTS} more tests`, listed(rows.slice(MOST_TESTS))),
    rows.length > 0 &&
      note(`A correct sample fails any of them at most ${100 * reply.alpha}% of the time.`),
    skipped.length > 2 ? folded(`${skipped.length} tests were skipped`, skipped) : skipped,
    reply.notes.map((text) => note(text)),
  );
}

const MOST_ROWS = 6;
const MOST_COLUMNS = 12;

// The first few of some vectors, or of a model's rows.
export function rowsTable(rows) {
  const names = Object.keys(rows[0]);
  const shown = names.slice(0, MOST_COLUMNS);
  return html(
    "div",
    { class: "rows" },
    table(
      shown.map((name) => (Array.isArray(rows[0]) ? `item ${name}` : name)),
      rows.slice(0, MOST_ROWS).map((row) => shown.map((name) => described(row[name]))),
    ),
    names.length > shown.length && note(`${names.length - shown.length} more are not shown.`),
  );
}
