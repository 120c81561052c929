"""Work stays within its deadline and its size limits, and slow work stays off the event loop."""

from threading import Event

import numpy as np
import pytest
from scipy import stats

from app.engine.budget import Budget, allow_seconds, checkpoint
from app.engine.errors import AbandonedError, LimitError
from app.engine.methods.inversion import inverse_of
from app.engine.resolve import resolve
from app.engine.spec import LawSpec
from app.engine.summed_masses import SummedMasses


def law_of(distribution, **fields):
    return resolve(LawSpec.parse({"distribution": distribution} | fields)).law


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
    ("law", "fields"),
    [
        ("yulesimon(3)", {}),
        ("yulesimon(3)", {"truncate": [None, 1e15]}),
        ("mixture([yulesimon(3), yulesimon(3)])", {}),
    ],
)
def test_a_long_tail_is_inverted_without_being_written_out(monkeypatch, law, fields):
    monkeypatch.delattr(SummedMasses, "mass_table")
    u = np.array([0.01, 0.8, 0.95, 0.999, 1 - 1e-7])
    values = inverse_of(law_of(law, **fields)).at(u)
    np.testing.assert_array_equal(values, stats.yulesimon(3).ppf(u))


@pytest.mark.parametrize("law", ["yulesimon(3)", "order_statistic(yulesimon(4), 3, rank=3)"])
def test_writing_out_a_long_table_stops_at_the_deadline(law):
    built = law_of(law)
    assert built.table_size() > 100_000
    with Budget(seconds=0), pytest.raises(LimitError):
        built.mass_table()
