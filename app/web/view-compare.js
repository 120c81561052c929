// Every method of a distribution, timed and tested. Each is a request, so rows show as they come.

import { ifRefused, json, Problem } from "./api.js";
import { entryOf } from "./catalogue.js";
import { html } from "./dom.js";
import * as form from "./form.js";
import { count, figure, parameterList, percent } from "./format.js";
import { button, fullCard, mark, note, table } from "./parts.js";

const ROUTE = "diagnostics/compare";
const ALPHA = 0.01;
const TRIAL_SIZE = 2000;
// A method is slow if a variate takes this long, and the whole sample that long.
const [SLOW_NANOSECONDS, LONG_NANOSECONDS] = [5000, 5e8];
const HEADINGS = [
  "Method",
  "ns a variate",
  ["", "gauge roomy"],
  "Tests",
  ["Exactness", "roomy"],
  ["Accepted", "roomy"],
  ["Set-up, ms", "roomy"],
];

function comparisonCard(found, waiting, choose) {
  const times = found.methods.map((row) => row.nanoseconds_per_variate).filter(Boolean);
  const scale = { min: Math.log(Math.min(...times) / 2), max: Math.log(Math.max(...times)) };
  const rows = found.methods.map(({ nanoseconds_per_variate: time, ...row }) => [
    button(row.method, () => choose(row.method), "link"),
    figure(time && Number(time.toPrecision(3))),
    time && html("meter", { ...scale, value: Math.log(time), "aria-hidden": true }),
    mark(row.passed),
    row.exact ? "exact" : "approximate",
    row.acceptance_rate === null ? "–" : percent(row.acceptance_rate),
    figure(row.setup_seconds && row.setup_seconds * 1000, 2),
  ]);
  return fullCard(
    `Methods for ${found.distribution}, on ${count(found.n)} variates`,
    html("p", { class: "reading" }, parameterList(found.params)),
    table(HEADINGS, rows),
    waiting.length > 0 && note(`Not yet run: ${waiting.join(", ")}.`, "waiting"),
    note(
      "Times are on a log scale, and depend on the server's load. Choose a method to draw with it.",
    ),
    found.methods.filter((row) => row.reason).map((row) => note(`${row.method}: ${row.reason}`)),
    found.inapplicable.length > 0 &&
      html(
        "details",
        {},
        html("summary", {}, `Methods that don't apply here (${found.inapplicable.length})`),
        found.inapplicable.map((row) => note(`${row.method}: ${row.reason}`)),
      ),
  );
}

// A truncated distribution has methods of its own, which a comparison of two values names.
async function methodsFor(request, { distribution, truncate }, signal) {
  if (!truncate) return (await entryOf(distribution)).methods.map(({ name }) => name);
  const { methods, inapplicable } = await json(ROUTE, { ...request, n: 2 }, signal);
  return [...methods, ...inapplicable].map(({ method }) => method);
}

// A short trial comes first, so that one slow method does not hold up the rest.
async function compareOne(request, signal) {
  if (request.n <= 5 * TRIAL_SIZE) return json(ROUTE, request, signal);
  const trial = await json(ROUTE, { ...request, n: TRIAL_SIZE }, signal);
  const [row] = trial.methods;
  if (!row?.nanoseconds_per_variate) return trial;
  const time = row.nanoseconds_per_variate;
  if (time < SLOW_NANOSECONDS || time * request.n < LONG_NANOSECONDS)
    return json(ROUTE, request, signal);
  row.reason ??= `It is slow, so it was timed and tested on ${count(row.n)} variates.`;
  return trial;
}

async function run(request, { signal, show, open }) {
  const choose = (method) =>
    open("sample", {
      ...request,
      method,
      options: method === request.method ? request.options : {},
    });
  // An empty sample tells how the request is read, and settles the seed.
  const start = await json("sample", { ...request, n: 0 }, signal).catch(ifRefused);
  if (!start) {
    const whole = await json(ROUTE, request, signal);
    return show(whole.seed, comparisonCard(whole, [], choose));
  }
  const waiting = [...new Set([start.method, ...(await methodsFor(request, start, signal))])];
  const each = { ...request, seed: start.seed, alpha: ALPHA / waiting.length };
  const found = { ...start, n: request.n, methods: [], inapplicable: [] };
  const update = () => show(start.seed, comparisonCard(found, waiting, choose));
  update();
  while (waiting.length) {
    const [method] = waiting;
    try {
      const reply = await compareOne({ ...each, methods: [method] }, signal);
      found.methods.push(...reply.methods);
      found.inapplicable.push(...reply.inapplicable);
    } catch (error) {
      if (!(error instanceof Problem && error.isAbout("methods"))) throw error;
      found.inapplicable.push({ method, reason: error.message });
    }
    waiting.shift();
    update();
  }
}

export const compareView = {
  action: "Compare",
  form,
  run,
  calls: (request) => [{ route: ROUTE, body: request }],
};
