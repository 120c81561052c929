// Successive triples of uniforms in the unit cube, which the user can turn.

import { html } from "./dom.js";

const SIZE = 960;
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = (a, b) => [
  a[1] * b[2] - a[2] * b[1],
  a[2] * b[0] - a[0] * b[2],
  a[0] * b[1] - a[1] * b[0],
];
const unit = (vector) => vector.map((part) => part / Math.hypot(...vector));
const CORNERS = Array.from({ length: 8 }, (_, bits) => [bits & 1, (bits >> 1) & 1, bits >> 2]);
const EDGES = CORNERS.flatMap((corner, bits) =>
  [1, 2, 4].filter((axis) => !(bits & axis)).map((axis) => [corner, CORNERS[bits | axis]]),
);

// At no turn, the planes at right angles to `normal` are seen edge on.
export function latticePlot(points, normal = [9, -6, 1]) {
  const across = unit(normal);
  const depth = unit(cross(across, [0.21, 0.17, 1]));
  const up = cross(depth, across);
  const canvas = html("canvas", {
    width: SIZE,
    height: SIZE,
    role: "img",
    "aria-label": "Successive triples in the unit cube",
  });
  const slider = html("input", { type: "range", min: -90, max: 90, value: 0, oninput: draw });

  function draw() {
    const angle = (slider.value * Math.PI) / 180;
    const right = across.map(
      (part, axis) => part * Math.cos(angle) + depth[axis] * Math.sin(angle),
    );
    const project = (point) => {
      const centred = point.map((part) => part - 0.5);
      return [SIZE * (0.5 + 0.6 * dot(centred, right)), SIZE * (0.5 - 0.6 * dot(centred, up))];
    };
    const pen = canvas.getContext("2d");
    pen.reset();
    pen.strokeStyle = "#8892a6";
    for (const [from, to] of EDGES) {
      pen.moveTo(...project(from));
      pen.lineTo(...project(to));
    }
    pen.stroke();
    pen.fillStyle = getComputedStyle(canvas).color;
    for (const [x, y] of points.map(project)) pen.fillRect(x - 2, y - 2, 4, 4);
  }

  requestAnimationFrame(draw);
  return [canvas, html("label", { class: "turn" }, "Turn the cube", slider)];
}
