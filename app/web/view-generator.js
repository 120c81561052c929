// The tests of a uniform generator, and its lattice.

import { json } from "./api.js";
import { html } from "./dom.js";
import { fillRandomness, readRandomness } from "./form.js";
import { count, figure } from "./format.js";
import { latticePlot } from "./lattice.js";
import { banner, card, mark, note, table, testsCard } from "./parts.js";

const ROUTE = "diagnostics/generator";

async function run(request, { signal, show }) {
  const reply = await json(ROUTE, request, signal);
  const spectral = reply.congruence?.spectral ?? [];
  const rows = spectral.map((row) => [
    row.dimension,
    figure(row.distance, 3),
    figure(row.merit, 3),
  ]);
  show(reply.seed, [
    banner(
      [`${count(reply.n)} uniforms from ${reply.generator}`, mark(reply.passed, "badge")],
      reply.warnings,
      note(`Seed ${reply.seed}. ${reply.congruence?.period_note ?? ""}`),
      reply.cycle && note(`The output repeats every ${count(reply.cycle.length)} values.`, "bad"),
    ),
    card(
      "Successive triples",
      latticePlot(reply.lattice, spectral.find((row) => row.dimension === 3)?.normal.map(Number)),
      note("Each point is three successive uniforms, one along each edge of the cube."),
    ),
    html(
      "div",
      { class: "stack" },
      testsCard(reply),
      rows.length > 0 && card("Spectral test", table(["Dimension", "Widest gap", "Merit"], rows)),
    ),
  ]);
}

export const generatorView = {
  action: "Test",
  form: { fill: fillRandomness, read: readRandomness },
  run,
  calls: (request) => [{ route: ROUTE, body: request }],
};
