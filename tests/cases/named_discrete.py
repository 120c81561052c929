"""Every discrete distribution of SciPy at SciPy's own test parameters, and at counts that no table
holds.
"""

import numpy as np
from scipy import special, stats
from scipy.stats._distr_params import distdiscrete

from tests.cases import Case
from tests.cases.named_continuous import scipy_dist
from tests.cases.truncated import within

_WIDE = (None, "staircase", "inversion")


def _scipy_case(name, shapes, methods=(None, "staircase"), **more):
    cdf = getattr(stats, name)(*shapes, **more).cdf
    return Case(scipy_dist(name, shapes, **more), cdf, methods, n=20_000)


def _wide(dist, cdf, methods=_WIDE):
    return Case(dist, cdf, methods, n=20_000)


def nearly_normal(mean, sd):
    return lambda k: special.ndtr((k - mean + 0.5) / sd)


def _zeta_cdf(a, first=1):
    return lambda k: 1 - special.zeta(a, k + 1.0) / special.zeta(a, first)


CASES = [
    *(_scipy_case(name, shapes) for name, shapes in distdiscrete),
    _scipy_case("hypergeom", (100, 50, 49), (None, "inversion"), loc=-3),
    _scipy_case("betabinom", (300, 0.3, 0.2), loc=5),
    _scipy_case("skellam", (3000, 40)),
    _scipy_case("logser", (0.999,)),
    Case("geometric(p=0.2, loc=-1)", lambda k: 1 - 0.8 ** (k + 1)),
    Case("negative_binomial(size=2.5, mean=10)", stats.nbinom(2.5, 0.2).cdf),
    Case("hypergeometric(good=12, bad=18, draws=6)", stats.hypergeom(30, 12, 6).cdf),
    Case("beta_binomial(9, 1, 1)", lambda k: (k + 1) / 10),
    Case("discrete_uniform(1, 6)", lambda k: k / 6, (None, "transformation")),
    _wide(f"discrete_uniform({1 - 2**63}, {2**63 - 1})", lambda k: k / 2.0**64 + 0.5),
    _wide("geometric(1e-17)", lambda k: -np.expm1(-1e-17 * k)),
    _wide("dlaplace(1e-16)", stats.laplace(scale=1e16).cdf),
    _wide("nbinom(3, 1e-17)", stats.gamma(3, scale=1e17).cdf),
    _wide("nbinom(1e17, 0.5)", nearly_normal(10**17, 2e17**0.5)),
    _wide(f"hypergeom({4 * 10**18}, {2 * 10**18}, {2 * 10**18})", nearly_normal(10**18, 5e8)),
    _wide(f"betabinom({10**18}, 0.5, 0.7)", stats.beta(0.5, 0.7, scale=1e18).cdf),
    _wide("skellam(3e17, 1e17)", nearly_normal(2 * 10**17, 4e17**0.5)),
    _wide("zipf(1.5)", _zeta_cdf(1.5)),
    _wide("yulesimon(0.6)", lambda k: 1 - special.gamma(1.6) / special.poch(k + 1.0, 0.6)),
    _wide("betanbinom(1, 0.6, 1)", lambda k: 1 - special.gamma(1.6) / special.poch(k + 2.0, 0.6)),
    _wide(within("zipf(3)", 1e9, None), _zeta_cdf(3, 1e9)),
    _wide(within("zipf(1.01)", None, 1e15), lambda k: _zeta_cdf(1.01)(k) / _zeta_cdf(1.01)(1e15)),
    _wide(within("geometric(1e-20)", 1, 1e6), lambda k: k / 1e6),
]
