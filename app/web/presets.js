// Places to start. The page opens with the first.

export const PRESETS = [
  ["Gamma", { distribution: "gamma", params: { shape: 2.5, scale: 2 } }],
  [
    "Type a density",
    { distribution: "from_pdf", params: { pdf: "exp(-x^2/2) * (1.2 + sin(4*x))" } },
  ],
  ["Envelope and squeeze", { distribution: "normal", params: {}, method: "cauchy_squeeze" }],
  ["Poisson", { distribution: "poisson", params: { mean: 12 } }],
  ["A far tail", { distribution: "normal", params: {}, truncate: [100, null] }],
  [
    "An approximation, caught",
    { distribution: "chi_squared", params: { df: 2 }, method: "wilson_hilferty" },
  ],
  ["Ways to draw a normal", { distribution: "normal", params: {}, n: 20000 }, "compare"],
  ["RANDU's planes", { distribution: "uniform", params: {}, generator: "randu" }, "generator"],
].map(([title, request, view = "sample"]) => ({ title, view, request: { ...request, seed: 1 } }));
