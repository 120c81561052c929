import numpy as np
import pytest

from app.engine.core.budget import Budget, Limits
from app.engine.core.errors import DrawError, LimitError
from app.engine.generators.lanes import Span
from app.engine.generators.philox import PhiloxSource
from app.engine.generators.tally import Tally
from app.engine.methods.rejection import Trial, until_accepted
from tests.support.fit import assert_count, assert_fits


def lanes_of(count):
    return PhiloxSource(1).lanes(Span(0, count, 0, count), Tally())


def under_a_line(lanes):
    x, height = lanes.uniforms(2)
    return Trial(x, height <= x)


def test_the_loop_samples_and_counts():
    lanes = lanes_of(100_000)
    assert_fits(until_accepted(lanes, under_a_line), lambda x: x**2)
    tally = lanes.tally
    assert tally.accepted == 100_000
    assert tally.uniforms == 2 * tally.trials == 2 * tally.density_evaluations
    assert_count(tally.accepted, tally.trials, 0.5)


def test_an_inner_loop_adds_uniforms_but_no_trials():
    lanes = lanes_of(1000)
    until_accepted(
        lanes, lambda some: Trial(until_accepted(some, under_a_line), np.ones(some.size, bool))
    )
    assert lanes.tally.trials == 1000
    assert lanes.tally.uniforms > 3000


def never(lanes):
    return Trial(lanes.uniform(), np.zeros(lanes.size, bool))


def test_the_cap_stops_a_trial_that_never_accepts():
    lanes = lanes_of(3)
    with Budget(Limits(max_trials=50)), pytest.raises(DrawError, match="50 times"):
        until_accepted(lanes, never)
    assert lanes.tally.trials == 150


def test_the_deadline_stops_the_loop():
    with Budget(seconds=0), pytest.raises(LimitError):
        until_accepted(lanes_of(3), never)


def test_nan_is_an_error_and_not_a_rejection():
    def trial(lanes):
        x = np.where(lanes.uniform() < 0.01, np.nan, 1.0)
        return Trial(x, x > 0)

    with pytest.raises(DrawError, match="not a number"):
        until_accepted(lanes_of(1000), trial)
