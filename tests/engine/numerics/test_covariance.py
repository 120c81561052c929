"""Matrices that are off by rounding are repaired, and plainly wrong ones are refused."""

import numpy as np
import pytest

from app.engine.core.errors import InvalidRequestError
from app.engine.numerics.covariance import correlation_factor, factorised

SCALES = [1e-150, 1e-12, 1.0, 1e30]


def posterior(dtype, observed, jitter, length=0.2):
    """A Gaussian process's covariance on a grid that holds the observed points."""
    grid = np.linspace(0, 1, 81, dtype=dtype)
    seen = grid[:: 80 // (observed - 1)]

    def kernel(a, b):
        return np.exp(-(((a[:, None] - b) / dtype(length)) ** 2) / 2)

    prior = kernel(seen, seen) + dtype(jitter) * np.eye(len(seen), dtype=dtype)
    cov = kernel(grid, grid) - kernel(grid, seen) @ np.linalg.solve(prior, kernel(seen, grid))
    return cov.astype(np.float64)


@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize(
    ("dtype", "observed", "jitter", "error"),
    [
        (np.float64, 3, 0, 1e-13),
        (np.float64, 5, 0, 1e-13),
        (np.float64, 11, 1e-10, 1e-12),
        (np.float32, 3, 0, 1e-5),
        (np.float32, 5, 1e-6, 1e-5),
    ],
)
def test_a_posterior_covariance_is_changed_only_by_rounding(dtype, observed, jitter, error, scale):
    cov = posterior(dtype, observed, jitter) * scale
    factor = factorised(cov)
    # An item with no variance becomes a constant.
    varies = np.ix_(cov.diagonal() > 0, cov.diagonal() > 0)
    assert np.abs(factor.matrix() - cov)[varies].max() < error * scale
    assert not factor.deviations[cov.diagonal() <= 0].any()


@pytest.mark.parametrize("size", [3, 10, 120])
def test_a_singular_correlation_matrix_in_float32_keeps_its_diagonal(size):
    data = np.random.default_rng(size).normal(size=(size, max(3, size // 2)))
    given = np.corrcoef(data.astype(np.float32), dtype=np.float32).astype(np.float64)
    factor = correlation_factor(given)
    assert (factor.deviations == 1).all()
    np.testing.assert_allclose(factor.matrix(), given, atol=1e-5)
    np.testing.assert_allclose(factor.matrix().diagonal(), 1, rtol=1e-12)


def test_a_repair_keeps_items_in_small_units():
    rows = np.random.default_rng(1).normal(size=(8, 3)) * np.logspace(-12, 12, 8)[:, None]
    cov = (rows @ rows.T).astype(np.float32).astype(np.float64)
    factor = factorised(cov)
    assert (np.abs(factor.matrix() - cov) < 1e-6 * np.outer(*[factor.deviations] * 2)).all()
    assert not factor.warnings


@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize(
    ("given", "meant"),
    [
        ([[1, 0], [0, -2e-16]], [[1, 0], [0, 0]]),
        ([1, -2e-16], [[1, 0], [0, 0]]),
        ([[1, 1e-17], [1e-17, 0]], [[1, 0], [0, 0]]),
        ([[1, 1e-16], [1e-16, 1e-33]], [[1, 0], [0, 0]]),
        ([[1, 1e-8], [0, 1]], [[1, 0], [0, 1]]),
        ([[1, 0.5], [0.50000006, 1]], [[1, 0.5], [0.5, 1]]),
        ([[0.9999999, 1], [1, 0.9999999]], [[1, 1], [1, 1]]),
    ],
)
def test_rounding_is_judged_against_the_matrix(given, meant, scale):
    factor = factorised(np.array(given) * scale)
    np.testing.assert_allclose(factor.matrix() / scale, meant, rtol=5e-7, atol=1e-8)
    assert not factor.warnings


def test_a_repair_that_an_item_would_show_is_reported():
    (warning,) = factorised(np.array([[1, 0], [0, -1.1920929e-07]])).warnings
    assert "item 1 has a variance of 0 in place of -1.19e-07" in warning


@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ([[0.8, 0.2], [0.1, 1.4]], "not symmetric"),
        ([[1, 0.5], [0.5001, 1]], "not symmetric"),
        ([[1, 1.001], [1.001, 1]], "correlation of 1.001"),
        ([[0, 1], [1, 0]], "semi-definite"),
        ([[1, 0.01], [0.01, 0]], "semi-definite"),
        ([[1, 0], [0, -1e-3]], "variance"),
        ([[-1, 0], [0, -1]], "variance"),
        ([1, -1e-3], "variance"),
        ([[1e12, 0, 0], [0, 1, 2], [0, 2, 1]], "correlation of 2"),
        ([[1e12, 0, 0], [0, 1 / 3, 0.2], [0, 0.1, 1 / 7]], "not symmetric"),
        ([[1, 0.9, 1 / 3], [0.9, 1, 0.9], [1 / 3, 0.9, 1]], "negative variance"),
    ],
)
def test_a_plainly_wrong_matrix_is_refused_at_any_scale(given, cause, scale):
    with pytest.raises(InvalidRequestError, match=cause):
        factorised(np.array(given) * scale)


def test_a_correlation_matrix_may_miss_1_by_rounding_only():
    factor = correlation_factor(np.array([[0.9999999, 0.5], [0.5, 1.0000001]]))
    np.testing.assert_allclose(factor.matrix(), [[1, 0.5], [0.5, 1]], rtol=1e-15)
    with pytest.raises(InvalidRequestError, match="diagonal"):
        correlation_factor(np.array([[0.999, 0.5], [0.5, 1]]))
