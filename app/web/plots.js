// The histogram and the Q-Q plot, as SVG.

import { figure, html, svg } from "./dom.js";

const MARGIN = { left: 46, right: 14, top: 10, bottom: 24 };
const HEIGHT = 270;
// An envelope may be far above the density, or unbounded. It is cut off at this many times the bars.
const MOST_HEADROOM = 2;

function ticks(low, high, count) {
  const rough = high / count - low / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.8);
  const first = Math.ceil(low / step);
  const marks = Array.from({ length: 2 * count }, (_, index) => (first + index) * step).filter(
    (mark) => mark <= high,
  );
  const digits = Math.min(15, Math.max(4, Math.ceil(Math.log10(Math.max(-low, high) / step)) + 2));
  return marks.map((mark) => [mark, figure(mark, digits)]);
}

function frame(
  label,
  width,
  [left, right],
  [bottom, top],
  xTicks = ticks(left, right, Math.round(width / 95)),
) {
  const share = (value, low, high) =>
    high > low ? (value / 2 - low / 2) / (high / 2 - low / 2) : 0.5;
  const x = (value) =>
    MARGIN.left + share(value, left, right) * (width - MARGIN.left - MARGIN.right);
  const y = (value) =>
    HEIGHT -
    MARGIN.bottom -
    Math.min(1.1, share(value, bottom, top)) * (HEIGHT - MARGIN.top - MARGIN.bottom);
  const plot = svg("svg", { viewBox: `0 0 ${width} ${HEIGHT}`, role: "img", "aria-label": label });
  for (const [mark, text] of ticks(bottom, top, 5)) {
    plot.append(
      svg("line", {
        class: "grid",
        x1: MARGIN.left,
        x2: width - MARGIN.right,
        y1: y(mark),
        y2: y(mark),
      }),
      svg("text", { x: MARGIN.left - 6, y: y(mark) + 4, "text-anchor": "end" }, text),
    );
  }
  for (const [mark, text] of xTicks) {
    plot.append(svg("text", { x: x(mark), y: HEIGHT - 6, "text-anchor": "middle" }, text));
  }
  return { plot, x, y };
}

function bar({ x, y }, from, to, height) {
  const width = Math.max(0.5, x(to) - x(from) - 1);
  return svg("rect", { class: "bar", x: x(from), width, y: y(height), height: y(0) - y(height) });
}

function path({ x, y }, xs, ys, style) {
  const steps = ys.map((value, at) =>
    value == null ? "" : `${ys[at - 1] == null ? "M" : "L"}${x(xs[at])} ${y(Math.max(0, value))}`,
  );
  return svg("path", { class: `line ${style}`, d: steps.join("") });
}

const legend = (names) =>
  html(
    "div",
    { class: "legend" },
    html("span", { class: "sample" }, "sample"),
    names.map((name, index) =>
      html("span", { class: `series-${index % 4}` }, name.replaceAll("_", " ")),
    ),
  );

const plotWidth = (wanted) => Math.min(wanted, document.documentElement.clientWidth - 54);

function densityPlot({ edges, observed }, curves) {
  const lines = curves?.lines ?? [];
  const tallest = Math.max(...observed);
  const top = Math.min(
    MOST_HEADROOM * tallest,
    Math.max(tallest, ...lines.flatMap((line) => line.y)),
  );
  const axes = frame(
    "Histogram under the true density",
    plotWidth(520),
    [edges[0], edges.at(-1)],
    [0, top * 1.04],
  );
  axes.plot.append(
    ...observed.map((height, at) => bar(axes, edges[at], edges[at + 1], height)),
    ...lines.map((line, index) => path(axes, curves.x, line.y, `series-${index % 4}`)).reverse(),
  );
  return [axes.plot, legend(lines.map((line) => line.name))];
}

function massPlot({ values, observed, expected }) {
  const width = plotWidth(520);
  const labels = values.map((value, at) => [at, figure(value, 6).slice(0, 16)]);
  const every = Math.ceil(
    (values.length * (14 + 7 * Math.max(...labels.map(([, text]) => text.length)))) / (width - 60),
  );
  const top = 1.06 * Math.max(...observed, ...(expected ?? []));
  const shown = labels.filter((_, at) => at % every === 0);
  const axes = frame(
    "Frequencies and true masses",
    width,
    [-0.5, values.length - 0.5],
    [0, top],
    shown,
  );
  axes.plot.append(
    ...observed.map((height, at) => bar(axes, at - 0.42, at + 0.42, height)),
    ...(expected ?? []).map((mass, at) =>
      path(axes, [at - 0.42, at + 0.42], [mass, mass], "series-0"),
    ),
  );
  return [axes.plot, legend(expected ? ["true mass"] : [])];
}

export const histogramPlot = (histogram, curves) =>
  histogram.kind === "density" ? densityPlot(histogram, curves) : massPlot(histogram);

export function quantilePlot({ theoretical, sample }) {
  const range = [Math.min(...theoretical, ...sample), Math.max(...theoretical, ...sample)];
  const { plot, x, y } = frame("Q-Q plot", plotWidth(335), range, range);
  plot.append(
    svg("line", {
      class: "line diagonal",
      x1: x(range[0]),
      y1: y(range[0]),
      x2: x(range[1]),
      y2: y(range[1]),
    }),
    ...sample.map((value, at) =>
      svg("circle", { class: "dot", cx: x(theoretical[at]), cy: y(value), r: 1.8 }),
    ),
  );
  return [plot, html("div", { class: "legend" }, "Sample quantiles against the distribution's")];
}
