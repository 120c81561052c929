"""Work stays within its deadline and its size limits, and slow work stays off the event loop."""

from threading import Event

import numpy as np
import pytest
from pydantic import ValidationError
from scipy import stats

from app.engine.bases.summed_masses import SummedMasses
from app.engine.catalogue.resolve import resolve
from app.engine.catalogue.spec import DistributionSpec
from app.engine.core.batches import in_batches
from app.engine.core.budget import Budget, allow_seconds, checkpoint
from app.engine.core.errors import AbandonedError, InvalidRequestError, LimitError
from app.engine.methods.inversion import inverse_of
from app.engine.requests.draw import rough_nanoseconds
from app.engine.requests.evaluation import evaluate
from tests.support.client import pointers, problem
from tests.support.diagnostics import diagnose
from tests.support.engine import plan


def distribution_of(distribution, **fields):
    return resolve(DistributionSpec.parse({"distribution": distribution} | fields)).dist


def test_an_inner_budget_is_held_to_the_outer_deadline():
    with Budget(seconds=0, activity="The reply"), Budget(), Budget(seconds=5):
        allow_seconds(20)
        with pytest.raises(LimitError, match="The reply took"):
            checkpoint()


def test_work_inside_abandoned_work_is_abandoned():
    gone = Event()
    with Budget(abandoned=gone), Budget(abandoned=Event()):
        checkpoint()
        gone.set()
        with pytest.raises(AbandonedError):
            checkpoint()


@pytest.mark.parametrize(
    ("dist", "fields"),
    [
        ("yulesimon(3)", {}),
        ("yulesimon(3)", {"truncate": [None, 1e15]}),
        ("mixture([yulesimon(3), yulesimon(3)])", {}),
    ],
)
def test_a_long_tail_is_inverted_without_being_written_out(monkeypatch, dist, fields):
    monkeypatch.delattr(SummedMasses, "mass_table")
    u = np.array([0.01, 0.8, 0.95, 0.999, 1 - 1e-7])
    values = inverse_of(distribution_of(dist, **fields)).at(u)
    np.testing.assert_array_equal(values, stats.yulesimon(3).ppf(u))


@pytest.mark.parametrize("dist", ["yulesimon(3)", "order_statistic(yulesimon(4), 3, rank=3)"])
def test_writing_out_a_long_table_stops_at_the_deadline(dist):
    built = distribution_of(dist)
    assert built.table_size() > 100_000
    with Budget(seconds=0), pytest.raises(LimitError):
        built.mass_table()


@pytest.mark.parametrize("dist", ["permutation(size=10000000)", "poisson_process(1e6, horizon=5)"])
def test_one_long_variate_is_not_priced_as_thousands(dist):
    planned = plan(dist)
    assert 1 <= rough_nanoseconds(planned, 1) / planned.sampler.nanoseconds < 2


def test_a_flood_of_unknown_names_makes_only_the_errors_that_are_reported():
    flood = {f"k{index}": 0 for index in range(1000)}
    with pytest.raises(ValidationError) as raised:
        DistributionSpec.model_validate(flood | {"distribution": "normal"})
    assert [error["loc"] for error in raised.value.errors()] == [(f"k{i}",) for i in range(10)]


@pytest.mark.parametrize("field", ["variables", "constants"])
def test_a_long_mapping_is_refused_before_its_values_are_read(client, field):
    params = {"variables": {"x": "normal"}, "value": "x", field: {f"k{i}": [] for i in range(1001)}}
    reply = client.post("/sample", json={"distribution": "formula", "params": params})
    assert pointers(reply) == [f"/params/{field}"]


def test_the_search_for_a_list_s_bad_item_stops_at_the_deadline():
    params = {"mean": [0, 0, "x"]}
    with pytest.raises(InvalidRequestError, match="index 2"):
        distribution_of("normal", params=params)
    with Budget(seconds=0), pytest.raises(LimitError):
        distribution_of("normal", params=params)


def test_evaluation_does_not_repeat_a_long_label_without_end():
    dist = distribution_of("categorical", params={"weights": [1], "values": ["a" * 240]})
    assert len(evaluate(dist, "quantile", [0.5] * 10, most_numbers=100).values) == 10
    with pytest.raises(LimitError, match="Split 'at'"):
        evaluate(dist, "quantile", [0.5] * 11, most_numbers=100)


def test_a_search_that_takes_no_step_can_be_diagnosed(client):
    report = diagnose(client, "gamma(2.5)", n=60, method="newton", options={"tolerance": 1})
    assert report["efficiency"]["trials_per_variate"]["observed"] < 1
    assert report["efficiency"]["acceptance_rate"]["observed"] == 1


def test_a_centre_whose_square_overflows_is_refused(client):
    request = {"method": "ratio_of_uniforms", "options": {"center": 1e155}}
    assert pointers(client.post("/sample", json={"distribution": "beta(2, 2)"} | request))


@pytest.mark.parametrize("dist", ["order_statistic(normal, 3)", "dirichlet([1, 2, 3, 4])"])
def test_the_quantiles_of_a_vector_stop_at_the_deadline(dist):
    at_tails = distribution_of(dist).transform().at_tails
    with Budget(seconds=0), pytest.raises(LimitError):
        at_tails(np.full((4, 1), 0.25), np.zeros((4, 1), bool))


@pytest.mark.parametrize("shape", [(0,), (3, 2), (70_001, 2)])
def test_batches_give_what_one_call_would(shape):
    x, y = np.random.default_rng(1).random((2, *shape))
    np.testing.assert_array_equal(in_batches(np.subtract, x, y), x - y, strict=True)


@pytest.mark.parametrize(
    ("name", "params"),
    [("sphere", {"dim": 10**400}), ("poisson_process", {"rate": 1, "events": 10**400})],
)
def test_a_length_past_the_doubles_is_refused(name, params):
    with pytest.raises(LimitError, match="far more"):
        distribution_of(name, params=params)


@pytest.mark.parametrize("mu", [5e-324, 1e-310, [1, 1e-310]])
def test_a_shape_on_which_scipy_would_end_the_process_is_refused(client, mu):
    request = {"distribution": "invgauss", "params": {"mu": mu}, "function": "quantile"}
    assert pointers(client.post("/evaluate", json=request | {"at": [0.3]}))


@pytest.mark.parametrize("k", [1e305, 1.7e308])
def test_a_range_of_too_many_normals_is_refused(client, k):
    request = {"distribution": f"studentized_range({k}, 1)", "function": "cdf", "at": [1]}
    assert pointers(client.post("/evaluate", json=request))


@pytest.mark.parametrize("sd", [1e307, 1e308, 1.7e308])
@pytest.mark.parametrize("method", ["ars_chords", "ars"])
def test_a_density_as_wide_as_the_doubles_is_refused(client, method, sd):
    reply = client.post("/sample", json={"distribution": f"normal(sd={sd})", "method": method})
    assert "too wide" in problem(reply)["detail"]
