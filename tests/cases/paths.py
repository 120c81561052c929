"""Paths, and distributions with atoms or without a cdf in closed form."""

import numpy as np
from scipy import integrate, interpolate, special, stats

from tests.cases import Case
from tests.cases.compiled import table_cdf

TRANSITIONS = [[0.7, 0.2, 0.1], [0.5, 0.3, 0.2], [0, 0.1, 0.9]]


def _last(paths):
    return paths[:, -1]


def _counts(paths):
    return paths.lengths


def square_root_at(t, start, mean, speed, volatility):
    """Cox, Ingersoll and Ross (1985), equation 18."""
    c = 2 * speed / (volatility**2 * (1 - np.exp(-speed * t)))
    df, nc = 4 * speed * mean / volatility**2, 2 * c * start * np.exp(-speed * t)
    return stats.ncx2(df, nc, scale=1 / (2 * c)) if nc else stats.chi2(df, scale=1 / (2 * c))


def hawkes_count_cdf(rate, jump, decay, horizon, size=512):
    """From the equations of the count's generating function, on the unit circle."""
    z = np.exp(2j * np.pi * np.arange(size) / size)

    def slope(_, state):
        cluster = z * np.exp(state[:size]) - 1
        return np.concatenate([jump * cluster - decay * state[:size], rate * cluster])

    end = integrate.solve_ivp(
        slope, (0, horizon), np.zeros(2 * size, complex), rtol=1e-9, atol=1e-11
    )
    masses = np.fft.fft(np.exp(end.y[size:, -1])).real / size
    return table_cdf(np.arange(size), np.maximum(masses, 0))


def polya_gamma_cdf(b, c):
    """Polson, Scott and Windle's (2013) alternating density, integrated term by term."""

    def cdf(x):
        n, x, z = np.arange(200)[:, None], 4 * np.maximum(x, 1e-300), abs(c) / 2
        logs = special.gammaln(n + b) - special.gammaln(n + 1) - special.gammaln(b)
        logs, level = logs + b * np.logaddexp(z, -z), 2 * n + b
        passage = np.logaddexp(
            special.log_ndtr((z * x - level) / np.sqrt(x)) - level * z,
            special.log_ndtr(-(z * x + level) / np.sqrt(x)) + level * z,
        )
        return ((-1.0) ** n * np.exp(logs + passage)).sum(axis=0)

    return _through_a_grid(cdf)


def _through_a_grid(cdf):
    def interpolated(x):
        if len(x) < 1000:
            return cdf(x)
        grid = np.geomspace(x.min(), x.max(), 1000)
        return interpolate.CubicSpline(np.log(grid), cdf(grid))(np.log(x))

    return interpolated


def poisson_gamma_cdf(mean, dispersion, power):
    events = mean ** (2 - power) / (dispersion * (2 - power))
    shape, scale = (2 - power) / (power - 1), dispersion * (power - 1) * mean ** (power - 1)
    terms = range(1, int(events + 8 * events**0.5 + 12))

    def cdf(x):
        parts = (
            stats.poisson.pmf(k, events) * stats.gamma.cdf(x, k * shape, 0, scale) for k in terms
        )
        return np.exp(-events) * (x >= 0) + sum(parts)

    return cdf


def tweedie_4_cdf(mean, dispersion):
    """The stable density of index 2/3 is a Whittaker function (Zolotarev 1986), here tilted."""

    def cdf(x):
        rate, size = 1 / (3 * dispersion * mean**3), 1 / (2 * dispersion * mean**2)
        grid = np.geomspace(mean / 1e3, mean + 60 / rate, 4000)
        w = 4 * size**3 / (27 * (rate * grid) ** 2)
        density = np.exp(size - rate * grid - w) * w ** (2 / 3) * special.hyperu(1 / 6, 4 / 3, w)
        spline = interpolate.CubicSpline(np.log(grid), density * np.sqrt(3 / np.pi))
        return spline.antiderivative()(np.log(x))

    return cdf


def _lazy(make, *arguments):
    return lambda x: make(*arguments)(x)


def _with_zeros(p, cdf):
    return lambda x: p * (x >= 0) + (1 - p) * cdf(x)


_SKELLAM = stats.skellam(1, 2)

ON_THE_LINE = [
    Case("zero_inflated(poisson(2), p=0.3)", _with_zeros(0.3, stats.poisson(2).cdf)),
    Case("zero_inflated(normal(1, 2), p=0.2)", _with_zeros(0.2, stats.norm(1, 2).cdf)),
    Case("hurdle(gamma(shape=2, scale=3), p=0.4)", _with_zeros(0.4, stats.gamma(2, 0, 3).cdf)),
    Case(
        "hurdle(poisson(2), p=0.05)",
        _with_zeros(0.05, lambda k: np.maximum(1 - stats.poisson.sf(k, 2) / -np.expm1(-2), 0)),
    ),
    Case(
        "hurdle(skellam(1, 2), p=0.1)",
        _with_zeros(
            0.1, lambda k: (_SKELLAM.cdf(k) - _SKELLAM.pmf(0) * (k >= 0)) / (1 - _SKELLAM.pmf(0))
        ),
    ),
    Case(
        "censored(normal(1, 2), low=0, high=4)",
        lambda x: np.where(x >= 4, 1, stats.norm.cdf(x, 1, 2) * (x >= 0)),
    ),
    Case(
        "censored(poisson(3), low=1.5, high=6)",
        lambda x: np.where(x >= 6, 1, stats.poisson.cdf(x, 3) * (x >= 1.5)),
        methods=(None, "alias"),
    ),
    Case(
        "censored(from_hazard('0.1*exp(-0.2*t)'), high=5)",
        lambda t: np.where(t >= 5, 1, -np.expm1(0.5 * np.expm1(-0.2 * t))),
    ),
    Case("kumaraswamy(2, 5)", lambda x: 1 - (1 - x**2) ** 5),
    Case("kumaraswamy(0.05, 0.7)", lambda x: 1 - (1 - x**0.05) ** 0.7),
    Case("tweedie(mean=-1, dispersion=4, power=0)", stats.norm(-1, 2).cdf),
    Case("tweedie(mean=2, dispersion=0.25, power=1)", lambda x: stats.poisson.cdf(4 * x, 8)),
    Case(
        "tweedie(mean=2, dispersion=1.5, power=1.5)",
        poisson_gamma_cdf(2, 1.5, 1.5),
        (None, "table"),
    ),
    Case("tweedie(mean=2, dispersion=0.5, power=2)", stats.gamma(2).cdf),
    Case("tweedie(mean=2, dispersion=0.5, power=3)", stats.invgauss(1, 0, 2).cdf),
    *(
        Case(f"tweedie(mean=1, dispersion={x}, power=4)", tweedie_4_cdf(1, x))
        for x in (2, 0.4, 0.05)
    ),
    *(
        Case(f"polya_gamma({b}, {c})", polya_gamma_cdf(b, c))
        for b, c in ((1, 0), (0.05, 1), (2.5, -3), (7, 200))
    ),
]

PATHS = [
    Case(
        "brownian_motion(1, 0.5, 2, times=[0, 0.1, 3])",
        stats.norm(2.5, 12**0.5).cdf,
        statistic=_last,
    ),
    Case(
        "geometric_brownian_motion(100, 0.1, 0.4, horizon=2, steps=5)",
        stats.lognorm(0.32**0.5, 0, 100 * np.exp(0.04)).cdf,
        statistic=_last,
    ),
    Case(
        "ornstein_uhlenbeck(start=4, mean=1, speed=0.5, volatility=2, times=[0.3, 0.4, 2])",
        stats.norm(1 + 3 / np.e, 2 * np.sqrt(1 - np.exp(-2))).cdf,
        statistic=_last,
    ),
    *(
        Case(
            f"cox_ingersoll_ross({start}, 0.02, 0.5, {volatility}, times=[0.1, 0.5, 2])",
            square_root_at(2, start, 0.02, 0.5, volatility).cdf,
            statistic=_last,
        )
        for start, volatility in ((0.04, 0.1), (0.04, 0.2), (0.04, 0.7), (0, 0.3))
    ),
    # An ARMA(1, 1) has the variance (1 + 2 ar ma + ma^2) / (1 - ar^2).
    Case(
        "arma(0.8, 0.5, steps=3)",
        stats.norm(0, (2.05 / 0.36) ** 0.5).cdf,
        statistic=lambda x: x[:, 0],
    ),
    Case(
        f"markov_chain({TRANSITIONS}, start=0, steps=4)",
        table_cdf([0, 1, 2], np.linalg.matrix_power(TRANSITIONS, 4)[0]),
        statistic=_last,
    ),
    Case(
        "hawkes_process(1, 1, 2, horizon=5)", _lazy(hawkes_count_cdf, 1, 1, 2, 5), statistic=_counts
    ),
    Case(
        "hawkes_process(1, 1.5, 1, horizon=2)",
        _lazy(hawkes_count_cdf, 1, 1.5, 1, 2),
        statistic=_counts,
    ),
    Case(
        "renewal_process(gamma(shape=0.4, scale=2), horizon=6)",
        lambda k: np.where(k < 0, 0, stats.gamma.sf(6, 0.4 * (k + 1), 0, 2)),
        statistic=_counts,
    ),
]

CASES = [*ON_THE_LINE, *PATHS]
