"""The formulas that `inversion` runs, beside the distributions' own quantile functions."""

import numpy as np
import pytest

from app.engine.catalogue import registry
from app.engine.distributions.scipy_adapter.quantiles import QUANTILES
from app.engine.formulas.fused import fused
from tests.support.engine import draw, plan

_EXAMPLES = {each.name: each.example for each in registry.distributions()}
_TAILS = 2.0 ** -np.array([52, 45, 36, 27, 18, 12, 7, 4, 3, 2])
CASES = [{"distribution": name, "params": dict(_EXAMPLES[name])} for name in QUANTILES] + [
    {"distribution": call}
    for call in (
        *("genpareto(0)", "genpareto(-0.5)", "genextreme(0)", "tukeylambda(0)", "triang(c=0)"),
        *("triang(c=1)", "kappa4(0.1, 0.3)", "kappa4(0, -0.3)", "trapezoid(0, 1)"),
        *("truncnorm(-1, 2)", "truncnorm(-4, -1)", "truncpareto(-2, 5)", "truncexpon(inf)"),
    )
]


@pytest.mark.parametrize("case", CASES, ids=str)
@np.errstate(all="ignore")
def test_a_formula_inverts_the_cdf_into_the_far_tails(case):
    dist = plan(case).dist
    formula = fused(lambda u: QUANTILES[dist.family.name](u, *map(np.float64, dist.shapes)))
    u = np.concatenate([_TAILS, 1 - _TAILS[::-1]])
    z = np.clip(formula(u), *dist.support)
    # A uniform stands for a cell of width 2^-52, and a value for all that rounds to it.
    rounding, slack = 8 * np.spacing(np.maximum(abs(z), 1e-300)), 2.0**-52 + 1e-9 * _TAILS
    lower, upper = slice(len(_TAILS)), slice(None, len(_TAILS) - 1, -1)
    assert np.all(dist.cdf((z - rounding)[lower]) <= _TAILS + slack)
    assert np.all(dist.cdf((z + rounding)[lower]) >= _TAILS - slack)
    assert np.all(dist.sf((z + rounding)[upper]) <= _TAILS + slack)
    assert np.all(dist.sf((z - rounding)[upper]) >= _TAILS - slack)


@pytest.mark.parametrize("case", CASES, ids=str)
def test_a_sample_is_scipys_quantile_of_the_seeds_uniforms(case):
    made, u = plan(case), draw("uniform", 300)
    assert made.sampler.nanoseconds < 20, "It fell back on SciPy's own formula."
    expected = made.dist.family.ppf(u, *made.dist.shapes)
    np.testing.assert_allclose(draw(case, 300), expected, rtol=1e-11, atol=1e-14)


def test_values_that_a_formula_cannot_reach_come_from_scipy():
    u, dist = draw("uniform", 10_000), "weibull(shape=0.01)"
    values = draw(dist, len(u))
    assert np.count_nonzero(values < 1e-300) > 3
    np.testing.assert_allclose(values, (-np.log1p(-u)) ** 100, rtol=1e-13, atol=1e-320)


@pytest.mark.parametrize("family", ["normal(mean={}, sd=2)", "gamma({})", "beta({}, 2)"])
def test_a_mixture_of_one_family_has_the_values_of_any_other_mixture(family):
    """A component of negligible weight and another family forces the general way."""
    first, second, n = family.format(0.5), family.format(3), 20_000
    same, general = (
        draw(f"mixture([{first}, {second}, {third}], weights=[0.7, 0.3, 1e-30])", n)
        for third in (first, "logistic")
    )
    np.testing.assert_array_equal(same, general)
