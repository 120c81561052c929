import numpy as np

from app.engine.catalogue.spec import DistributionSpec
from app.engine.core.cache import ByteBoundedCache, footprint
from app.engine.requests.plan import Planner


def test_the_least_recently_used_goes_first():
    cache = ByteBoundedCache(25_000)
    for key in (b"a", b"b", b"c"):
        cache.put(key, np.zeros(1000))
    cache.get(b"a")
    cache.put(b"d", np.zeros(1000))
    cache.put(b"too large", np.zeros(4000))
    assert [cache.get(key) is not None for key in (b"a", b"b", b"c", b"d", b"too large")] == [
        *(True, False, True, True, False)
    ]
    assert cache.size <= cache.capacity


def test_a_table_inside_a_closure_is_counted():
    view = np.zeros(100_000)[:10]
    assert footprint(lambda: view) > 800_000


def test_only_costly_set_ups_leave_the_event_loop_and_they_are_kept():
    planner = Planner()
    assert planner.quick_plan(DistributionSpec(distribution="poisson(100)"))
    costly = DistributionSpec(distribution="poisson(1e8)", method="alias")
    assert planner.quick_plan(costly) is None
    assert planner.plan(costly) is planner.quick_plan(costly)
    assert planner.cache.size > 1_000_000


def test_a_few_cheap_plans_are_reused_for_the_very_same_request():
    planner = Planner()

    def planned(mean, **fields):
        return planner.quick_plan(
            DistributionSpec(distribution="poisson", params={"mean": mean}, **fields)
        )

    planned(4)
    kept = planned(4)
    assert planned(4) is kept
    assert planned(4, method="alias").method.name == "alias"
    assert repr(planned(4.0).facts()["params"]) == "{'mean': 4.0}"
    assert [planned(mean).dist.mean for mean in range(5, 100)] == list(range(5, 100))
    assert planned(4) is not kept


def test_the_footprint_counts_long_labels_and_what_follows_a_number():
    assert footprint([1, "a" * 10_000]) > 10_000
    assert footprint((0.5, np.zeros(10_000))) > 80_000
