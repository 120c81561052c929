"""Mixtures of hundreds of components."""

import numpy as np
import pytest
from scipy import stats

from app.engine.bases.scipy_backed import ScipyContinuous
from app.engine.catalogue.registry import distributions
from app.engine.distributions.combined.mixture.stacks import stacked
from tests.engine.bases.test_near_ends import built, values
from tests.support.engine import draw

COUNT = 200
FIRST, SECOND, WEIGHTS = np.random.default_rng(0).uniform(
    [[2], [0.1], [0]], [[12], [1], [1]], (3, COUNT)
)
KINDS = {
    "normal": ("normal(mean={}, sd={})", stats.norm(FIRST, SECOND)),
    "gamma": ("gamma(shape={}, scale={})", stats.gamma(FIRST, scale=SECOND)),
    "uniform": ("uniform(high={}, low={})", stats.uniform(SECOND, FIRST - SECOND)),
    "logistic": ("logistic(loc={}, scale={})", stats.logistic(FIRST, SECOND)),
}


def mixture_of(kind):
    form, reference = KINDS[kind]
    components = [form.format(*pair) for pair in zip(FIRST, SECOND, strict=True)]

    def sf(x):
        return (reference.sf(np.reshape(x, (-1, 1))) * WEIGHTS).sum(axis=1) / WEIGHTS.sum()

    return {"components": components, "weights": WEIGHTS.tolist()}, sf


@pytest.mark.parametrize(
    ("kind", "interval"),
    [
        ("normal", [4, 1e3]),
        ("normal", [5, 5.3]),
        ("normal", [20, 21]),
        ("gamma", [9, 12]),
        ("uniform", [9, 20]),
    ],
)
def test_a_truncated_mixture_of_hundreds_is_drawn(kind, interval):
    """Each has a false-alarm rate of 1e-6."""
    params, sf = mixture_of(kind)
    x = draw({"distribution": "mixture", "params": params}, 20_000, truncate=interval)
    first, last = sf(interval)
    assert interval[0] <= x.min() <= x.max() <= interval[1]
    assert stats.kstest((first - sf(x)) / (first - last), "uniform").pvalue > 1e-6


@pytest.mark.parametrize("kind", KINDS)
def test_components_that_are_evaluated_together_give_the_plain_sum(kind):
    (params, sf), x = mixture_of(kind), np.array([1.0, 4.0, 11.5])
    dist = built("mixture", params)
    np.testing.assert_allclose(values(dist, "sf", x), sf(x), rtol=1e-12)
    np.testing.assert_allclose(values(dist, "upper_quantile", sf(x)), x, rtol=1e-9)
    density = (KINDS[kind][1].pdf(x[:, None]) * WEIGHTS).sum(axis=1) / WEIGHTS.sum()
    np.testing.assert_allclose(values(dist, "logpdf", x), np.log(density), rtol=1e-12)


@np.errstate(all="ignore")
def test_every_kind_that_can_be_joined_keeps_its_functions():
    kinds = [built(each.name, dict(each.example)) for each in distributions() if each.quick]
    kinds = [each for each in kinds if isinstance(each, ScipyContinuous) and each.joinable_kind()]
    assert len(kinds) >= 6
    for dist in [*kinds, built("weibull(shape=2)")]:
        (stack,), x = stacked([(1 / 8, dist)] * 8), dist.quantile(np.array([0.1, 0.5, 0.99]))
        for function in ("pdf", "logpdf", "cdf", "sf"):
            expected = getattr(dist, function)(x)
            np.testing.assert_allclose(stack.total(function, x), expected, rtol=1e-12, atol=1e-15)
