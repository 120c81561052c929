"""The stable and Linnik distributions: their functions, and their variates at the extremes."""

import itertools
import math

import mpmath
import numpy as np
import pytest
from scipy import stats

from tests.support.engine import draw, plan
from tests.support.fit import assert_count, assert_fits, seed_for
from tests.support.fourier import beyond_and_density, linnik_less_one, stable_less_one

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
SIZES = np.logspace(-3, 3, 19)
FAR = np.concatenate([np.logspace(-300, 300, 61), np.logspace(-2.5, 2, 46)])
ALPHAS = (1e-10, 1e-4, 0.02, 0.5, 1 - 1e-7, 1 - 1e-12, 1, 1 + 1e-8, 1.001, 1.7, 2 - 1e-12, 2)
BETAS = (-1, -1 + 1e-12, 0, 1e-9, 0.6)
SWEEP = [
    *(f"levy_stable({alpha}, {beta})" for alpha, beta in itertools.product(ALPHAS, BETAS)),
    *(f"linnik({alpha})" for alpha in ALPHAS),
]


@pytest.mark.parametrize(
    ("dist", "less_one"),
    [
        *(
            (f"levy_stable({alpha}, {beta})", stable_less_one(alpha, beta))
            for alpha, beta in [(0.4, 0.9), (0.7, -1), (0.99, 0.01), (1.3, 1), (1.999, -0.5)]
        ),
        *((f"linnik({alpha})", linnik_less_one(alpha)) for alpha in (0.4, 1, 1.5, 1.999)),
    ],
)
def test_functions_match_the_characteristic_function(dist, less_one):
    found = plan(dist).dist
    for side, tail in [(1, found.sf), (-1, found.cdf)]:
        beyond, density = beyond_and_density(less_one, SIZES, side)
        np.testing.assert_allclose(tail(side * SIZES), beyond, rtol=0, atol=1e-12)
        np.testing.assert_allclose(found.pdf(side * SIZES), density, rtol=1e-10, atol=1e-11)


@pytest.mark.parametrize(
    ("dist", "known"),
    [
        ("stable(0.5, beta=1)", stats.levy),
        ("stable(1)", stats.cauchy),
        ("stable(1, beta=1)", stats.landau),
        ("stable(2, beta=0.3)", stats.norm(0, math.sqrt(2))),
        ("linnik(2)", stats.laplace),
    ],
)
def test_functions_keep_their_digits_in_both_tails(dist, known):
    x, found = np.concatenate([-FAR, [0], FAR]), plan(dist).dist
    x = x[np.abs(x) < 1e150]
    x = x[(x == 0) | (np.abs(x) > 1e-100)]
    for name in ("pdf", "cdf", "sf"):
        ours, theirs = getattr(found, name)(x), getattr(known, name)(x)
        np.testing.assert_allclose(ours, theirs, rtol=1e-9, atol=1e-290, err_msg=name)


@pytest.mark.parametrize("alpha", [1 - 1e-5, 1 - 1e-8, 1 + 1e-8, 1 + 1e-10])
def test_functions_are_continuous_at_alpha_one(alpha):
    x, drift = np.linspace(-5, 20, 26), 0.5 / math.tan(math.pi * (1 - alpha) / 2)
    near, at = plan(f"levy_stable({alpha}, 0.5)").dist, plan("levy_stable(1, 0.5)").dist
    allowed = abs(alpha - 1) + near.function_error
    np.testing.assert_allclose(near.cdf(x + drift), at.cdf(x), atol=allowed, rtol=0)
    np.testing.assert_allclose(near.pdf(x + drift), at.pdf(x), atol=allowed, rtol=0)


@pytest.mark.parametrize("alpha", [0.3, 1 - 1e-6, 1, 1.01, 1.8])
def test_linnik_density_near_zero(alpha):
    def density(x):
        """Kotz and Ostrovskii's (1996) integral, in s = log v."""
        sine, cosine = mpmath.sinpi(alpha / 2), mpmath.cospi(alpha / 2)
        end = -mpmath.log(x)
        return (
            sine
            / mpmath.pi
            * mpmath.quad(
                lambda s: (
                    mpmath.exp(s - mpmath.exp(s - end)) / (2 * mpmath.cosh(alpha * s) + 2 * cosine)
                ),
                [-40, -3, 0, 3, 20, end - 20, end - 3, end, end + 2, end + 5],
            )
        )

    x = np.array([1e-25, 1e-250])
    with mpmath.workdps(15):
        expected = [float(density(each)) for each in x]
    np.testing.assert_allclose(plan(f"linnik({alpha})").dist.pdf(x), expected, rtol=1e-8)


@pytest.mark.parametrize("dist", SWEEP)
def test_functions_and_variates_agree_at_any_parameters(dist):
    found = plan(dist).dist
    x = np.sort(np.concatenate([-FAR, [-np.inf, 0, np.inf], FAR]))
    below, above = found.cdf(x), found.sf(x)
    assert np.all(found.pdf(x) >= 0)
    assert (below[0], above[-1]) == (0, 0)
    assert np.all(np.diff(below) >= -1e-13)
    np.testing.assert_allclose(below + above, 1, atol=1e-13)

    values = draw(dist, 20_000, seed=seed_for(dist))
    assert found.support[0] <= values.min() <= values.max() <= found.support[1]
    centre = np.median(values[:99].clip(-1e300, 1e300))
    # Beside 0 and beside the median, since many values may be exactly 0.
    points = np.array([-1e300, -1, -1e-300, 1e-300, 1, 1e300, centre - 2.5, centre + 2.5])
    for point, chance in zip(points, found.cdf(points), strict=True):
        assert_count(np.sum(values[99:] <= point), len(values) - 99, chance)


@pytest.mark.parametrize("dist", SWEEP[::2])
def test_quantiles_invert_the_tails(dist):
    found, p = plan(dist).dist, np.array([1e-200, 1e-30, 1e-6, 0.1, 0.5, 0.8])
    for side, x, tail in [
        (-1, found.quantile(p), found.cdf),
        (1, found.upper_quantile(p), found.sf),
    ]:
        near = np.clip(x, -1.7e308, 1.7e308)
        room = 1e-14 * np.abs(near) + 1e-320
        assert np.all(tail(np.where(x == side * np.inf, x, near + side * room)) <= p * (1 + 1e-8))
        assert np.all(tail(np.where(x == -side * np.inf, x, near - side * room)) >= p * (1 - 1e-8))


def test_scale_shifts_the_distribution_at_alpha_one():
    # 853.4129 is the shift, 1000 - (2 / pi) 50 log 100; the chance is from Zolotarev's integral.
    dist = "stable(alpha=1, beta=-0.5, scale=100, loc=1000)"
    assert plan(dist).dist.cdf(np.array([853.4129]))[0] == pytest.approx(0.562489, abs=1e-6)
    assert_count(np.sum(draw(dist, 200_000, seed=seed_for(dist)) <= 853.4129), 200_000, 0.562489)


@pytest.mark.parametrize("scale", [1e-300, 1e300])
def test_a_scale_brings_back_values_from_past_a_double(scale):
    # As alpha falls to 0, |X|^-alpha tends to an exponential (Cressie 1975).
    values = np.abs(draw(f"stable(0.001, scale={scale})", 20_000))
    chance = math.exp(-((1e200 if scale < 1 else 1e-200) ** -0.001) * scale**0.001)
    assert_count(np.sum(values <= (1e200 if scale < 1 else 1e-200)), len(values), chance)


def test_a_truncated_stable_tail():
    values = draw("stable(0.5, beta=1)", 20_000, truncate=[1e12, None])
    assert_fits(values, lambda x: 1 - stats.levy.sf(x) / stats.levy.sf(1e12))
