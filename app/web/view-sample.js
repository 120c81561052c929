// Drawing from one distribution: the values, their plots and the tests of them.

import { ifRefused, json, Problem } from "./api.js";
import { columnFigures, columnPlot, itemsPlot } from "./columns.js";
import { html } from "./dom.js";
import * as form from "./form.js";
import { count, described, digitsFor, figure, parameterList, range, words } from "./format.js";
import {
  banner,
  button,
  capitalised,
  card,
  fullCard,
  mark,
  note,
  table,
  testsCard,
} from "./parts.js";
import { histogramPlot, quantilePlot } from "./plots.js";
import { shapeCards, shapeOf, timesOf } from "./shapes.js";
import { fileCall } from "./takeaway.js";

const FIRST_VALUES = 30;
const SCATTERED_VECTORS = 1500;
const WIDEST_SCATTERED = 50;
// The most that the code asks for as JSON: of single values, and of what may be long lists.
const [MOST_VALUES_IN_JSON, MOST_LISTS_IN_JSON] = [100000, 10];
// What is left of 0 when theory's figure is a numerical integral, relative to its scale.
const ROUNDING = 1e-9;

function costCard({ efficiency, moments, plotted }) {
  const sd = Math.sqrt(moments?.variance.expected ?? moments?.variance.observed);
  const scales = { mean: sd, skewness: 1, excess_kurtosis: 1 };
  const row = (label, name, { observed, expected }) => [
    label,
    ...[observed, expected].map((value) =>
      figure(
        value !== null && Math.abs(value) < ROUNDING * scales[name] ? 0 : value,
        name === "mean" ? digitsFor(observed, sd) : 4,
      ),
    ),
  ];
  const rows = (measures, wanted) =>
    Object.entries(measures ?? {})
      .filter(([, measure]) => measure?.observed != null && wanted(measure))
      .map(([name, measure]) =>
        row(capitalised(words(name).replace(" per variate", "")), name, measure),
      );
  return card(
    "Observed against theory",
    moments &&
      table(
        [plotted ? `Of ${plotted}` : "Moment", "Observed", "Theory"],
        rows(moments, () => true),
      ),
    table(
      ["Cost of a variate", "Observed", "Theory"],
      rows(efficiency, ({ observed, expected }) => observed || expected),
    ),
    note(`A variate took ${figure(efficiency.nanoseconds_per_variate, 3)} ns.`),
  );
}

function testedCards(reply) {
  const about = reply.plotted ? ` of ${reply.plotted}` : "";
  const of = capitalised(reply.plotted ?? "value");
  const labels = { across: "The distribution's quantiles", up: "The sample's quantiles" };
  return [
    reply.histogram &&
      (reply.qq ? card : fullCard)(
        `Histogram${about}`,
        histogramPlot(reply.histogram, reply.curves, of),
      ),
    reply.qq &&
      card(`Q-Q plot${about}`, quantilePlot(reply.qq.theoretical, reply.qq.sample, labels)),
  ];
}

function detailsOf({ details }) {
  const rows = Object.entries(details)
    .filter(([, value]) => value !== null && value.length !== 0)
    .map(([name, value]) => [
      capitalised(words(name)),
      /support|range|domain/.test(name) && value.length === 2 && !Array.isArray(value[0])
        ? range(value)
        : described(value),
    ]);
  return (
    rows.length > 0 &&
    html(
      "details",
      {},
      html("summary", {}, "What the set-up found"),
      table(["Fact", "Value"], rows),
    )
  );
}

function heading(request, reply, values) {
  const untested = reply.tests?.length ? "partly tested" : "not tested";
  const exactness = reply.exact ? "exact" : `error at most ${figure(reply.error_bound, 3)}`;
  const reading = [
    reply.distribution !== "model" && parameterList(reply.params),
    reply.truncate && `truncated to the range ${range(reply.truncate)}`,
  ].filter(Boolean);
  const more = values?.length < request.n ? "  …" : "";
  return banner(
    [
      `${count(request.n)} × ${reply.distribution}`,
      mark(reply.passed, "badge", ["passed", "failed", untested]),
    ],
    reply.warnings,
    reading.length > 0 && html("p", { class: "reading" }, reading.join(", ")),
    note(`Drawn by ${reply.method} (${exactness}) on ${reply.generator}, with seed ${reply.seed}`),
    values && html("p", { class: `note values ${more && "cut"}` }, values.join("  ") + more),
    detailsOf(reply),
  );
}

// The tests of the whole sample, or of a smaller one if it is too large to hold.
async function test(request, signal) {
  if (request.n < 2) return { reason: "A test needs at least two values." };
  try {
    return { tested: await json("diagnostics", request, signal) };
  } catch (error) {
    if (!(error instanceof Problem) || error.suggestions.length) throw error;
    if (!error.type.endsWith("limit-exceeded")) throw error;
    if (!error.isAbout("n")) return { reason: error.message };
    return { tested: await json("diagnostics", { ...request, n: undefined }, signal) };
  }
}

async function firstValues(request, signal) {
  const first = (n) => json("sample", { ...request, n: Math.min(n, request.n) }, signal);
  const sample = await first(FIRST_VALUES).catch((error) => {
    if (!(error instanceof Problem && error.isAbout("n"))) throw error;
    // Lists of parameters are drawn whole or not at all, and very long variates one at a time.
    return first(error.type.endsWith("limit-exceeded") ? 1 : request.n);
  });
  const isScattered = shapeOf(sample) === "vector" && sample.values[0].length <= WIDEST_SCATTERED;
  return isScattered && sample.n < request.n ? first(SCATTERED_VECTORS) : sample;
}

const plotAndFigures = (name, column) =>
  html("div", {}, columnPlot(name, column, true), !column.counts && columnFigures(column));

// What to show of a summary's columns, for each shape of variate.
const SUMMARIES = {
  single: ([column]) => columnFigures(column),
  events: ([lengths]) => plotAndFigures("Events in a path", lengths),
  path(columns, sample) {
    const last = plotAndFigures("The last value", columns.at(-1));
    if (columns[0].counts || columns.length < 2) return last;
    const items = columns.map((column, at) => ({ ...column, place: [at] }));
    return html(
      "div",
      { class: "halves even" },
      html("div", {}, itemsPlot("Value", items, timesOf(sample))),
      last,
    );
  },
};

async function run(request, { signal, show, open }) {
  const { tested, reason } = await test(request, signal);
  const seeded = { ...request, seed: tested?.seed ?? request.seed };
  const sample = await firstValues(seeded, signal).catch((error) => {
    if (tested) return ifRefused(error);
    throw error;
  });
  const reply = tested ?? sample;
  const shape = sample?.values.length ? shapeOf(sample) : null;
  // Only with the default generator is a short sample sure to be the start of the long one.
  const startsAlike = !request.generator && !request.design;
  const isStart = startsAlike || sample?.n === request.n;
  const values = shape === "single" && isStart ? sample.values.slice(0, FIRST_VALUES) : null;
  const top = heading(request, reply, values);
  if (reason) top.append(note(reason));
  if (tested?.n < request.n) {
    const part = startsAlike ? "the first" : "another sample of";
    const size = `${part} ${count(tested.n)}`;
    top.append(
      note(
        `That is too many to test at once, so the plots and tests are of ${size}. Download gives them all.`,
      ),
    );
  }
  if (shape && shape !== "single" && !isStart)
    top.append(
      note(`The variates shown are another sample of ${count(sample.n)}, with the same seed.`),
    );
  if (shape === "row" && reply.distribution === "model")
    top.append(
      button("Summarise each column", () =>
        open("model", { ...seeded, distribution: "model", params: reply.params }),
      ),
    );

  const isSummarised = shape === "single" ? tested?.moments : request.n > 1 && shape in SUMMARIES;
  const summary = isSummarised && fullCard(`Summary of all ${count(request.n)}`);
  show(reply.seed, [
    top,
    shape && shapeCards(sample),
    // The plots of a path's first step, or of a count that the summary has, would add nothing.
    tested && !["path", "events"].includes(shape) && testedCards(tested),
    summary,
    tested && [testsCard(tested), costCard(tested)],
  ]);
  if (!summary) return;
  const content = await json("summary", seeded, signal).then(
    ({ columns, warnings }) => [
      SUMMARIES[shape](Object.values(columns), sample),
      warnings.filter((text) => !reply.warnings.includes(text)).map((text) => note(text, "warn")),
    ],
    (error) => note(signal.aborted ? "Stopped." : error.message, "warn"),
  );
  summary.append(html("div", {}, content));
}

export const sampleView = {
  action: "Draw",
  form,
  run,
  calls(request) {
    const most = form.givesSingleValues() ? MOST_VALUES_IN_JSON : MOST_LISTS_IN_JSON;
    return [request.n <= most ? { route: "sample", body: request } : fileCall(request)];
  },
  sampling: (request) => request,
};
