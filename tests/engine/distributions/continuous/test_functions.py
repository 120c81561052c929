"""The functions of the distributions that the classical methods bring with them."""

import mpmath
import numpy as np
import pytest
from scipy import stats

from app.engine.core.errors import VariateError
from tests.support.engine import draw, plan
from tests.support.fit import assert_fits

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
CHANCES = np.array([0, 1e-200, 1e-12, 1e-3, 0.25, 0.5, 0.6, 0.99, 1])


class Kolmogorov(type(stats.kstwobign)):
    """SciPy's own density is off by up to 3e-8 near the median. This is Jacobi's theta function."""

    def _pdf(self, x):
        def cdf(at):
            return mpmath.jtheta(4, 0, mpmath.exp(-2 * at * at))

        with mpmath.workdps(40):
            return np.array([float(mpmath.diff(cdf, at)) if at < 30 else 0.0 for at in x])


KNOWN = [
    ("cauchy(loc=1, scale=3)", stats.cauchy(1, 3)),
    ("laplace(loc=1, scale=3)", stats.laplace(1, 3)),
    ("kolmogorov(loc=0, scale=3)", Kolmogorov(a=0)(0, 3)),
    ("symmetric_beta(40, loc=1, scale=3)", stats.beta(41, 41, -2, 6)),
    ("symmetric_beta(1e60)", stats.norm(0, 0.5**0.5 * 1e-30)),
    ("polynomial([0, 0, 1, -3, 3, -1])", stats.beta(3, 4)),
    ("stable(2, loc=1, scale=3)", stats.norm(1, 3 * 2**0.5)),
    ("stable(0.5, beta=1, scale=3)", stats.levy(0, 3)),
    ("linnik(2, loc=1, scale=3)", stats.laplace(1, 3)),
]


@pytest.mark.parametrize(("dist", "known"), KNOWN, ids=[dist for dist, _ in KNOWN])
def test_functions(dist, known):
    found, inner = plan(dist).dist, CHANCES[2:-1]
    x = np.concatenate([known.ppf(inner), known.isf(inner), [-1e6, 1e6]])
    for name in ("pdf", "cdf", "sf"):
        np.testing.assert_allclose(getattr(found, name)(x), getattr(known, name)(x), 1e-9, 1e-300)
    np.testing.assert_allclose(found.quantile(inner), known.ppf(inner), rtol=1e-9)
    np.testing.assert_allclose(found.upper_quantile(inner), known.isf(inner), rtol=1e-9)
    assert tuple(found.quantile(np.array([0.0, 1.0]))) == found.support
    assert tuple(found.upper_quantile(np.array([1.0, 0.0]))) == found.support
    assert np.all(np.diff(found.quantile(CHANCES)) >= 0)


@pytest.mark.parametrize(("dist", "known"), KNOWN, ids=[dist for dist, _ in KNOWN])
def test_moments(dist, known):
    expected = [moment if np.isfinite(moment) else np.nan for moment in known.stats("mvsk")]
    found = np.array(list(vars(plan(dist).dist.moments()).values()), dtype=float)
    np.testing.assert_allclose(found, expected, rtol=1e-5, atol=1e-50)


# So far out, the first term of each series is the whole of it.
@pytest.mark.parametrize(
    ("dist", "ends", "cdf"),
    [
        ("kolmogorov", [25, None], lambda x: -np.expm1(2 * (25**2 - x * x))),
        (
            "kolmogorov",
            [None, 0.02],
            lambda x: 0.02 / x * np.exp(np.pi**2 / 8 * (0.02**-2 - x**-2)),
        ),
        ("laplace", [None, -1e4], lambda x: np.exp(x + 1e4)),
        ("cauchy", [1e200, None], lambda x: 1 - 1e200 / x),
        ("linnik(0.7)", [1e40, None], lambda x: 1 - (1e40 / x) ** 0.7),
    ],
)
def test_a_far_tail(dist, ends, cdf):
    assert_fits(draw(dist, 20_000, truncate=ends), cdf)


def test_a_polynomial_that_cancels_keeps_its_digits():
    coefficients = np.polynomial.polynomial.polypow([1, -1], 50).tolist()
    found = plan({"distribution": "polynomial", "params": {"coefficients": coefficients}}).dist
    x = np.array([0.1, 0.5, 0.99])
    np.testing.assert_allclose(found.sf(x), (1 - x) ** 51, rtol=1e-13)


@pytest.mark.parametrize(
    ("dist", "reason"),
    [
        ("polynomial([0])", "area"),
        ("polynomial([1, -3])", "area"),
        ("polynomial([1, -1.5])", "negative at x = 1,"),
        ("polynomial([-1e-9, 1])", "negative at x = 0,"),
        ("polynomial([0.08999999999, -0.6, 1])", "negative at x = 0.3,"),
        (f"polynomial({[1] * 257})", "at most 256"),
        ("stable(2.1)", "at most 2"),
        ("stable(1, beta=1, scale=1e308)", "past the range"),
        ("symmetric_beta(-1)", "above -1"),
    ],
    ids=lambda text: text[:40],
)
def test_refusals(dist, reason):
    with pytest.raises(VariateError, match=reason):
        plan(dist)


@pytest.mark.parametrize(
    "dist",
    [
        "cauchy",
        "kolmogorov",
        "symmetric_beta(2)",
        "polynomial([1, 2])",
        "linnik(0.7)",
        "stable(1.2)",
    ],
)
def test_a_diagnostic_passes(client, dist):
    reply = client.post(
        "/diagnostics", json={"distribution": dist, "n": 5000, "seed": 1, "alpha": 1e-6}
    )
    assert reply.json()["passed"], reply.text
