// What a fit found: the curves over the data, the ranking, and how the file was read.

import { series } from "./axes.js";
import { html, setChildren } from "./dom.js";
import { count, counted, figure, parameterList, pValue } from "./format.js";
import { actions, banner, button, facts, fullCard, mark, note, table } from "./parts.js";
import { binnedPlot, quantilePlot } from "./plots.js";

const FIRST_PLOTTED = 3;
const SEED = 1;
const KINDS = {
  empirical: "its own values, smoothed",
  categorical: "its labels' shares",
  constant: "a constant",
  row_number: "the row's number",
};
const DELIMITERS = { ",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces" };

function readingCard({ file, notes, n, censored }, optionButtons) {
  const found = [
    ["Format", [...file.packaging, file.format].join(", ")],
    ["Sheet", file.sheet],
    ["Column", file.column],
    ["Values used", count(n)],
    ["Only bounds", censored && count(censored)],
    ["Lines", file.first_line && `${count(file.first_line)} to ${count(file.last_line)}`],
    ["Header", file.header_line && `line ${file.header_line}`],
    ["Separator", DELIMITERS[file.delimiter] ?? file.delimiter],
    ["Decimal mark", { ".": "point", ",": "comma" }[file.decimal]],
    ["Encoding", file.encoding !== "binary" && file.encoding],
    ["Skipped", `${counted(file.skipped_cells, "cell")}, ${counted(file.skipped_lines, "line")}`],
  ];
  return fullCard(
    "What was read",
    facts(
      found.filter(([, value]) => value),
      "plain",
    ),
    notes.map((text) => html("div", { class: "doubt" }, note(text, "warn"), optionButtons(text))),
  );
}

function fitsCards({ fits, not_fitted, histogram, file }, open) {
  const plotted = new Set(fits.slice(0, FIRST_PLOTTED));
  const [curves, quantiles] = [html("div"), html("div", { class: "multiples" })];
  function plot() {
    const shown = fits.filter((fit) => plotted.has(fit));
    const options = {
      of: file.column ?? "Value",
      bars: "data",
      curves: shown.map((fit) => ({ name: fit.distribution, ...fit.density })),
    };
    setChildren(curves, histogram && binnedPlot(histogram.edges, histogram.density, options));
    setChildren(
      quantiles,
      shown.map(({ distribution, qq }, at) =>
        quantilePlot(qq.theoretical, qq.observed, {
          across: `Quantiles of ${distribution}`,
          up: "Quantiles of the data",
          style: series(at),
          height: 200,
        }),
      ),
    );
  }
  plot();
  const toggle = (fit) =>
    html("input", {
      type: "checkbox",
      checked: plotted.has(fit) ? "" : null,
      onchange: () => plot(plotted.delete(fit) || plotted.add(fit)),
    });
  const estimate = (fit, [name, value]) =>
    html(
      "span",
      { class: "estimate" },
      `${name} = ${figure(value)}`,
      fit.standard_errors[name] != null &&
        html("small", {}, ` ± ${figure(fit.standard_errors[name], 2)}`),
    );
  const rows = fits.map((fit) => [
    html("label", { class: "check" }, toggle(fit), fit.distribution),
    Object.entries(fit.params).map((entry) => estimate(fit, entry)),
    (fit.aic - fits[0].aic).toFixed(1),
    pValue(fit.p_value),
    html(
      "button",
      {
        class: "link",
        "aria-label": `Sample ${fit.distribution}`,
        onclick: () => open("sample", { distribution: fit.call, seed: SEED }),
      },
      "Sample",
    ),
  ]);
  const remarks = [
    ...fits.flatMap((fit) =>
      [...fit.warnings, fit.p_value_reason]
        .filter(Boolean)
        .map((text) => `${fit.distribution}: ${text}`),
    ),
    ...not_fitted.map(({ distribution, reason }) => `${distribution} was not fitted. ${reason}`),
  ].map((text) => note(text));
  if (!fits.length) return fullCard("Why not", remarks);
  return [
    fullCard("The fits over the data", curves),
    fullCard("Q-Q plots", quantiles, note("A good fit's points lie along the diagonal.")),
    fullCard(
      "Ranking",
      table(["Plot", ["Parameters", "roomy text"], "ΔAIC", "p-value", ""], rows),
      note(
        "ΔAIC is how far a fit is behind the best: under 2 means little. A small p-value says that the family is wrong.",
      ),
      remarks.length > 0 &&
        html("details", {}, html("summary", {}, counted(remarks.length, "remark")), remarks),
    ),
  ];
}

function tableCards({ columns, model }) {
  const rows = columns.map(({ column, name, kind, distribution, p_value, n }) => [
    column === name ? name : `${column} (as ${name})`,
    KINDS[kind] ?? distribution,
    pValue(p_value),
    count(n),
  ]);
  return [
    fullCard("Columns", table(["Column", ["Drawn from", "text"], "p-value", "Values"], rows)),
    model &&
      fullCard("The model", html("pre", { tabindex: 0 }, [model.params.lines].flat().join("\n"))),
  ];
}

// The best fit as a model, whose one column is named after the file's if that makes a name.
function asModel({ model, fits, file }) {
  if (model.distribution === "model") return model;
  const isName =
    /^[a-z]\w*$/i.test(file.column ?? "") && !/^(and|or|not|row|given)$/.test(file.column);
  return { params: { lines: [`${isName ? file.column : "value"} ~ ${fits[0].call}`] } };
}

export function fitCards(reply, source, { open, optionButtons }) {
  const [best] = reply.fits;
  const verdict = mark(reply.fits_well, "badge", ["fits well", "fits badly", "not tested"]);
  const title = reply.columns
    ? `A model of ${counted(reply.columns.length, "column")}`
    : best
      ? [`Best fit: ${best.distribution}`, verdict]
      : "Nothing could be fitted";
  const origin = source.drawn
    ? `, example data drawn by this service with seed ${source.drawn.seed}`
    : "";
  const subject = reply.columns ? "the model" : "the best";
  const reading = readingCard(reply, optionButtons);
  // A doubt about the reading comes before what rests on it.
  const hasDoubts = reply.notes.length > 0;
  return [
    banner(
      title,
      [...reply.warnings, ...(best?.warnings ?? [])],
      best && html("p", { class: "reading" }, parameterList(best.params)),
      note(`From ${counted(reply.n, reply.columns ? "row" : "value")} of ${source.name}${origin}.`),
      reply.model &&
        actions(
          button(
            `Sample ${subject}`,
            () => open("sample", { ...reply.model, seed: SEED }),
            "accent",
          ),
          button(`Summarise ${subject}`, () => open("model", { ...asModel(reply), seed: SEED })),
        ),
    ),
    hasDoubts && reading,
    reply.columns ? tableCards(reply) : fitsCards(reply, open),
    !hasDoubts && reading,
  ];
}
