// The columns of a summary, and the sensitivity of one of them.

import { chart, extent, legend, line, series } from "./axes.js";
import { html, svg } from "./dom.js";
import { counted, digitsFor, figure, percent } from "./format.js";
import { facts, note, table } from "./parts.js";
import { binnedPlot, massPlot } from "./plots.js";
import { matrixTable } from "./shapes.js";

const MOST_LABELS = 30;
const MOST_INPUTS = 12;
const HEIGHT = 180;
const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);

// Thresholds apply to every column, so an input shows only those that are within its range.
export function columnFigures(column, isOutput = true) {
  const { mean, mean_error, sd, min, max, quantiles, exceedance } = column;
  const shown = (value) => figure(value, digitsFor(mean, sd));
  const error = mean_error > 0 && html("small", {}, ` ± ${figure(mean_error, 2)}`);
  const isInRange = ({ threshold }) => min <= threshold && threshold < max;
  return [
    facts([
      ["Mean", [shown(mean), error]],
      ["Standard deviation", figure(sd)],
      ...exceedance
        .filter((each) => isOutput || isInRange(each))
        .map(({ threshold, probability }) => [
          `Above ${figure(threshold, 8)}`,
          percent(probability),
        ]),
    ]),
    quantiles.length > 0 &&
      facts(
        [
          ["Least", shown(min)],
          ...quantiles.map(({ p, value }) => [p === 0.5 ? "Median" : percent(p, 8), shown(value)]),
          ["Greatest", shown(max)],
        ],
        "percentiles",
      ),
  ];
}

export function columnPlot(name, column, isOutput) {
  if (column.counts) {
    const counts = Object.entries(column.counts).sort((a, b) => b[1] - a[1]);
    const n = sum(counts.map(([, times]) => times)) + column.others;
    const common = counts.slice(0, MOST_LABELS);
    const bars = {
      values: common.map(([label]) => label),
      observed: common.map(([, times]) => times / n),
    };
    return [
      massPlot(bars, name, HEIGHT),
      facts(
        common.slice(0, 8).map(([label, times]) => [label, percent(times / n)]),
        "percentiles",
      ),
      counts.length > common.length && note(`These are the ${MOST_LABELS} commonest labels.`),
    ];
  }
  if (!column.histogram) return column.null_reasons.map((reason) => note(reason));
  const { edges, counts, below, above } = column.histogram;
  const n = sum(counts) + below + above;
  const shares = counts.map((times) => times / n);
  const marks = isOutput ? column.quantiles.map(({ p, value }) => [value, percent(p, 8)]) : [];
  return [
    binnedPlot(edges, shares, { of: name, up: "Share", height: isOutput ? 250 : HEIGHT, marks }),
    below + above > 0 && note(`The plot leaves out ${counted(below + above, "far value")}.`),
  ];
}

// The items of a list or a matrix, which a summary has as columns of their own, go together again.
export function grouped(columns) {
  const groups = new Map();
  for (const [key, column] of Object.entries(columns)) {
    const [, name = key, place] = key.match(/^(.*)\[([\d,]+)\]$/) ?? [];
    if (!groups.has(name)) groups.set(name, { name, column: place ? null : column, items: [] });
    if (place) groups.get(name).items.push({ ...column, place: place.split(",").map(Number) });
  }
  return [...groups.values()];
}

// A list's percentiles item by item, as bands, or a matrix's means.
export function itemsPlot(name, items, axis = { label: "Item", whole: true }) {
  if (items[0].counts) return note("This is a list of labels. The first rows show some.");
  if (items[0].place.length > 1) {
    const means = [];
    for (const { place, mean } of items) (means[place[0]] ??= [])[place[1]] = mean;
    return [matrixTable(means), note("The mean of each item.")];
  }
  const places = axis.places ?? items.map(({ place }) => place[0]);
  const levels = items[0].quantiles
    .map(({ p }, at) => ({ p, values: items.map(({ quantiles }) => quantiles[at].value) }))
    .sort((a, b) => a.p - b.p);
  const means = items.map(({ mean }) => mean);
  const bands = levels.slice(0, levels.length >> 1).map((low, at) => [low, levels.at(-1 - at)]);
  const axes = {
    x: { ...axis, range: extent(places) },
    y: { label: name, range: extent([means, ...levels.map(({ values }) => values)]) },
    height: 220,
  };
  const edge = ({ x, y }, { values }) => values.map((value, at) => `${x(places[at])},${y(value)}`);
  const spans = bands.map(([low, high]) => `${percent(low.p, 8)} to ${percent(high.p, 8)}`);
  return [
    chart(`Percentiles of ${name}`, axes, (scales) => [
      bands.map(([low, high]) =>
        svg("polygon", {
          class: "band",
          points: [...edge(scales, low), ...edge(scales, high).reverse()].join(" "),
        }),
      ),
      line(scales, places, means, series(0)),
    ]),
    legend([["mean", series(0)], ...(spans.length ? [[spans.join(", "), "bars"]] : [])]),
  ];
}

export function sensitivityTable(indices) {
  if (!indices.length) return note("It depends on no random input.");
  // An estimate may fall a little outside 0 to 1, by its error.
  const within = (share) => Math.min(1, Math.max(0, share));
  const shown = (share) => (share == null ? "–" : `${Math.round(100 * within(share))}%`);
  const rows = indices
    .toSorted((a, b) => b.total - a.total)
    .slice(0, MOST_INPUTS)
    .map(({ name, first_order, total }) => [
      name,
      html("meter", { value: within(total), "aria-hidden": true }),
      shown(first_order),
      shown(total),
    ]);
  const error = Math.max(...indices.flatMap((each) => [each.first_order_error, each.total_error]));
  return [
    table(["Input", ["", "gauge"], "Alone", "In all"], rows),
    note(
      "Each input's share of the variance: alone, and with its interactions (Sobol indices)." +
        (error > 0 ? ` The standard error is at most ${percent(error, 1)}.` : "") +
        (indices.length > rows.length ? ` ${indices.length - rows.length} more matter less.` : ""),
    ),
  ];
}
