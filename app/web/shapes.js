// Pictures of variates that are more than one number: paths, event times, vectors and matrices.

import { chart, dots, extent, line, series } from "./axes.js";
import { html, svg } from "./dom.js";
import { count, figure } from "./format.js";
import { card, fullCard, note, rowsTable } from "./parts.js";

const MOST_EVENTS = 1500;
const MOST_MATRICES = 4;
const MOST_SIDE = 8;
const MOST_CHAINS = 5;

export function shapeOf({ values: [first], distribution, params }) {
  if (first === null || typeof first !== "object") return "single";
  if (!Array.isArray(first)) return "row";
  if (Array.isArray(first[0])) return "matrix";
  if (distribution.endsWith("_process") || !first.length) return "events";
  return "steps" in params || "times" in params ? "path" : "vector";
}

const firstOf = (values, noun) =>
  values.length === 1 ? `One ${noun}` : `${count(values.length)} ${noun}s`;

// Where a path's values are, along the axis that `label` names.
export function timesOf({ values: [first], params }) {
  const isTimed = params.times != null || params.horizon != null;
  const step = (params.horizon ?? first.length) / first.length;
  const places = params.times ?? first.map((_, at) => (at + 1) * step);
  return { places, label: isTimed ? "Time" : "Step", whole: !isTimed };
}

function pathsCard(sample) {
  const { values, params, distribution } = sample;
  const isChain = distribution === "markov_chain";
  const axis = timesOf(sample);
  let times = axis.places;
  let paths = values.slice(0, isChain ? MOST_CHAINS : undefined);
  if (!axis.whole && typeof params.start === "number") {
    times = [0, ...times];
    paths = paths.map((path) => [params.start, ...path]);
  }
  let y = { label: "Value", range: extent(paths) };
  if (isChain) {
    const states = [...new Set(paths.flat())].sort((a, b) => (a < b ? -1 : 1));
    y = { label: "State", range: [-0.4, states.length - 0.6], names: states.map(String) };
    // Each chain is shifted a little, so that none hides another.
    const shift = (index) => 0.06 * (index - (paths.length - 1) / 2);
    paths = paths.map((path, index) =>
      path.flatMap((state) => Array(2).fill(states.indexOf(state) + shift(index))),
    );
    times = times.flatMap((time) => [time - 0.5, time + 0.5]);
  }
  const x = { ...axis, range: extent(times) };
  return fullCard(
    firstOf(paths, "path"),
    chart("Paths", { x, y, height: 320 }, (scales) =>
      paths.map((path, index) =>
        times.length === 1
          ? dots(scales, times, path, series(index))
          : line(scales, times, path, `path ${series(index)}`),
      ),
    ),
  );
}

function eventsCard({ values, params }) {
  const end = typeof params.horizon === "number" ? params.horizon : extent(values)[1];
  const axes = {
    x: { label: "Time", range: [0, end] },
    y: { label: "Path", range: [0.4, values.length + 0.6], whole: true },
    height: Math.max(140, 50 + 10 * values.length),
  };
  const every = Math.ceil(Math.max(1, ...values.map((times) => times.length)) / MOST_EVENTS);
  const strokes = ({ x, y }, times, row) =>
    times.map((time, at) => (at % every ? "" : `M${x(time)} ${y(row - 0.35)}V${y(row + 0.35)}`));
  return fullCard(
    `Event times of ${firstOf(values, "path").toLowerCase()}`,
    chart("Event times", axes, (scales) =>
      values.map((times, at) =>
        svg("path", { class: "line events series-0", d: strokes(scales, times, at + 1).join("") }),
      ),
    ),
    every > 1 && note(`One event in ${count(every)} is drawn.`),
  );
}

function vectorCards({ values, params }) {
  const [xs, ys] = [0, 1].map((at) => values.map((vector) => vector[at]));
  const names = Array.isArray(params.variables) ? params.variables : ["Item 0", "Item 1"];
  const axes = {
    x: { label: names[0], range: extent(xs) },
    y: { label: names[1], range: extent(ys) },
    height: 300,
  };
  const canPlot = [...xs, ...ys].every(Number.isFinite);
  return [
    canPlot &&
      card(
        firstOf(values, "vector"),
        chart("The first two items of each vector", axes, (scales) =>
          dots(scales, xs, ys, "series-0 faint", 2.2),
        ),
      ),
    (canPlot ? card : fullCard)("The first vectors", rowsTable(values)),
  ];
}

// Each cell is shaded by its size, in one colour above 0 and another below.
export function matrixTable(matrix) {
  const corner = matrix.slice(0, MOST_SIDE).map((row) => row.slice(0, MOST_SIDE));
  const largest = Math.max(...corner.flat().map(Math.abs)) || 1;
  const cell = (value) => {
    const node = html("td", { class: value < 0 ? "below" : "above" }, figure(value, 3));
    node.style.setProperty("--strength", `${(40 * Math.abs(value)) / largest}%`);
    return node;
  };
  const isCut = Math.max(matrix.length, matrix[0].length) > MOST_SIDE;
  return html(
    "div",
    { class: "scroll" },
    html(
      "table",
      { class: "matrix" },
      corner.map((row) => html("tr", {}, row.map(cell))),
    ),
    isCut && note(`The top left of ${matrix.length} × ${matrix[0].length}.`),
  );
}

const matricesCard = ({ values }) =>
  fullCard(
    values.length === 1 ? "The matrix" : "The first matrices",
    html("div", { class: "matrices" }, values.slice(0, MOST_MATRICES).map(matrixTable)),
  );

const CARDS = {
  single: () => null,
  row: ({ values }) => fullCard("The first rows", rowsTable(values)),
  matrix: matricesCard,
  events: eventsCard,
  path: pathsCard,
  vector: vectorCards,
};

export const shapeCards = (sample) => CARDS[shapeOf(sample)](sample);
