"""Designs keep each variate's distribution, have their own structure, and replay."""

import hashlib
import itertools

import numpy as np
import pytest
from scipy import stats
from scipy.stats import qmc

from app.engine.generators.registry import seeded
from app.engine.kernels import designs as kernels
from app.engine.requests.designs import SOBOL_RUN, direction_numbers
from app.engine.requests.draw import Draw
from tests.cases import name_of
from tests.cases.structured import TRANSFORMS, dist, mixed
from tests.support import sessions
from tests.support.client import pointers
from tests.support.downloads import READERS, downloaded
from tests.support.engine import draw, plan
from tests.support.fit import (
    FALSE_ALARM,
    assert_fits,
    assert_mean,
    probability_transform,
    seed_for,
)

DESIGNS = ["antithetic", "latin_hypercube", "sobol"]
every_design = pytest.mark.parametrize("design", DESIGNS)


def replicates(request, design, n, count):
    """A row for each of `count` seeds."""
    planned = plan(request, design)
    return np.array(
        [Draw(planned, seeded(None, {}, s, 0).source, n).values() for s in range(count)]
    )


def test_antithetic_pairs_mirror_each_other():
    values = draw("exponential", 20_000, design="antithetic")
    np.testing.assert_allclose(np.exp(-values[::2]) + np.exp(-values[1::2]), 1, atol=1e-9)
    assert_fits(values[::2], stats.expon.cdf)
    assert_fits(values[1::2], stats.expon.cdf)


def test_antithetic_normal_vectors_mirror_through_the_mean():
    values = draw("multivariate_normal(mean=[1, 2], cov=[[2, 1], [1, 3]])", 50, design="antithetic")
    np.testing.assert_allclose(values[::2] + values[1::2], [[2, 4]] * 25)


@pytest.mark.parametrize("n", [1, 2, 7, 256, 257, 1000, 40_001])
def test_a_latin_hypercube_has_one_value_in_each_stratum(n):
    values = draw("multivariate_normal(mean=[0, 0, 0])", n, design="latin_hypercube")
    strata = np.sort(np.floor(stats.norm.cdf(values) * n), axis=0)
    np.testing.assert_array_equal(strata.T, [np.arange(n)] * 3)


@pytest.mark.parametrize("n", [4, 5])
def test_every_order_of_the_strata_is_as_likely(n):
    keys, turns = np.random.default_rng(n).integers(0, 2**64, (2, 30_000), np.uint64)
    orders = np.empty((len(keys), n), np.int64)
    kernels.strata(keys, turns, n, 0, orders)
    counts = np.unique(orders @ n ** np.arange(n), return_counts=True)[1]
    assert len(counts) == len(list(itertools.permutations(range(n))))
    assert stats.chisquare(counts).pvalue > FALSE_ALARM


def test_the_dimensions_of_a_latin_hypercube_are_shuffled_apart():
    values = draw("multivariate_normal(mean=[0, 0])", 50_000, design="latin_hypercube")
    assert_fits(values.sum(1), stats.norm(0, 2**0.5).cdf)
    assert_fits(values[::2, 0] - values[1::2, 0], stats.norm(0, 2**0.5).cdf)


def test_without_its_scramble_the_sequence_is_sobols():
    engine, points = qmc.Sobol(40, scramble=False), np.empty((40, 1000))
    kernels.scrambled_sobol(direction_numbers(40), np.zeros((40, 31), np.uint64), 24, points)
    np.testing.assert_allclose(points.T, engine.random(1024)[24:], atol=1e-15)


def test_the_direction_numbers_never_change():
    """Seeded values rest on all of them, and they are read from SciPy."""
    digest = hashlib.sha256(direction_numbers(21_201).astype("<u4").tobytes()).hexdigest()
    assert digest == "d28bc8f78f8010dc65fb9c626566ee75bcff06688e4669ca239c423b02924ab8"


def test_scrambled_sobol_points_are_a_net():
    values = draw("multivariate_normal(mean=[0, 0])", 2**16, design="sobol")
    u = stats.norm.cdf(values)
    for bits in range(17):
        boxes = np.floor(u * [2**bits, 2 ** (16 - bits)]) @ [2 ** (16 - bits), 1]
        assert len(np.unique(boxes)) == 2**16


@every_design
def test_each_variate_by_itself_has_the_distribution(design):
    values = replicates("gamma(2)", design, 3, 1500)
    for column in values.T:
        assert_fits(column, stats.gamma(2).cdf)


@every_design
@pytest.mark.parametrize("case", TRANSFORMS, ids=lambda case: name_of(next(case.requests())))
def test_vectors_keep_their_distribution(case, design):
    request = next(case.requests())
    values = draw(request, 8192, design=design, seed=seed_for(name_of(request)))
    values = values[1::2] if design == "antithetic" else values
    uniforms = probability_transform(case.statistic(values), case.cdf)
    # Stratified points fit at least as closely as independent ones, near enough.
    assert stats.kstest(uniforms, "uniform", method="asymp").pvalue > FALSE_ALARM


@pytest.mark.parametrize(("design", "gain"), [("antithetic", 3), (DESIGNS[1], 30), ("sobol", 30)])
def test_a_design_reduces_variance_without_bias(design, gain):
    means = np.exp(replicates("uniform", design, 256, 100)).mean(1)
    assert_mean(means, np.e - 1)
    assert means.std() < np.sqrt((np.e**2 - 1) / 2 - (np.e - 1) ** 2) / 16 / gain


def test_labels_and_mixtures_are_stratified(client):
    colours = dist("categorical", weights=[1, 3], values=["red", "blue"])
    values = client.sample(**colours, n=400, design="latin_hypercube")["values"]
    assert values.count("red") == 100
    values = draw(mixed(["uniform", "categorical([0, 0, 1])"], [1, 3]), 64, design="sobol")
    assert np.sum(values == 2) == 48


@pytest.mark.parametrize("design", ["antithetic", "sobol"])
@pytest.mark.parametrize("request_", ["gamma(2)", "poisson(5)", "sphere(3)"])
def test_a_variate_does_not_depend_on_the_slice(request_, design):
    start, cuts = 5 * SOBOL_RUN - 301, [0, 1, 4, 300, 301, 302, 2500]
    whole = draw(request_, cuts[-1], offset=start, design=design)
    parts = [
        draw(request_, b - a, offset=start + a, design=design) for a, b in itertools.pairwise(cuts)
    ]
    np.testing.assert_array_equal(np.concatenate(parts), whole)


@every_design
@pytest.mark.parametrize("name", ["normal", "poisson(3)", "dirichlet([1, 2])"])
def test_a_reply_replays(client, name, design):
    first = client.sample(distribution=name, design=design, n=9, offset=3)
    fields = ["distribution", "params", "method", "options", "design", "seed", "offset", "n"]
    assert client.sample(**{field: first[field] for field in fields})["values"] == first["values"]


@every_design
def test_successive_draws_of_a_session_are_independent(client, design):
    session = client.post("/sessions", json={"seed": 1}).json()["id"]
    request = {"distribution": "uniform", "design": design}
    replies = [client.sample(**request, session=session) for _ in range(300)]
    values = np.ravel([reply["values"] for reply in replies])
    # Sums of mirrored pairs, or of neighbours in one Sobol sequence, would crowd round 1.
    assert_fits(values[::2] + values[1::2], stats.triang(0.5, 0, 2).cdf)
    last = replies[-1]
    assert client.sample(**request, seed=1, offset=last["offset"])["values"] == last["values"]


def test_a_long_tailed_count_is_stratified():
    values = np.sort(draw("yulesimon(alpha=3)", 999, design="latin_hypercube"))
    edges = stats.yulesimon(3).ppf(np.linspace(1e-9, 1 - 1e-9, 1000))
    assert ((edges[:-1] <= values) & (values <= edges[1:])).all()


def test_a_design_may_go_through_the_table(client):
    request = {"distribution": "normal", "design": "sobol", "n": 100, "seed": 1}
    exact, tabled = client.sample(**request), client.sample(**request, method="table")
    assert (exact["exact"], tabled["exact"], tabled["method"]) == (True, False, "table")
    gaps = stats.norm.cdf(exact["values"]) - stats.norm.cdf(tabled["values"])
    assert 0 < np.abs(gaps).max() <= tabled["error_bound"]


def test_antithetic_pairs_come_from_a_sequential_generator_too():
    values = draw("uniform", 40_001, design="antithetic", generator="mt19937")
    np.testing.assert_allclose(values[:-1:2] + values[1::2], 1)
    assert_fits(values[::2], lambda u: u)


@pytest.mark.parametrize("design", DESIGNS[1:])
def test_the_other_designs_refuse_a_sequential_generator(client, design):
    request = {"distribution": "normal", "design": design, "generator": "mt19937"}
    for route in ("/sample", "/sample/stream"):
        assert pointers(client.post(route, json=request)) == ["/design"]


@pytest.mark.parametrize("design", DESIGNS[1:])
def test_that_refusal_leaves_a_session_as_it_was(client, design):
    seeding = {"generator": "mt19937", "seed": 3}
    session = sessions.create(client, **seeding)
    values = sessions.take(client, session, 3)
    for route in ("/sample", "/sample/stream", "/diagnostics"):
        reply = sessions.ask(client, session, 500_000, key="once", route=route, design=design)
        assert pointers(reply) == ["/design"]
    assert sessions.read(client, session)["offset"] == 3
    values += sessions.take(client, session, 3, key="once")
    assert values == sessions.sequence(client, 6, **seeding)


@every_design
def test_every_format_and_chunking_gives_the_same_design(client, design):
    request = {"distribution": "normal", "design": design, "n": 40_001, "seed": 5}
    expected = draw("normal", 40_001, design=design, seed=5)
    np.testing.assert_array_equal(client.sample(**request)["values"], expected)
    for name in READERS:
        np.testing.assert_array_equal(downloaded(client, name, **request), expected)


def test_the_start_of_a_huge_latin_hypercube_costs_only_its_length():
    huge = Draw(plan("uniform", "latin_hypercube"), seeded(None, {}, 1, 0).source, 10**10)
    assert_fits(huge.values(range(20_000)), lambda u: u)


@pytest.mark.parametrize(
    ("request_", "pointer"),
    [
        ({"distribution": "normal", "method": "ziggurat"}, "/method"),
        ({"distribution": "normal", "options": {"size": 3}}, "/options/size"),
        ({"distribution": "normal(mean=[1])"}, "/params"),
        ({"distribution": "poisson(3)", "method": "table"}, "/method"),
        ({"distribution": f"randint(low=0, high={2**62})"}, "/params"),
        ({"distribution": "permutation(size=3)"}, "/design"),
        ({"distribution": "multinomial(3, [1])"}, "/design"),
        ({"distribution": "poisson_process(rate=1, horizon=1)"}, "/design"),
        ({"distribution": "sphere(30000)"}, "/design"),
        (
            mixed([{"distribution": "poisson(2)", "method": "alias"}], [1]),
            "/params/components/0/method",
        ),
    ],
)
def test_what_a_design_would_ignore_is_refused(client, request_, pointer):
    assert pointers(client.post("/sample", json=request_ | {"design": "sobol"})) == [pointer]
