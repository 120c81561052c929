"""The quantile table and the methods that search a cdf, against SciPy's closed forms."""

import numpy as np
import pytest
from scipy import stats

from app.engine.bases.scipy_backed import ScipyContinuous
from app.engine.bases.tabulated import table_of
from app.engine.core.errors import InvalidRequestError
from app.engine.methods.inversion import inverse_of
from app.engine.numerics.quantile_table import Source, build_table
from tests.support.engine import cost, draw, plan
from tests.support.inversion import TAILS, beyond_rounding, typed, u_error

SEARCHES = ["bisection", "regula_falsi", "newton", "adaptive_inversion"]
SOURCES = ["quantile", "cdf", "pdf"]
DISTRIBUTIONS = {
    "normal": stats.norm(),
    "heavy tails": stats.cauchy(),
    "a pole that underflows": stats.gamma(0.01),
    "two poles": stats.beta(0.5, 0.5),
    "a tail that overflows": stats.pareto(0.01),
    "narrow and far": stats.norm(1e9, 1e-3),
    "a kink": stats.laplace_asymmetric(2),
    "a zero in the middle": stats.dgamma(3),
    "a gap": stats.rv_histogram(([1, 0, 3], [0, 1, 2, 3]))(),
}


class Slow(ScipyContinuous):
    quantile_is_fast = False

    def __init__(self, frozen, source):
        self.frozen, self.tabulate_from = frozen, source

    def freeze(self):
        return self.frozen

    def default_method(self):
        return "table"


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_the_error_bound_holds(name, source):
    table = table_of(Slow(DISTRIBUTIONS[name], source))
    assert u_error(table.at_tail, DISTRIBUTIONS[name].cdf) - 1e-15 <= table.error_bound <= 1e-10


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("dist", [stats.norm(), stats.t(1.5), stats.gamma(2.5)])
def test_both_tails_are_relatively_accurate(dist, source):
    inverse, tails = inverse_of(Slow(dist, source)), np.append(TAILS, [1e-18, 1e-22])
    for upper, function in [(False, dist.cdf), (True, dist.sf)]:
        x = inverse.at_tail(tails, np.full(len(tails), upper))
        assert (beyond_rounding(x, tails, function) / tails).max() < 1e-8


@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_neighbouring_uniforms_give_values_in_order(name):
    # Runs of neighbours: across the edges of cells and of their children, and elsewhere.
    centres = np.concatenate([np.arange(1, 4096) / 4096, np.floor(TAILS * 2**52) / 2**52])
    u = np.unique(np.add.outer(np.append(centres, 1 - centres), (np.arange(-3, 3) + 0.5) / 2**52))
    x = inverse_of(Slow(DISTRIBUTIONS[name], "quantile")).at(u[(u > 0) & (u < 1)])
    assert (x[1:] >= x[:-1]).all()


def test_no_uniform_lands_in_a_gap():
    level = 1 / 3
    u = level + np.concatenate([np.arange(-9000, 9000) * 2.0**-52, np.linspace(-1e-9, 1e-9, 9000)])
    x = inverse_of(plan(typed("pdf", "(x<1) + 2*(x>2)", [0, 3])).dist).at(u)
    assert set(np.round(x)) == {1, 2}
    assert not ((x > 1) & (x < 2)).any()


def test_noise_in_the_source_is_measured_or_refused():
    def noisy(size):
        def at_tail(tail, upper):
            return np.where(upper, 1 - tail, tail) * (1 + size * np.sin(1e15 * tail))

        return Source(at_tail, most_cells=8000)

    assert 1e-9 < build_table(noisy(1e-8)).error_bound < 1e-6
    with pytest.raises(InvalidRequestError, match="too rough or too noisy"):
        build_table(noisy(1e-4))


@pytest.mark.parametrize("method", ["table", *SEARCHES])
@pytest.mark.parametrize(
    ("dist", "known"),
    [("normal", stats.norm), ("gamma(0.05)", stats.gamma(0.05)), ("beta(2, 3)", stats.beta(2, 3))],
)
def test_each_method_inverts_the_same_uniform(dist, known, method):
    gaps = known.cdf(draw(dist, 2000, method=method)) - draw("uniform", 2000)
    assert np.abs(gaps).max() <= plan(dist, method=method).sampler.error_bound + 2e-15


def test_bisection_takes_the_textbook_number_of_steps():
    # ceil(log2((b - a) / (2 delta))) on [-1, 1] with delta = 1e-7 (Devroye 1986, II.2.2).
    request = {"method": "bisection", "options": {"tolerance": 1e-7}}
    dist = "uniform(low=-1, high=1)"
    assert cost(dist, 500, **request).trials == 24 * 500
    assert plan(dist, **request).sampler.expected.trials == 24
    misses = np.abs(draw(dist, 500, **request) - draw(dist, 500))
    assert 1e-8 < misses.max() <= 1e-7
    assert misses.max() / 2 <= plan(dist, **request).sampler.error_bound < 2e-7


def test_the_better_searches_take_fewer_steps():
    steps = [cost("normal", 2000, method=method).trials / 2000 for method in SEARCHES]
    assert steps == sorted(steps, reverse=True)
    assert steps[1] < 10


def test_a_repeated_request_reuses_its_table():
    dist = typed("pdf", "exp(-x^4)")
    assert plan(dist) is plan(dist)
    assert inverse_of(plan(dist).dist).at_tail.__self__ is table_of(plan(dist).dist)
