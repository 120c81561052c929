"""Mixtures, order statistics, vectors and processes."""

import itertools
import math

import numpy as np
from scipy import special, stats

from tests.cases import Case
from tests.cases.compiled import table_cdf


def dist(name, **params):
    return {"distribution": name, "params": params}


def successive_draws(weights, k, request):
    """A case that holds every ordered choice of `k` items to its own chance."""
    digits = len(weights) ** np.arange(k)[::-1]
    orders = list(itertools.permutations(range(len(weights)), k))
    chances = [
        math.prod(
            weights[item] / sum(w for i, w in enumerate(weights) if i not in order[:step])
            for step, item in enumerate(order)
        )
        for order in orders
    ]
    return Case(request, table_cdf(orders @ digits, chances), statistic=lambda x: x @ digits)


_SHUFFLES = [
    successive_draws([1] * 5, 5, "permutation(size=5)"),
    successive_draws([1] * 7, 3, "subset(size=7, k=3)"),
    successive_draws([1] * 25, 3, "subset(size=25, k=3)"),
    successive_draws([5, 0, 1, 2, 9], 3, "subset(k=3, weights=[5, 0, 1, 2, 9])"),
    Case(
        "permutation(size=300)",
        stats.hypergeom(300, 100, 150).cdf,
        statistic=lambda x: (x[:, 150:] < 100).sum(1),
        n=10_000,
    ),
    # One word alone would make two in three of these items half as likely again as the rest.
    Case(f"subset(size={3 * 2**61}, k=2)", lambda k: (k + 1) / 3, statistic=lambda x: x[:, 0] % 3),
]

_MEAN = np.array([1.0, -2, 30])
_COV = np.array([[4, 1.2, -3], [1.2, 1, 0.5], [-3, 0.5, 25]])
_CENTRED = {"mean": _MEAN.tolist(), "cov": _COV.tolist()}
_CONTRAST = np.array([1, -2, 0.3])


def _mahalanobis(x):
    return ((x - _MEAN) @ np.linalg.inv(_COV) * (x - _MEAN)).sum(1)


def _standard_contrast(x):
    return (x - _MEAN) @ _CONTRAST / np.sqrt(_CONTRAST @ _COV @ _CONTRAST)


def _multinomial_case(n, p):
    digits = (n + 1) ** np.arange(len(p))[::-1]
    counts = np.array([c for c in itertools.product(range(n + 1), repeat=len(p)) if sum(c) == n])
    cdf = table_cdf(counts @ digits, stats.multinomial(n, p).pmf(counts))
    return Case(dist("multinomial", n=n, p=p), cdf, statistic=lambda x: x @ digits)


# Those that a design can drive.
TRANSFORMS = [
    Case(dist("multivariate_normal", **_CENTRED), stats.chi2(3).cdf, statistic=_mahalanobis),
    Case(dist("multivariate_normal", **_CENTRED), stats.norm.cdf, statistic=_standard_contrast),
    Case(
        dist("multivariate_normal", cov=[[1, 1, 2], [1, 1, 2], [2, 2, 5]]),
        stats.norm(0, 17**0.5).cdf,
        statistic=lambda x: x.sum(1),
    ),
    Case("multivariate_normal(cov=[9, 0, 16])", stats.norm(0, 5).cdf, statistic=lambda x: x.sum(1)),
    Case(
        dist("multivariate_t", **_CENTRED, df=5),
        stats.f(3, 5).cdf,
        statistic=lambda x: _mahalanobis(x) / 3,
    ),
    Case(
        dist("multivariate_t", **_CENTRED, df=0.3), stats.t(0.3).cdf, statistic=_standard_contrast
    ),
    Case("sphere(3)", lambda x: (x + 1) / 2, statistic=lambda x: x @ [0.6, 0, 0.8]),
    Case("sphere(2)", lambda x: (x / np.pi + 1) / 2, statistic=lambda x: np.arctan2(*x.T)),
    Case("dirichlet([2, 3, 5])", stats.beta(7, 3).cdf, statistic=lambda x: x[:, 0] + x[:, 2]),
    Case("dirichlet([0.02, 0.5, 4])", stats.beta(0.02, 4.5).cdf, statistic=lambda x: x[:, 0]),
    Case("dirichlet([2e5, 3e5])", stats.beta(2e5, 3e5).cdf, statistic=lambda x: x[:, 0]),
]

_COUNTS = [
    _multinomial_case(6, [0.1, 0.35, 0, 0.3, 0.25]),
    Case(
        dist("multinomial", n=10**6, p=[1 / 77] * 77),
        stats.binom(10**6, 11 / 77).cdf,
        statistic=lambda x: x[:, 6::7].sum(1),
        n=20_000,
    ),
    Case(
        dist("multinomial", n=2**62, p=[1, 2.0**-61, 2.0**-62]),
        stats.poisson(2).cdf,
        statistic=lambda x: x[:, 1],
    ),
]


def mixed(components, weights):
    return dist("mixture", components=components, weights=weights)


def weighted_cdf(weights, *cdfs):
    return lambda x: sum(w * cdf(x) for w, cdf in zip(weights, cdfs, strict=True)) / sum(weights)


def ranked_cdf(size, rank, cdf):
    """At least `rank` of the sample are at or below x."""
    return lambda x: stats.binom.sf(rank - 1, size, cdf(x))


def _scores(x):
    """The normal scores of a gamma(2) and a beta(2, 5) item."""
    return special.ndtri([stats.gamma(2).cdf(x[:, 0]), stats.beta(2, 5).cdf(x[:, 1])])


def _t_distance(x, df, rho):
    s, t = stats.t(df).ppf(special.ndtr(_scores(x)))
    return (s * s - 2 * rho * s * t + t * t) / (1 - rho**2) / 2


_BOTH = ("composition", "waiting_time")
_PAIR = ["gamma(2)", "beta(2, 5)"]
DATA = [2.5, -1, 7, 2.5, 3]
# Each has all the functions of a distribution on the line.
ON_THE_LINE = [
    Case(
        mixed(["normal(mean=-2)", "gamma(3)", "uniform", "exponential"], [6, 3, 0, 1]),
        weighted_cdf([6, 3, 1], stats.norm(-2).cdf, stats.gamma(3).cdf, stats.expon.cdf),
        _BOTH,
    ),
    Case(
        mixed([mixed(["normal", "normal(mean=50)"], [1, 1]), "normal(sd=10)"], [0.99, 0.01]),
        weighted_cdf([99, 99, 2], stats.norm.cdf, stats.norm(50).cdf, stats.norm(0, 10).cdf),
        _BOTH,
    ),
    Case(
        mixed(["poisson(3)", "binomial(30, 0.5)"], [1, 2]),
        weighted_cdf([1, 2], stats.poisson(3).cdf, stats.binom(30, 0.5).cdf),
        (*_BOTH, "alias"),
    ),
    Case(
        mixed(["poisson(2)", "normal(mean=1)"], [1, 1]),
        weighted_cdf([1, 1], stats.poisson(2).cdf, stats.norm(1).cdf),
    ),
    Case(
        mixed(["exponential", "exponential(rate=2)"], [2, -1]),
        lambda x: np.expm1(-np.maximum(x, 0)) ** 2,
    ),
    Case(
        mixed(["uniform", "beta(3, 1)"], [1.5, -0.5]), lambda x: np.clip(1.5 * x - x**3 / 2, 0, 1)
    ),
    Case(
        mixed(["poisson(2)", "categorical([1])"], [1, -math.exp(-2)]),
        lambda k: 1 - stats.poisson(2).sf(np.maximum(k, 0)) / stats.poisson(2).sf(0),
    ),
    Case(
        dist("order_statistic", of="normal", size=1e12, rank=1e12),
        lambda x: np.exp(1e12 * special.log_ndtr(x)),
    ),
    Case(dist("order_statistic", of="exponential", size=1e15, rank=1), stats.expon(0, 1e-15).cdf),
    Case(
        dist("order_statistic", of="gamma(2)", size=9, rank=3), ranked_cdf(9, 3, stats.gamma(2).cdf)
    ),
    Case(
        dist("order_statistic", of="normal", size=10**12 + 1, rank=10**12 // 2 + 1),
        stats.norm(0, math.sqrt(math.pi / 2e12)).cdf,
    ),
    Case(
        dist("order_statistic", of="poisson(20)", size=5, rank=4),
        ranked_cdf(5, 4, stats.poisson(20).cdf),
        (None, "alias"),
    ),
    Case(
        dist("order_statistic", of="poisson(20)", size=1e15, rank=1e15),
        lambda k: np.exp(-1e15 * stats.poisson(20).sf(k)),
        (None, "beta_inversion"),
        n=10_000,
    ),
    Case(dist("empirical", data=DATA), table_cdf([-1, 2.5, 3, 7], [1, 2, 1, 1])),
    Case(
        dist("empirical", data=DATA, smooth=0.4),
        lambda x: special.ndtr((x[:, None] - DATA) / 0.4).mean(1),
    ),
]

TRANSFORMS += [
    Case(
        dist("order_statistic", of="gamma(2)", size=6),
        ranked_cdf(6, 2, stats.gamma(2).cdf),
        statistic=lambda x: x[:, 1],
        n=20_000,
    ),
    Case(
        dist("order_statistic", of="uniform", size=6),
        stats.beta(5, 2).cdf,
        statistic=lambda x: x[:, 5] - x[:, 0],
    ),
    Case(
        dist("copula", marginals=_PAIR, correlation=0.7),
        stats.norm(0, 0.6**0.5).cdf,
        statistic=lambda x: np.subtract(*_scores(x)),
        n=30_000,
    ),
    Case(
        dist("copula", marginals=_PAIR, kind="t", df=3, correlation=[[1, -0.4], [-0.4, 1]]),
        stats.f(2, 3).cdf,
        statistic=lambda x: _t_distance(x, 3, -0.4),
        n=30_000,
    ),
    Case(
        dist("copula", marginals=["normal", "normal(sd=3)"], kind="comonotone"),
        stats.norm(0, 4).cdf,
        statistic=lambda x: x.sum(1),
    ),
    Case(
        dist("copula", marginals=["normal", "normal(sd=3)"], kind="countermonotone"),
        stats.norm(0, 2).cdf,
        statistic=lambda x: x.sum(1),
    ),
]

_VECTOR_MIXTURE = Case(
    mixed(["multivariate_normal(mean=[5, 1])", "dirichlet([2, 3])"], [1, 3]),
    weighted_cdf([1, 3], stats.norm(5).cdf, stats.beta(2, 3).cdf),
    _BOTH,
    statistic=lambda x: x[:, 0],
)

TRANSFORMS.append(
    Case(
        "poisson_process(rate=4, events=5)",
        stats.gamma(3, scale=0.25).cdf,
        statistic=lambda x: x[:, 4] - x[:, 1],
    )
)


def _first_times(paths):
    return paths.items[paths.offsets[:-1][paths.lengths > 0]]


def _last_times(paths):
    return paths.items[paths.offsets[1:][paths.lengths > 0] - 1]


def _daily(t):
    """The integral of 3 + 2 sin t."""
    return 3 * t + 2 - 2 * np.cos(t)


TRANSFORMS.append(
    Case(
        "poisson_process(rate='3 + 2*sin(t)', events=4)",
        lambda t: stats.gamma(4).cdf(_daily(t)),
        statistic=lambda x: x[:, 3],
        n=50_000,
    )
)

_PATHS = [
    Case(
        "poisson_process(rate='3 + 2*sin(t)', horizon=2)",
        stats.poisson(_daily(2)).cdf,
        statistic=lambda paths: paths.lengths,
        n=50_000,
    ),
    Case(
        "poisson_process(rate='3 + 2*sin(t)', horizon=2)",
        lambda t: np.expm1(_daily(t)) / np.expm1(_daily(2)),
        statistic=_last_times,
        n=50_000,
    ),
    *(
        Case(
            f"poisson_process(rate={rate}, horizon=3)",
            stats.poisson(3 * rate).cdf,
            statistic=lambda paths: paths.lengths,
            n=50_000,
        )
        for rate in (0.1, 2, 30)
    ),
    Case(
        "poisson_process(rate=2, horizon=1.5)",
        stats.truncexpon(3, 0, 0.5).cdf,
        statistic=_first_times,
    ),
    Case(
        "poisson_process(rate=2, horizon=2)",
        lambda t: np.expm1(2 * t) / np.expm1(4),
        statistic=_last_times,
    ),
]


def _crowd_cdf(x):
    """Of the 180 components, only those up to a mean of 20 reach into [3, 9]."""
    low, high, below = (sum(special.ndtr(at - mean) for mean in range(21)) for at in (3, 9, x))
    return (below - low) / (high - low)


_CROWD = Case(
    mixed([f"normal({mean})" for mean in range(180)], [1] * 180) | {"truncate": [3, 9]},
    _crowd_cdf,
    n=20_000,
)
CASES = [*_SHUFFLES, *TRANSFORMS, *_COUNTS, *ON_THE_LINE, _VECTOR_MIXTURE, _CROWD, *_PATHS]
