// Places to start, for each view. A view opens with its first.

const seeded = (examples) =>
  Object.entries(examples).map(([title, request]) => ({ title, request: { ...request, seed: 1 } }));

const model = (lines, fields) => ({ distribution: "model", params: { lines }, ...fields });

// A file that the service draws, so that the example needs no data of its own.
const drawnFile = (title, file, n, lines, options = {}) => ({
  title,
  request: { file, drawn: model(lines, { n, seed: 1 }), options },
});

export const PRESETS = {
  sample: seeded({
    Gamma: { distribution: "gamma", params: { shape: 2.5, scale: 2 } },
    "Type a density": {
      distribution: "from_pdf",
      params: { pdf: "exp(-x^2/2) * (1.2 + sin(4*x))" },
    },
    "From two estimates": { distribution: "lognormal(p5=20, p95=90)" },
    Poisson: { distribution: "poisson", params: { mean: 12 } },
    "Share prices": {
      distribution: "geometric_brownian_motion",
      params: { start: 100, drift: 0.05, volatility: 0.2, horizon: 1, steps: 250 },
      n: 1000,
    },
    "Bursts of events": {
      distribution: "hawkes_process",
      params: { rate: 0.5, jump: 1.4, decay: 2, horizon: 30 },
      n: 1000,
    },
    "A far tail": { distribution: "normal", truncate: [100, null] },
    "Envelope and squeeze": { distribution: "normal", method: "cauchy_squeeze" },
    "An approximation, caught": {
      distribution: "chi_squared",
      params: { df: 2 },
      method: "wilson_hilferty",
    },
  }),
  model: seeded({
    "A project's cost": model(
      [
        "# Days: least, likeliest, most",
        "design ~ pert(20, 30, 60)",
        "build ~ pert(80, 110, 200)",
        "test ~ pert(15, 25, 70)",
        "rank_correlation(build, test) = 0.7",
        "",
        "rate ~ lognormal(p5=900, p95=1400)",
        "fails ~ bernoulli(0.2)",
        "repair ~ lognormal(mean=40000, cv=0.5)",
        "",
        "_days = design + build + test",
        "cost = _days*rate + fails*repair",
      ],
      { quantiles: [0.1, 0.5, 0.9], thresholds: [250000] },
    ),
    "Insurance losses": model(
      [
        "year ~ gamma(10, rate=10)",
        "claims ~ poisson(40 * year)",
        "paid ~ compound(count=claims,",
        "  of=lognormal(8, 1.2), each='min(x, 50000)')",
        "kept = min(paid, 300000)",
      ],
      { n: 50000, quantiles: [0.5, 0.9, 0.99] },
    ),
    "A share's worst day": model(
      [
        "risk ~ uniform(low=0.1, high=0.4)",
        "price ~ geometric_brownian_motion(start=100,",
        "  drift=0.05, volatility=risk,",
        "  horizon=1, steps=50)",
        "lowest = min(price)",
      ],
      { n: 20000, quantiles: [0.05, 0.25, 0.5, 0.75, 0.95] },
    ),
    "Test data": model(
      [
        "plan ~ categorical([6, 3, 1],",
        "  values=['free', 'team', 'firm'])",
        "seats ~ poisson(where(plan == 'free', 0.2, 12),",
        "  truncate=[1, null])",
        "left ~ bernoulli(expit(-1 - 0.1*seats))",
      ],
      { n: 10000, quantiles: [0.05, 0.5, 0.95] },
    ),
  }),
  fit: [
    drawnFile("Waiting times", "waits.csv", 400, ["minutes ~ gamma(shape=3, scale=4)"]),
    drawnFile("Counts", "claims.csv", 500, ["claims ~ negative_binomial(mean=4, sd=3)"]),
    drawnFile(
      "A life test, cut short",
      "life_test.csv",
      200,
      ["_life ~ weibull(shape=2, scale=800)", "hours = min(_life, 1000)", "running = _life > 1000"],
      { column: "hours", censored: "running" },
    ),
    drawnFile(
      "A whole table",
      "customers.csv",
      300,
      [
        "age ~ normal(41, 11)",
        "income ~ lognormal(p5=20000, p95=90000)",
        "rank_correlation(age, income) = 0.5",
        "plan ~ categorical([6, 3, 1], values=['free', 'team', 'firm'])",
      ],
      { columns: "all" },
    ),
  ],
  compare: seeded({
    "Ways to draw a normal": { distribution: "normal", n: 20000 },
    "Ways to draw a gamma": { distribution: "gamma", params: { shape: 2.5 }, n: 20000 },
    "Ways to draw a Poisson": { distribution: "poisson", params: { mean: 12 }, n: 20000 },
  }),
  generator: seeded({
    "The default generator": {},
    "RANDU's planes": { generator: "randu" },
    "The Mersenne Twister": { generator: "mt19937" },
  }),
};
