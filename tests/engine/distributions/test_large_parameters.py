"""Families whose SciPy functions give out at large parameters, and the error that tables claim."""

import mpmath as mp
import numpy as np
import pytest
from mpmath import mpf
from scipy import stats

from app.engine.bases.tabulated import table_of
from tests.engine.bases.test_near_ends import built, values


def square_of_a_normal(x, nc):
    """The cdf of ncx2 with one degree of freedom."""
    return mp.ncdf(mp.sqrt(x) - mp.sqrt(nc)) - mp.ncdf(-mp.sqrt(x) - mp.sqrt(nc))


@pytest.mark.parametrize("nc", [1e4, 1e9, 1e13, 1e20])
@mp.workdps(50)
def test_ncx2_has_no_ceiling(nc):
    dist, x = built("ncx2", {"df": 1, "nc": nc}), (nc**0.5 + np.array([-6, -1, 0.3, 2])) ** 2
    expected = np.array([float(square_of_a_normal(each, nc)) for each in x])
    missed = np.abs(values(dist, "cdf", x) - expected)
    assert (missed <= dist.rounding_error).all()
    assert (missed <= 1e-14 * nc**0.5 * expected).all()


@pytest.mark.parametrize(("df", "nc"), [(0.3, 0.01), (2, 30), (150, 2), (399, 1e-9), (900, 700)])
@mp.workdps(40)
def test_the_density_of_ncx2_is_the_bessel_formula(df, nc):
    def log_density(x):
        bessel = mp.besseli(mpf(df) / 2 - 1, mp.sqrt(nc * x))
        return mp.log(bessel / 2) - (x + nc) / 2 + (mpf(df) / 4 - 0.5) * mp.log(x / nc)

    x = (df + nc) * np.array([1e-200, 1e-3, 0.3, 1, 1.2, 5, 40, 1e6])
    found = values(built("ncx2", {"df": df, "nc": nc}), "logpdf", x)
    np.testing.assert_allclose(found, [float(log_density(mpf(each))) for each in x], rtol=1e-12)


@pytest.mark.parametrize(
    ("call", "reference"),
    [
        ("ncf(dfn=3, dfd=1e6, nc=5)", stats.ncf(3, 1e6, 5)),
        ("ncf(dfn=3, dfd=10, nc=1e6)", stats.ncf(3, 10, 1e6)),
        ("dgamma(a=2e5)", stats.dgamma(2e5)),
        ("exponnorm(K=1e-12)", stats.norm()),
        ("rdist(c=1e14)", stats.norm(scale=1e-7)),
    ],
)
def test_a_family_is_evaluated_at_a_large_shape(call, reference):
    """SciPy's cdf is still good in the body at these, or the distribution is all but normal."""
    p = np.array([0.01, 0.3, 0.8])
    np.testing.assert_allclose(reference.cdf(values(built(call), "quantile", p)), p, rtol=1e-8)


@pytest.mark.parametrize(("nc", "high"), [(1e6, 1), (1e4, 1), (1e9, 9.9e8), (4, 0.01)])
@mp.workdps(50)
def test_a_tables_bound_covers_the_functions_that_it_was_built_from(nc, high):
    dist = built("ncx2", {"df": 1, "nc": nc}, truncate=[None, high])
    table, p = table_of(dist), np.linspace(0.01, 0.5, 25)
    for upper in (False, True):
        x = table.at_tail(p, np.full(len(p), upper))
        below = [square_of_a_normal(each, nc) / square_of_a_normal(high, nc) for each in x]
        missed = np.abs(np.array(below, float) - (1 - p if upper else p))
        # No value can be nearer than the nearest double.
        assert (missed - dist.pdf(x) * np.spacing(x)).max() <= table.error_bound < 1e-8
