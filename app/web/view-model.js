// A model: each column's histogram and percentiles, and which inputs matter to it.

import { fieldProblem, ifRefused, json } from "./api.js";
import { columnFigures, columnPlot, grouped, itemsPlot, sensitivityTable } from "./columns.js";
import { byId, html, setChildren, setField, textOf } from "./dom.js";
import { otherText, sizeText } from "./form.js";
import { count, counted } from "./format.js";
import { banner, button, card, fullCard, note, rowsTable } from "./parts.js";
import * as typed from "./typed.js";

const FIRST_ROWS = 6;
const MOST_CARDS = 40;
// Sensitivity runs the model again for each input, so it is bounded, and later outputs get a button.
const MOST_SENSITIVITY_ROWS = 100000;
const MOST_EXPLAINED = 4;

const tidy = (number) => Number(number.toPrecision(12));

function fill({ distribution, params, n, seed, quantiles, thresholds, ...other }) {
  const { lines = "", constants = {}, outputs = [] } = params ?? {};
  setField("lines", [lines].flat().join("\n"));
  setField("constants", otherText(constants));
  setField("outputs", outputs?.join(", "));
  setField("rows", sizeText(n ?? typed.DEFAULT_SIZE));
  setField("model-seed", seed);
  setField("percentiles", quantiles?.map((share) => tidy(100 * share)).join(", "));
  setField("thresholds", thresholds?.join(", "));
  setField("model-other", otherText(other));
}

function read() {
  if (!textOf("lines"))
    throw fieldProblem("/params/lines", "Type a line, such as x ~ normal(0, 1).");
  const percents = typed.typedList(textOf("percentiles").replaceAll("%", ""), "/quantiles");
  if (percents?.some((value) => typeof value !== "number" || value < 0 || value > 100))
    throw fieldProblem("/quantiles", "Write percentages from 0 to 100, such as 5, 50, 97.5.");
  return typed.withoutEmpty({
    distribution: "model",
    params: typed.withoutEmpty({
      lines: byId("lines").value.trimEnd().split("\n"),
      constants: typed.typedObject(textOf("constants"), "/params/constants"),
      outputs: textOf("outputs")
        .split(/[\s,]+/)
        .filter(Boolean),
    }),
    n: typed.typedWhole(textOf("rows"), "/n") ?? typed.DEFAULT_SIZE,
    seed: typed.typedWhole(textOf("model-seed"), "/seed"),
    quantiles: percents?.map((value) => tidy(value / 100)),
    thresholds: typed.typedList(textOf("thresholds"), "/thresholds"),
    ...typed.typedObject(textOf("model-other"), "/other"),
  });
}

const sampling = ({ quantiles, thresholds, sensitivity, ...request }) => request;

// The lines without comments or quoted text's brackets, each joined to those that it goes on in.
function statements(lines) {
  const joined = [];
  let depth = 0;
  for (const line of lines) {
    const text = line
      .replace(/"[^"]*"|'[^']*'/g, (quoted) => quoted.replace(/[#()[\]]/g, " "))
      .split("#")[0];
    joined.push(depth > 0 ? `${joined.pop()} ${text}` : text);
    depth += text.split(/[([]/).length - text.split(/[)\]]/).length;
  }
  return joined;
}

// The columns that depend on others, last first. Outputs are those computed or used by no other line.
function dependentsOf(lines) {
  const parts = statements(lines).map((line) =>
    line.match(/^\s*([\p{L}\w\s,]+?)\s*([~=])(?!=)(.*)/u),
  );
  const defined = parts.filter(Boolean).map(([, names, sign, rest]) => ({
    names: names.split(/\s*,\s*/),
    isComputed: sign === "=",
    uses: rest.match(/[\p{L}\w]+/gu) ?? [],
  }));
  const names = new Set(defined.flatMap((line) => line.names));
  const used = new Set(defined.flatMap((line) => line.uses));
  return defined
    .filter((line) => line.uses.some((name) => names.has(name)))
    .flatMap((line) =>
      line.names.map((name) => ({ name, isOutput: line.isComputed || !used.has(name) })),
    )
    .reverse();
}

// The output whose sensitivity the shown code asks for, while the lines stay as they were.
let explained = {};

async function explain(request, name, place, signal) {
  const n = Math.min(request.n, MOST_SENSITIVITY_ROWS);
  const params = { ...request.params, outputs: [name] };
  const asked = { ...sampling(request), params, n, sensitivity: name };
  const title = html("h3", {}, "Which inputs matter");
  setChildren(place, title, note("Working…"));
  try {
    const { sensitivity, warnings } = await json("summary", asked, signal);
    setChildren(
      place,
      title,
      sensitivity && sensitivityTable(sensitivity),
      n < request.n && note(`This is from ${count(n)} rows.`),
      warnings.filter((text) => /sensitiv|indices/i.test(text)).map((text) => note(text, "warn")),
    );
    return true;
  } catch (error) {
    setChildren(place, title, note(signal.aborted ? "Stopped." : error.message, "warn"));
    return ifRefused(error);
  }
}

async function run(request, { signal, show, work }) {
  const reply = await json("summary", request, signal);
  const seeded = { ...request, seed: reply.seed };
  const isStart = (!request.generator && !request.design) || request.n <= FIRST_ROWS;
  const short = { ...sampling(seeded), n: Math.min(FIRST_ROWS, request.n) };
  const first = isStart && (await json("sample", short, signal).catch(ifRefused));

  const groups = grouped(reply.columns);
  const varies = ({ name, column }) => column?.sd > 0 && !name.endsWith(".length");
  const dependents = dependentsOf(request.params.lines);
  const depends = ({ name }) =>
    name === request.sensitivity || dependents.some((each) => each.name === name);
  const outputs = dependents
    .filter(({ isOutput }) => isOutput)
    .map(({ name }) => groups.find((group) => group.name === name && varies(group)))
    .filter(Boolean);
  const others = groups.filter((group) => !outputs.includes(group));
  const places = new Map();
  const columnCard = (group) => {
    const { name, column, items } = group;
    if (!column) return card(name, itemsPlot(name, items));
    const isOutput = outputs.includes(group) || !outputs.length;
    const content = [
      columnPlot(name, column, isOutput),
      !column.counts && columnFigures(column, isOutput),
    ];
    if (!varies(group) || !depends(group)) return card(name, content);
    const ask = () => work((stop) => explain(seeded, name, place, stop));
    const place = html(
      "div",
      { class: "sensitivity" },
      button("Which inputs matter?", ask, "link"),
    );
    places.set(name, place);
    return outputs.includes(group)
      ? fullCard(name, html("div", { class: "halves" }, html("div", {}, content), place))
      : card(name, content, place);
  };
  const shown = [...outputs, ...others].slice(0, MOST_CARDS);
  show(reply.seed, [
    banner(
      `${counted(reply.n, "row")} of ${counted(groups.length, "column")}`,
      reply.warnings,
      note(`Drawn on ${reply.generator}, with seed ${reply.seed}`),
      groups.length > shown.length &&
        note(`${MOST_CARDS} columns are shown. Name others under More options.`),
    ),
    html("div", { class: "full columns" }, shown.map(columnCard)),
    first?.values?.length > 0 && fullCard("The first rows", rowsTable(first.values)),
  ]);
  const names = outputs.slice(0, MOST_EXPLAINED).map(({ name }) => name);
  if (places.has(request.sensitivity) && !names.includes(request.sensitivity))
    names.unshift(request.sensitivity);
  for (const name of names) {
    const isFound = await explain(seeded, name, places.get(name), signal);
    if (isFound && name === names[0]) explained = { name, params: JSON.stringify(request.params) };
  }
}

export const modelView = {
  action: "Run the model",
  form: { fill, read },
  run,
  calls(request) {
    const isExplained = explained.params === JSON.stringify(request.params);
    const sensitivity = request.sensitivity ?? (isExplained ? explained.name : null);
    return [{ route: "summary", body: typed.withoutEmpty({ ...request, sensitivity }) }];
  },
  sampling,
};
