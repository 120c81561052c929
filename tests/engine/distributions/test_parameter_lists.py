"""Lists of parameters: each variate has its own distribution, on every path."""

import numpy as np
import pytest
from scipy import stats
from scipy.stats._distr_params import distcont, distdiscrete

from app.engine.generators.registry import seeded
from app.engine.requests.draw import Draw
from tests.cases.named_continuous import scipy_dist
from tests.cases.truncated import by_log_masses, by_log_sf
from tests.support.client import problem
from tests.support.engine import draw, plan
from tests.support.fit import assert_fits, seed_for

pytestmark = pytest.mark.filterwarnings("ignore:::scipy")
N = 8000


def alternating(name, pairs, **fields):
    params = {key: list(pair) * (N // 2) for key, pair in pairs.items()}
    return {"distribution": name, "params": params} | fields


def _drawn_in_any_pieces(dist):
    seed = seed_for(dist["distribution"])
    drawing = Draw(plan(dist), seeded(None, {}, seed, 0).source, N)
    values = drawing.values()
    for piece in (range(1), range(5, 12), range(N - 300, N)):
        np.testing.assert_array_equal(drawing.values(piece), values[piece])
    return values


@pytest.mark.parametrize(
    ("name", "pairs"),
    [
        ("weibull_min", {"c": (0.5, 4), "scale": (1, 10)}),
        ("triang", {"c": (0, 0.9)}),
        ("logistic", {"loc": (0, 5)}),
        ("argus", {"chi": (0.5, 3)}),
        ("ncx2", {"df": (0.3, 9), "nc": (4, 0)}),
        ("nakagami", {"nu": (0.2, 50)}),
        ("geom", {"p": (0.5, 1e-9), "loc": (0, -1)}),
        ("nbinom", {"n": (0.5, 30), "p": (0.1, 0.7)}),
        ("betabinom", {"n": (5, 40), "a": (0.5, 3), "b": (2, 1)}),
        ("randint", {"low": (-5, 0), "high": (5, 2**40)}),
        ("hypergeom", {"M": (30, 90), "n": (12, 12), "N": (6, 50)}),
        ("zipfian", {"a": (0.5, 2), "n": (9, 50)}),
    ],
)
def test_each_variate_has_its_own_distribution(name, pairs):
    values = _drawn_in_any_pieces(alternating(name, pairs))
    for side in (0, 1):
        own = getattr(stats, name)(**{key: pair[side] for key, pair in pairs.items()})
        assert_fits(values[side::2], own.cdf)


@pytest.mark.parametrize(
    ("dist", "cdfs"),
    [
        (
            alternating("normal", {"mean": (1, -6)}, truncate=[0, None]),
            [stats.truncnorm(-1, np.inf, 1).cdf, stats.truncnorm(6, np.inf, -6).cdf],
        ),
        (
            alternating("normal", {"mean": (1, -100)}, truncate=[0, None]),
            [stats.truncnorm(-1, np.inf, 1).cdf, stats.truncnorm(100, np.inf, -100).cdf],
        ),
        (
            alternating("gamma", {"shape": (1, 4)}, truncate=[2, 7]),
            [by_log_sf(stats.gamma(a).logsf, 2, 7) for a in (1, 4)],
        ),
        (
            alternating("poisson", {"mean": (0.1, 5)}, truncate=[1, None]),
            [by_log_masses(stats.poisson(mean).logpmf, 1, 99) for mean in (0.1, 5)],
        ),
        (
            alternating("poisson", {"mean": (20, 90)}, truncate=[80, None]),
            [by_log_masses(stats.poisson(mean).logpmf, 80, 300) for mean in (20, 90)],
        ),
    ],
)
def test_each_variate_has_its_own_truncated_distribution(dist, cdfs):
    values = _drawn_in_any_pieces(dist)
    for side, cdf in enumerate(cdfs):
        assert_fits(values[side::2], cdf)


@pytest.mark.parametrize(
    ("name", "pairs"),
    [
        ("f", {"dfn": (0.5, 1e20), "dfd": (7, 3)}),
        ("betaprime", {"a": (2, 0.3), "b": (1e20, 4)}),
        ("nbinom", {"n": (0.5, 30), "p": (0.1, 0.7)}),
        ("betabinom", {"n": (5, 40), "a": (0.5, 3), "b": (2, 1)}),
    ],
)
def test_a_construction_gives_in_a_list_what_it_gives_alone(name, pairs):
    values = draw(alternating(name, pairs), N)
    for side in (0, 1):
        params = {key: pair[side] for key, pair in pairs.items()}
        alone = draw({"distribution": name, "params": params}, N)
        np.testing.assert_allclose(values[side::2], alone[side::2], rtol=1e-12)


def test_a_point_mass_in_a_truncated_list(client):
    dist = {"distribution": "normal(mean=[0, 0], sd=[0, 1])", "n": 2}
    first, second = client.sample(**dist, truncate=[0, None])["values"]
    assert first == 0 < second
    assert "index 0" in problem(client.post("/sample", json=dist | {"truncate": [1, 2]}))["detail"]


# Its list is the chances of one variate's trials.
_ROWS = [row for row in [*distcont, *distdiscrete] if row[0] != "poisson_binom"]


@pytest.mark.parametrize(("name", "shapes"), _ROWS, ids=[name for name, _ in _ROWS])
def test_every_scipy_distribution_takes_lists(name, shapes):
    near = draw(scipy_dist(name, [[shape] * 2 for shape in shapes], loc=[0, 0]), 2)
    far = draw(scipy_dist(name, [[shape] * 2 for shape in shapes], loc=[0, 1000]), 2)
    np.testing.assert_allclose(far - near, [0, 1000], atol=1e-6)


def test_too_many_costly_set_ups_are_refused_at_once(client):
    params = {"a": np.linspace(2, 3, 1001).tolist()}
    reply = client.post("/sample", json={"distribution": "zipf", "params": params, "n": 1001})
    assert "distinct" in problem(reply)["detail"]
