// What each reply looks like.

import { figure, html } from "./dom.js";
import { latticePlot } from "./lattice.js";
import { histogramPlot, quantilePlot } from "./plots.js";

const words = (name) => name.replaceAll("_", " ");
const count = (n) => n.toLocaleString("en");
const rounded = (_, value) => (typeof value === "number" ? Number(value.toPrecision(5)) : value);
const note = (text, style = "") => html("p", { class: `note ${style}` }, text.replaceAll("`", ""));
const card = (title, ...content) =>
  html("section", { class: "card" }, html("h2", {}, title), ...content);

function table(headings, rows) {
  const row = (tag) => (cells) =>
    html(
      "tr",
      {},
      cells.map((cell) => html(tag, {}, cell)),
    );
  const content = html(
    "table",
    {},
    html("thead", {}, row("th")(headings)),
    html("tbody", {}, rows.map(row("td"))),
  );
  return html("div", { class: "scroll" }, content);
}

function mark(passed, extra = "") {
  const [style, text] =
    passed == null ? ["warn", "not tested"] : passed ? ["good", "passed"] : ["bad", "failed"];
  return html("span", { class: `${style} ${extra}` }, text);
}

function banner(reply, title, ...content) {
  return html(
    "section",
    { class: "card full verdict" },
    html("h2", {}, title, mark(reply.passed, "badge")),
    ...content,
    reply.warnings.map((warning) => note(warning, "warn")),
  );
}

function testsCard(reply) {
  const named = (test) => words(test.name) + (test.subject ? ` (${test.subject})` : "");
  const rows = reply.tests.map((test) => [
    named(test),
    figure(test.statistic),
    figure(test.p_value, 3),
    mark(test.passed),
  ]);
  return card(
    `Tests, at level ${reply.alpha} together`,
    rows.length > 0 && table(["Test", "Statistic", "p", "Verdict"], rows),
    reply.skipped.map((test) => note(`Skipped ${named(test)}: ${test.reason}`)),
    reply.notes.map((text) => note(text)),
  );
}

function costCard({ efficiency, moments }) {
  const measures = Object.entries({ ...efficiency, ...moments }).filter(
    ([name, measure]) =>
      measure?.observed != null && (measure.observed || measure.expected || !(name in efficiency)),
  );
  return card(
    "Observed against theory",
    table(
      ["", "Observed", "Theory"],
      measures.map(([name, { observed, expected }]) => [
        words(name).replace(" per variate", ""),
        figure(observed),
        figure(expected),
      ]),
    ),
    note(
      `Counts are for one variate, which took ${figure(efficiency.nanoseconds_per_variate, 3)} ns.`,
    ),
  );
}

export function sampleView(reply, firstValues) {
  const exactness = reply.exact ? "exact" : `error at most ${figure(reply.error_bound, 3)}`;
  const found = Object.entries(reply.details).map(
    ([name, value]) => `${words(name)}: ${JSON.stringify(value, rounded)}`,
  );
  const about = reply.plotted ? ` of ${reply.plotted}` : "";
  return [
    banner(
      reply,
      `${count(reply.n)} × ${reply.distribution}`,
      note(`${reply.method} (${exactness}) on ${reply.generator}, seed ${reply.seed}`),
      firstValues &&
        html(
          "p",
          { class: "note values" },
          firstValues.map((value) => JSON.stringify(value)).join("  "),
        ),
      found.length > 0 && note(found.join("; "), "values"),
    ),
    reply.histogram && card(`Histogram${about}`, histogramPlot(reply.histogram, reply.curves)),
    reply.qq && card(`Q-Q plot${about}`, quantilePlot(reply.qq)),
    testsCard(reply),
    costCard(reply),
  ];
}

export function comparisonView(reply, chooseMethod) {
  const times = reply.methods.map((row) => row.nanoseconds_per_variate).filter(Boolean);
  const scale = {
    min: Math.log(Math.min(...times) / 2),
    max: Math.log(Math.max(...times)),
    "aria-hidden": true,
  };
  const timed = (time) =>
    time
      ? [figure(Number(time.toPrecision(3))), html("meter", { ...scale, value: Math.log(time) })]
      : "–";
  const rows = reply.methods.map((row) => [
    html("button", { onclick: () => chooseMethod(row.method) }, row.method),
    mark(row.passed),
    row.exact ? "exact" : "approximate",
    figure(row.acceptance_rate),
    figure(row.setup_seconds && row.setup_seconds * 1000, 3),
    timed(row.nanoseconds_per_variate),
  ]);
  const section = card(
    `Methods for ${reply.distribution}, ${count(reply.n)} variates each`,
    table(
      ["Method", "Fit", "Exactness", "Acceptance", "Set-up, ms", "ns a variate (log scale)"],
      rows,
    ),
    reply.methods.filter((row) => row.reason).map((row) => note(`${row.method}: ${row.reason}`)),
  );
  section.classList.add("full");
  return [section];
}

export function generatorView(reply) {
  const spectral = reply.congruence?.spectral ?? [];
  const rows = spectral.map((row) => [
    row.dimension,
    figure(row.distance, 3),
    figure(row.merit, 3),
  ]);
  return [
    banner(
      reply,
      `${count(reply.n)} uniforms from ${reply.generator}`,
      note(`Seed ${reply.seed}. ${reply.congruence?.period_note ?? ""}`),
      reply.cycle && note(`The output repeats every ${count(reply.cycle.length)} values.`, "bad"),
    ),
    card(
      "Successive triples",
      latticePlot(reply.lattice, spectral.find((row) => row.dimension === 3)?.normal),
    ),
    html(
      "div",
      {},
      testsCard(reply),
      rows.length > 0 && card("Spectral test", table(["Dimension", "Widest gap", "Merit"], rows)),
    ),
  ];
}
