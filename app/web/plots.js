// Plots of single values: histograms and Q-Q plots.

import { bar, chart, dots, extent, legend, line, series } from "./axes.js";
import { svg } from "./dom.js";
import { figure, words } from "./format.js";

// An envelope may be far above the density, or unbounded. It is cut off at this many times the bars.
const MOST_HEADROOM = 1.6;

// Upright lines, each [value, text]. One that would crowd the last is left out.
function markers(scales, marks, top) {
  let taken = -Infinity;
  return marks.map(([value, text]) => {
    const x = scales.x(value);
    if (Math.abs(x - taken) < 36) return null;
    taken = x;
    return [
      line(scales, [value, value], [0, 0.93 * top], "marker"),
      svg("text", { x, y: scales.y(top) + 8, "text-anchor": "middle" }, text),
    ];
  });
}

// Bars between `edges`, under any curves, each of which has a `name`, `x` and `y`.
export function binnedPlot(
  edges,
  heights,
  { of, up = "Density", bars, curves = [], marks = [], height },
) {
  const tallest = Math.max(...heights);
  const highest = Math.max(tallest, ...curves.flatMap((curve) => curve.y));
  const axes = {
    x: {
      label: of,
      range: [edges[0], edges.at(-1)],
      whole: edges.every((edge) => Math.abs(edge % 1) === 0.5),
    },
    y: {
      label: up,
      range: [0, (marks.length ? 1.14 : 1.04) * Math.min(MOST_HEADROOM * tallest, highest) || 1],
    },
    height,
  };
  const styleOf = (curve, index) => curve.style ?? series(index);
  return [
    chart(`Histogram of ${of}`, axes, (scales) => [
      heights.map((value, at) => bar(scales, edges[at], edges[at + 1], value)),
      curves.map((curve, at) => line(scales, curve.x, curve.y, styleOf(curve, at))).reverse(),
      markers(scales, marks, axes.y.range[1]),
    ]),
    curves.length > 0 &&
      legend([[bars, "bars"], ...curves.map((curve, at) => [curve.name, styleOf(curve, at)])]),
  ];
}

// A bar for each value or label, with a line where theory puts it.
export function massPlot({ values, observed, expected }, of, height) {
  const axes = {
    x: {
      label: of,
      range: [-0.5, values.length - 0.5],
      names: values.map((value) => figure(value, 6)),
    },
    y: { label: "Share", range: [0, 1.06 * Math.max(...observed, ...(expected ?? []))] },
    height,
  };
  return [
    chart(`Frequencies of ${of}`, axes, (scales) => [
      observed.map((share, at) => bar(scales, at - 0.42, at + 0.42, share)),
      expected?.map((mass, at) => line(scales, [at - 0.42, at + 0.42], [mass, mass], series(0))),
    ]),
    expected &&
      legend([
        ["sample", "bars"],
        ["true mass", series(0)],
      ]),
  ];
}

export function histogramPlot(histogram, curves, of) {
  if (histogram.kind !== "density") return massPlot(histogram, of);
  const lines = curves?.lines.map(({ name, y }) => ({ name: words(name), x: curves.x, y }));
  return binnedPlot(histogram.edges, histogram.observed, { of, bars: "sample", curves: lines });
}

export function quantilePlot(theoretical, observed, { across, up, style, height }) {
  const range = extent([theoretical, observed]);
  const axes = { x: { label: across, range }, y: { label: up, range }, height };
  return chart("Q-Q plot", axes, (scales) => [
    line(scales, range, range, "diagonal"),
    dots(scales, theoretical, observed, style),
  ]);
}
