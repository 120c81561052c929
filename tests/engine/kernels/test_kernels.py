"""What the fit test is too coarse to see in the compiled kernels."""

import mpmath
import numba
import numpy as np
import pytest
from scipy import special, stats

from app.engine.core.errors import DrawError
from app.engine.generators.lanes import Span
from app.engine.generators.philox import PhiloxSource
from app.engine.generators.sequential import SequentialSource
from app.engine.generators.tally import Tally
from app.engine.kernels import counts, elementary, gamma, philox, saddle_point, ziggurat
from app.engine.requests.draw import Draw
from tests.support.engine import cost, draw, plan
from tests.support.fit import FALSE_ALARM, STANDARD_ERRORS, assert_count, assert_fits, assert_mean


def compiled(helper):
    return numba.njit(helper, error_model="numpy")


@pytest.mark.parametrize(
    ("helper", "exact", "points"),
    [
        (
            elementary.log,
            mpmath.log,
            np.r_[np.geomspace(5e-324, 1e308, 400), np.linspace(0.6, 1.5, 400)],
        ),
        (
            elementary.log1p,
            mpmath.log1p,
            np.r_[np.geomspace(1e-300, 9, 200), -np.geomspace(1e-20, 0.99, 200)],
        ),
        (elementary.exp, mpmath.exp, np.r_[np.linspace(-750, 709.7, 500), np.linspace(-1, 1, 300)]),
    ],
    ids=["log", "log1p", "exp"],
)
def test_elementary_functions_are_within_two_units(helper, exact, points):
    function = compiled(helper)
    with mpmath.workdps(40):
        for x in points:
            true = exact(mpmath.mpf(float(x)))
            assert abs(function(x) - true) <= 2 * np.spacing(abs(float(true))), x


@pytest.mark.parametrize(
    ("edges", "heights", "density", "tail"),
    [
        (
            ziggurat.NORMAL_EDGES,
            ziggurat.NORMAL_HEIGHTS,
            lambda x: np.exp(-x * x / 2),
            lambda x: np.sqrt(np.pi / 2) * special.erfc(x / np.sqrt(2)),
        ),
        (ziggurat.EXPONENTIAL_EDGES, ziggurat.EXPONENTIAL_HEIGHTS, *[lambda x: np.exp(-x)] * 2),
    ],
    ids=["normal", "exponential"],
)
def test_ziggurat_layers_have_equal_areas(edges, heights, density, tail):
    np.testing.assert_allclose(heights[1:], density(edges[1:]), rtol=1e-14)
    base = edges[1] * heights[1] + tail(edges[1])
    np.testing.assert_allclose(edges[:-1] * np.diff(heights), base, rtol=1e-12)


@pytest.mark.parametrize(
    ("dist", "reference", "edges", "far"),
    [
        ("normal", stats.halfnorm, ziggurat.NORMAL_EDGES, [4.3, 4.6, 5.0]),
        ("exponential", stats.expon, ziggurat.EXPONENTIAL_EDGES, [11, 13, 15]),
    ],
)
def test_ziggurat_tails_and_wedges(dist, reference, edges, far):
    block, blocks, start = 4_000_000, 15, edges[1]
    beyond, top = [], []
    for index in range(blocks):
        values = draw(dist, block, offset=index * block)
        size = np.abs(values)
        beyond.append(values[size > edges[12]])
        top.append(size[size < edges[-2] / 10])
    beyond, n = np.concatenate(beyond), block * blocks
    for threshold in [edges[12], edges[2], start, *far]:
        assert_count(np.sum(np.abs(beyond) > threshold), n, reference.sf(threshold))
    assert_count(sum(map(len, top)), n, reference.cdf(edges[-2] / 10))
    for cut in (edges[12], start):
        tail = np.abs(beyond[np.abs(beyond) > cut])
        assert_fits(tail, lambda x, cut=cut: 1 - reference.sf(x) / reference.sf(cut))
    if dist == "normal":
        assert_count(np.sum(beyond > start), np.sum(np.abs(beyond) > start), 0.5)


class Replay(SequentialSource):
    """Deals the given words, round and round."""

    def __init__(self, words):
        self.pool, self.dealt = np.array(words, np.uint64), 0

    def words(self, count):
        self.dealt += count
        return self.pool[np.arange(self.dealt - count, self.dealt) % len(self.pool)]

    def doubles(self, count):
        return self.words(count) / 2.0**64


Replay.__abstractmethods__ = frozenset()


@pytest.mark.parametrize(
    "dist",
    [
        "normal",
        "exponential",
        "gamma(1)",
        "gamma(2.5)",
        "poisson(20000.5)",
        "binomial(1000000, 0.7)",
    ],
)
def test_a_first_pass_agrees_with_the_scalar_definition(dist):
    n, steps = 3000, 32
    words = np.empty((steps, n), np.uint64)
    for step, row in enumerate(words):
        philox.run_words(row, 0, step << philox.STEP_SHIFT, 0, 0, 1)
    sampler = plan(dist).sampler
    scalar = [sampler.draw(Replay(own).lanes(Span(0, 1, 0, 1), Tally()))[0] for own in words.T]
    np.testing.assert_array_equal(draw(dist, n), scalar)


COMPILED = [
    "uniform", "normal", "exponential", "lognormal", "gamma(0.3)", "gamma(2.5)", "beta(0.5, 3)",
    "student_t(1)", "bernoulli(0.4)", "poisson(4)", "poisson(1e7)", "binomial(10000000, 0.6)",
    "categorical([1, 2, 3])",
]  # fmt: skip


@pytest.mark.parametrize("dist", COMPILED)
def test_scattered_lanes_give_the_values_of_a_run(dist):
    chosen = np.random.default_rng(0).permutation(5000)[:3000]
    lanes = PhiloxSource(1).lanes(Span(3, 5000, 0, 5000), Tally())
    scattered = plan(dist).sampler.draw(lanes.take(chosen))
    np.testing.assert_array_equal(scattered, draw(dist, 5000, offset=3)[chosen])


@pytest.mark.parametrize("dist", COMPILED)
def test_a_sequential_generator_is_dealt_no_word_in_vain(dist):
    words = np.random.default_rng(0).integers(2**64, size=50_000, dtype=np.uint64)
    whole, split, tally = Replay(words), Replay(words), Tally()
    values = Draw(plan(dist), whole, 2000).values(tally=tally)
    parts = [Draw(plan(dist), split, n).values() for n in (1, 600, 1399)]
    np.testing.assert_array_equal(np.concatenate(parts), values)
    assert whole.dealt == split.dealt == tally.uniforms


@pytest.mark.parametrize("dist", ["gamma(1)", "poisson(1e7)", "binomial(10000000, 0.6)"])
def test_a_stuck_generator_is_an_error(dist):
    with pytest.raises(DrawError, match="short cycle"):
        Draw(plan(dist), Replay([2**64 - 2**11 + 1025]), 10).values()


@pytest.mark.parametrize(
    ("name", "params"),
    [
        ("normal", {"mean": 2.0, "sd": 3.0}),
        ("gamma", {"shape": 0.4, "scale": 2.0}),
        ("beta", {"a": 0.5, "b": 4.0}),
        ("student_t", {"df": 1.5}),
        ("poisson", {"mean": 2e5}),
        ("binomial", {"n": 10**6, "p": 0.7}),
    ],
)
@pytest.mark.parametrize("n", [511, 512, 1500])
def test_each_variate_takes_its_own_parameters_from_a_list(name, params, n):
    doubled = {
        key: min(2 * value, 0.9) if key == "p" else 3 * value for key, value in params.items()
    }
    choice = np.random.default_rng(n).random(n) < 0.5
    lists = {key: np.where(choice, params[key], doubled[key]).tolist() for key in params}
    expected = np.where(choice, draw(name, n, params=params), draw(name, n, params=doubled))
    np.testing.assert_array_equal(draw(name, n, params=lists), expected)


@pytest.mark.parametrize(
    "dist", ["normal", "exponential", "gamma(1)", "beta(2, 0.5)", "poisson(1e5)"]
)
def test_counted_trials_match_theory(dist):
    n, expected = 2_000_000, plan(dist).sampler.expected.trials
    tally = cost(dist, n)
    rejections = tally.trials - tally.accepted
    assert rejections == pytest.approx(
        expected * n - tally.accepted, abs=1.1 * STANDARD_ERRORS * rejections**0.5
    )


@pytest.mark.parametrize("d", [2 / 3, 30.0, 1e8, 1e30])
def test_the_gamma_test_is_accurate_at_any_shape(d):
    function = compiled(gamma.log_acceptance)
    with mpmath.workdps(120):
        for z in np.linspace(-2.4, 8, 60):
            t = mpmath.mpf(z / (3 * d**0.5))
            v = (1 + t) ** 3
            true = 9 * d * t * t / 2 + d * (1 - v + mpmath.log(v))
            assert function(d, float(t)) == pytest.approx(float(true), abs=1e-12, rel=1e-13)


def hat_extremes(hat, mean, mass):
    """The greatest ratio of mass to hat, and the least inside the squeeze, over its height."""
    a, b, centre, area, squeeze = hat
    k = np.arange(max(0, int(mean - 12 * mean**0.5)), int(mean + 12 * mean**0.5 + 20))

    def uniform_at(x):
        y = np.abs(x - mean - centre)
        middle = 2 * a + b / 2 + y
        return np.sign(x - mean - centre) * (middle - np.sqrt(middle**2 - 2 * b * y)) / (2 * b)

    def ratio(u):
        return mass(k) * (a / (0.5 - np.abs(u)) ** 2 + b) / area

    left, right = uniform_at(k), uniform_at(k + 1)
    assert left[0] < -0.43, "The squeeze reaches below 0."
    least = np.minimum(ratio(np.clip(0, left, right)), np.minimum(ratio(left), ratio(right)))
    inside = (right > -0.43) & (left < 0.43)
    return np.maximum(ratio(left), ratio(right)).max(), least[inside].min() / squeeze


MEANS = np.r_[np.arange(10, 40, 0.11), np.geomspace(40, 1e6, 30)]


def test_the_poisson_hat_and_squeeze_hold():
    for mean in MEANS:
        top, bottom = hat_extremes(
            counts.poisson_hat(mean), mean, lambda k, m=mean: stats.poisson.pmf(k, m)
        )
        assert top <= 1 <= bottom, mean


@pytest.mark.parametrize("p", [0.5, 0.37, 0.001])
def test_the_binomial_hat_and_squeeze_hold(p):
    for n in np.unique(np.ceil(MEANS[::2] / p)):
        at_mode = stats.binom.pmf(np.floor((n + 1) * p), n, p)
        top, bottom = hat_extremes(
            counts.binomial_hat(n, p),
            n * p,
            lambda k, n=n, top=at_mode: stats.binom.pmf(k, n, p) / top,
        )
        assert top <= 1 <= bottom, n


@pytest.mark.parametrize("p", [0.5, 0.37, 0.1, 0.001])
def test_the_bounds_on_binomial_masses_hold(p):
    bounds = np.vectorize(counts.log_ratio_bounds)
    for n in np.unique(np.ceil(MEANS[::3] / p)):
        mode, variance = np.floor((n + 1) * p), n * p * (1 - p)
        distances = np.arange(1.0, min(mode, 12 * variance**0.5))
        least, most = bounds(distances, variance)
        for side, k in ((1, mode + distances), (-1, mode - distances + 1)):
            ratios = side * np.cumsum(np.log1p(((n + 1) * p - k) / (k * (1 - p))))
            assert np.all((least <= ratios) & (ratios <= most)), n


@pytest.mark.parametrize("n", [2**63 - 1, 2**62 + 2**54, 2**55 + 2])
def test_every_trial_of_a_huge_binomial_counts(n):
    # With the same uniforms, fewer trials shift each variate by their own mean.
    for fewer in (1, 100, 400):
        shifts = draw(f"binomial({n}, 0.3)", 20_000) - draw(f"binomial({n - fewer}, 0.3)", 20_000)
        assert shifts.mean() == pytest.approx(0.3 * fewer, abs=STANDARD_ERRORS * 0.5 / 20_000**0.5)


@pytest.mark.parametrize("mean", [10, 37, 10**4, 10**12, 10**18])
def test_log_masses_are_accurate_at_any_size(mean):
    poisson = compiled(saddle_point.poisson_log_mass)
    binomial = compiled(saddle_point.binomial_log_mass)
    lg, n = mpmath.loggamma, 4 * mean
    with mpmath.workdps(60):
        for excess in (round(z * mean**0.5) for z in (-3, -1, 0, 0.5, 2, 6)):
            k = mean + excess
            true = k * mpmath.log(mean) - mean - lg(k + 1)
            assert poisson(float(k), float(mean), float(excess)) == pytest.approx(
                float(true), abs=1e-12
            )
            true = (
                lg(n + 1)
                - lg(k + 1)
                - lg(n - k + 1)
                + k * mpmath.log(0.25)
                + (n - k) * mpmath.log(0.75)
            )
            found = binomial(float(k), float(n - k), 0.25, float(excess))
            assert found == pytest.approx(float(true), abs=1e-12)


@pytest.mark.parametrize("dist", ["poisson(4e18)", f"binomial({2**63 - 1}, 0.75)"])
def test_huge_counts_have_even_low_bits(dist):
    assert stats.chisquare(np.bincount(draw(dist, 100_000) % 2048)).pvalue > FALSE_ALARM


@pytest.mark.parametrize("method", ["alias", "guide_table"])
def test_tables_keep_tiny_weights_and_never_draw_zero_ones(method):
    sampler = plan("categorical([0, 1e-15, 0, 1, 0])", method=method).sampler
    # The tiny weight owns 1e-15 of all words, at the start of its cell.
    start = 2**61 if method == "alias" else 0
    edge = start + round(1e-15 * 2**64)
    words = [0, start, edge - 4, edge + 4, 2**62, 2**63, 2**64 - 1]
    found = sampler.draw(Replay(words).lanes(Span(0, 7, 0, 7), Tally())).tolist()
    assert found == [3 if method == "alias" else 1, 1, 1, 3, 3, 3, 3]


def test_vanishing_beta_shapes_give_the_ends_in_proportion():
    values = draw("beta(1e-320, 3e-320)", 100_000)
    assert set(values) == {0, 1}
    assert_mean(values, 0.25)
