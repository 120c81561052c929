"""Random matrices, directions, urns, boxes and Archimedean copulas."""

import itertools

import numpy as np
from scipy import special, stats

from tests.cases import Case
from tests.cases.compiled import table_cdf
from tests.cases.structured import dist

SCALE = np.array([[4, 1.2, -3], [1.2, 1, 0.5], [-3, 0.5, 25]])
_A = np.array([1, -2, 0.3])
_N = 30_000


def _form(x):
    return x @ _A @ _A / (_A @ SCALE @ _A)


def _symmetric_beta(shape):
    return stats.beta(shape, shape, -1, 2).cdf


def _last_pivot(x):
    return np.linalg.det(x) / np.linalg.det(x[:, :-1, :-1])


def _conditional(kind, theta):
    """P(V <= v | U = u), which is uniform: the derivative of the copula in u."""

    def statistic(x):
        u, v = x[:, 0], x[:, -1]
        if kind == "clayton":
            if theta < 0:
                return (np.maximum(u**-theta + v**-theta - 1, 0) * u**theta) ** (-1 / theta - 1)
            excess = theta * np.log(u / v) + np.log1p(-(v**theta))
            return np.exp((-1 / theta - 1) * np.logaddexp(0, excess))
        if kind == "gumbel":
            a, b = -np.log(u), -np.log(v)
            growth = np.logaddexp(0, theta * np.log(b / a)) / theta
            return np.exp(a - a * np.exp(growth) + (1 - theta) * growth)
        size = abs(theta)
        u = u if theta > 0 else 1 - u
        odds = np.log(np.expm1(-size * v) / np.expm1(-size * (1 - v)))
        return special.expit(size * (v - u) + odds)

    return statistic


ARCHIMEDEAN = [
    ("clayton", 2, 3),
    ("clayton", 500, 2),
    ("clayton", -0.6, 2),
    ("clayton", -0.3, 4),
    ("gumbel", 1.001, 2),
    ("gumbel", 3, 4),
    ("gumbel", 200, 2),
    ("frank", 0.5, 3),
    ("frank", 98, 2),
    ("frank", 2000, 2),
    ("frank", -7, 2),
]

# Those that a design can drive.
TRANSFORMS = [
    Case(
        dist("wishart", df=2.05, scale=SCALE.tolist()), stats.chi2(2.05).cdf, statistic=_form, n=_N
    ),
    Case(
        dist("wishart", df=4.5, scale=SCALE.tolist()),
        stats.chi2(2.5, scale=1 / np.linalg.inv(SCALE)[2, 2]).cdf,
        statistic=_last_pivot,
        n=_N,
    ),
    Case(
        dist("inverse_wishart", df=2.1, scale=SCALE.tolist()),
        stats.invgamma(0.05, scale=0.5).cdf,
        statistic=_form,
        n=_N,
    ),
    Case("lkj(5, 0.3)", _symmetric_beta(1.8), statistic=lambda x: x[:, 4, 3], n=_N),
    Case("lkj(5, 0.3)", _symmetric_beta(1.8), statistic=lambda x: x[:, 0, 1], n=_N),
    Case("ortho_group(3)", _symmetric_beta(1), statistic=lambda x: x[:, 0, 0], n=_N),
    Case("ortho_group(6)", _symmetric_beta(2.5), statistic=lambda x: x.sum((1, 2)) / 6, n=_N),
    Case(
        "vonmises_fisher([0.6, 0, -0.8], 3)",
        lambda w: np.expm1(3 * (w + 1)) / np.expm1(6),
        statistic=lambda x: x @ [0.6, 0, -0.8],
    ),
    *(
        Case(
            dist("copula", marginals=["uniform"] * count, kind=kind, theta=theta),
            stats.uniform.cdf,
            statistic=_conditional(kind, theta),
            n=_N,
        )
        for kind, theta, count in ARCHIMEDEAN
    ),
]

_LARGE_MATRICES = [
    Case(
        dist(name, df=dim + 2, scale=((np.eye(dim) + 1) / 2).tolist()),
        cdf,
        statistic=lambda x: x.sum((1, 2)) / (len(x[0]) * (len(x[0]) + 1) / 2),
        n=2_000,
    )
    for dim in (9, 34)
    for name, cdf in (
        ("wishart", stats.chi2(dim + 2).cdf),
        ("inverse_wishart", stats.invgamma(1.5, scale=0.5).cdf),
    )
]

_DIRECTIONS = [
    Case(
        "vonmises_fisher([0, -1], 2)",
        stats.vonmises(2).cdf,
        statistic=lambda x: np.arctan2(x[:, 0], -x[:, 1]),
        n=_N,
    ),
    Case(
        "vonmises_fisher([0.6, 0, -0.8], 1e10)",
        stats.norm.cdf,
        ("inversion", "wood"),
        statistic=lambda x: x @ [0.8, 0, 0.6] * 1e5,
    ),
    Case(
        "vonmises_fisher([0, 1, 0], 0.7)",
        lambda w: np.expm1(0.7 * (w + 1)) / np.expm1(1.4),
        ("wood",),
        statistic=lambda x: x[:, 1],
    ),
    Case(
        "vonmises_fisher([0, 0, 0, 0, 1], 1e300)",
        stats.chi2(4).cdf,
        statistic=lambda x: np.square(x[:, :4] * 1e150).sum(1),
    ),
    Case("vonmises_fisher([1, 0, 0, 0], 0)", _symmetric_beta(1.5), statistic=lambda x: x[:, 0]),
]


def _every_outcome(request, reference, n, k, methods=(None,)):
    digits = (n + 1) ** np.arange(k)[::-1]
    counts = np.array([c for c in itertools.product(range(n + 1), repeat=k) if sum(c) == n])
    cdf = table_cdf(counts @ digits, reference.pmf(counts))
    return Case(request, cdf, methods, statistic=lambda x: x @ digits)


_COUNTS = [
    Case(
        dist("dirichlet_multinomial", alpha=[0.5, 2] * 10, n=400),
        table_cdf(np.arange(401), stats.betabinom(400, 7.5, 17.5).pmf(np.arange(401))),
        statistic=lambda x: x[:, 3:9].sum(1),
        n=20_000,
    ),
    _every_outcome(
        "dirichlet_multinomial([0.2, 3, 1.5, 0.7], 7)",
        stats.dirichlet_multinomial([0.2, 3, 1.5, 0.7], 7),
        7,
        4,
        ("polya_urn", "binomial_splitting"),
    ),
    _every_outcome(
        "multivariate_hypergeom([5, 0, 9, 2, 4], 7)",
        stats.multivariate_hypergeom([5, 0, 9, 2, 4], 7),
        7,
        5,
    ),
    *(
        Case(
            dist("multivariate_hypergeom", m=m, n=n),
            table_cdf(counts, stats.hypergeom(sum(m), m[0], n).pmf(counts)),
            statistic=lambda x: x[:, 0],
        )
        for m, n, counts in [
            ([21, 22], 21, np.arange(22)),
            ([300, 100, 50], 400, np.arange(250, 301)),
            ([70, 900, 800], 100, np.arange(40)),
            ([20_000, 30_000], 20_000, np.arange(7_600, 8_400)),
        ]
    ),
    Case(
        dist("multivariate_hypergeom", m=[2**51, 3 * 2**50], n=2**51),
        stats.norm(0, (2**51 * 0.4 * 0.6 * 0.6) ** 0.5).cdf,
        statistic=lambda x: x[:, 0] - 2**51 * 0.4,
    ),
]


def _first_in_box(r, low, high):
    """The cdf of the first of two standard normals in a box, by quadrature of its density."""
    x = np.linspace(low[0], high[0], 100_001)
    start, stop = ((end[1] - r * x) / np.sqrt(1 - r * r) for end in (low, high))
    tails = special.log_ndtr(-start), special.log_ndtr(-stop)
    logs = -x * x / 2 + tails[0] + np.log(-np.expm1(tails[1] - tails[0]))
    density = np.exp(logs - logs.max())
    levels = np.append(0, np.cumsum(density[1:] + density[:-1]))
    return lambda points: np.interp(points, x, levels / levels[-1])


_BOXES = [
    Case(
        dist("multivariate_normal", cov=[[1, r], [r, 1]], low=low, high=high),
        _first_in_box(r, low, high),
        statistic=lambda x: x[:, 0],
    )
    for r, low, high in [
        (0.7, [-1, -2.5], [2, 1]),
        (0.9, [4, 4], [12, 50]),
        (-0.9, [4, 5], [4.5, 50]),
        (0.5, [300, 400], [300.3, 500]),
        (0.999, [-0.3, 0.1], [0.5, 0.1001]),
        (-0.6, [2, -9], [2.005, 3]),
    ]
]

CASES = [*TRANSFORMS, *_LARGE_MATRICES, *_DIRECTIONS, *_COUNTS, *_BOXES]
