// A plot's frame: its scales, ticks and labels, redrawn to fit whatever width it is given.

import { html, setChildren, svg } from "./dom.js";
import { digitsFor, figure, shortened } from "./format.js";

const CHARACTER_WIDTH = 6.7;
const [TOP, RIGHT, BOTTOM] = [8, 14, 40];

export function extent(values) {
  const finite = values.flat().filter(Number.isFinite);
  const low = finite.reduce((a, b) => Math.min(a, b), Infinity);
  const high = finite.reduce((a, b) => Math.max(a, b), -Infinity);
  if (low < high) return [low, high];
  const [middle, reach] = finite.length ? [low, Math.abs(low) / 10 || 1] : [0, 1];
  return [middle - reach, middle + reach];
}

function roundTicks({ range: [low, high], whole }, count) {
  const rough = high / count - low / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const factor = [1, 2, 5, 10].find((each) => each * power >= rough * 0.7);
  const step = Math.max(whole ? 1 : 0, power * factor);
  const first = Math.ceil(low / step);
  const size = Math.max(-low, high);
  const compact = new Intl.NumberFormat("en", { notation: "compact", maximumFractionDigits: 3 });
  const isCompact = size >= 1e4 && size < 1e15 && step > size / 200;
  const text = (mark) =>
    isCompact ? compact.format(mark + 0).replace("-", "−") : figure(mark, digitsFor(size, step));
  return Array.from({ length: 2 * count + 1 }, (_, index) => (first + index) * step)
    .filter((mark) => mark <= high)
    .map((mark) => [mark, text(mark)]);
}

const ticksOf = (axis, count) =>
  axis.names?.map((name, at) => [at, shortened(name, 16)]) ?? roundTicks(axis, count);
const widest = (ticks) => CHARACTER_WIDTH * Math.max(1, ...ticks.map(([, text]) => text.length));

// As many of the ticks as there is room for.
function thinned(ticks, needed, room) {
  const every = Math.ceil((ticks.length * needed) / room);
  return ticks.filter((_, at) => at % every === 0);
}

// Halving keeps the widest ranges from overflowing.
const share = (value, [low, high]) =>
  high > low ? Math.max(-9, Math.min(9, (value / 2 - low / 2) / (high / 2 - low / 2))) : 0.5;

function draw(width, height, across, up, marks) {
  const tall = height - TOP - BOTTOM;
  const yTicks = thinned(ticksOf(up, Math.round(tall / 45)), 15, tall);
  const left = 28 + widest(yTicks);
  const wide = Math.max(40, width - left - RIGHT);
  const allTicks = ticksOf(across, Math.max(4, Math.round(wide / 75)));
  const xTicks = thinned(allTicks, widest(allTicks) + 6, wide + 20);
  const x = (value) => left + share(value, across.range) * wide;
  const y = (value) => TOP + (1 - share(value, up.range)) * tall;
  const text = (content, attributes) =>
    svg("text", { "text-anchor": "middle", ...attributes }, content);
  const inside = { x: left - 3, y: TOP - 3, width: wide + 6, height: tall + 6 };
  return [
    yTicks.map(([mark, label]) => [
      svg("line", { class: "grid", x1: left, x2: left + wide, y1: y(mark), y2: y(mark) }),
      text(label, { x: left - 6, y: y(mark) + 4, "text-anchor": "end" }),
    ]),
    xTicks.map(([mark, label]) => [
      svg("line", { class: "grid", x1: x(mark), x2: x(mark), y1: TOP + tall, y2: TOP + tall + 4 }),
      text(label, {
        x: Math.min(x(mark), width - (label.length * CHARACTER_WIDTH) / 2),
        y: TOP + tall + 17,
      }),
    ]),
    text(shortened(across.label, 40), { class: "label", x: left + wide / 2, y: height - 4 }),
    text(shortened(up.label, 28), {
      class: "label",
      transform: `translate(11 ${TOP + tall / 2}) rotate(-90)`,
    }),
    // An inner drawing cuts off what leaves the frame.
    svg("svg", { ...inside, viewBox: Object.values(inside).join(" ") }, marks({ x, y })),
  ];
}

// An axis has a `label` and a `range`, and may be `whole` or have `names` for 0, 1, 2 and so on.
// `marks` is given the scales, and returns what to draw.
export function chart(title, { x, y, height = 250 }, marks) {
  const plot = svg("svg", { height, role: "img", "aria-label": title });
  const holder = html("div", { class: "chart" }, plot);
  const redraw = (width) => setChildren(plot, draw(width, height, x, y, marks));
  const observer = new ResizeObserver(([{ contentRect }]) => {
    if (contentRect.width) redraw(contentRect.width);
    else if (!holder.isConnected) observer.disconnect();
  });
  redraw(320);
  observer.observe(holder);
  return holder;
}

export function bar({ x, y }, from, to, height) {
  const full = x(to) - x(from);
  const width = Math.max(0.5, full > 4 ? full - 1 : full);
  return svg("rect", { class: "bar", x: x(from), width, y: y(height), height: y(0) - y(height) });
}

// A null leaves a gap.
export function line({ x, y }, xs, ys, style) {
  const steps = ys.map((value, at) =>
    value == null ? "" : `${ys[at - 1] == null ? "M" : "L"}${x(xs[at])} ${y(value)}`,
  );
  return svg("path", { class: `line ${style}`, d: steps.join("") });
}

export const dots = ({ x, y }, xs, ys, style = "series-0", r = 2) =>
  ys.map((value, at) => svg("circle", { class: `dot ${style}`, cx: x(xs[at]), cy: y(value), r }));

export const series = (index) => `series-${index % 5}`;

// Each entry is [text, class].
export const legend = (entries) =>
  html(
    "div",
    { class: "legend" },
    entries.map(([text, style]) => html("span", { class: style }, text)),
  );
