"""The self-exciting process of Hawkes (1971), with an excitement that fades exponentially."""

from typing import Any

import numpy as np
from pydantic import Field
from scipy import special

from app.engine.catalogue.registry import distribution, method
from app.engine.catalogue.sampler import Sampler
from app.engine.catalogue.spellings import spell
from app.engine.core.arrays import LARGEST_DOUBLE, Doubles, Integers, Ragged
from app.engine.core.budget import limits
from app.engine.core.distribution import Distribution, list_length
from app.engine.core.errors import LimitError, located
from app.engine.core.fields import Fields
from app.engine.core.numbers import NonNegative, Positive
from app.engine.core.vectors import check_length
from app.engine.distributions.processes.event_times import events_until
from app.engine.distributions.processes.time_grid import check_moderate
from app.engine.generators.lanes import Lanes
from app.engine.kernels.events import hawkes_gaps
from app.engine.kernels.ziggurat import EXPONENTIAL
from app.engine.methods.standard_variates import compiled

# The offspring of one event have an exponential tail, and are seldom this many times their mean.
_RARE_EXCESS = 20
# Below this a decay changes nothing, and its product with a small exponential would underflow.
_LEAST_DECAY_IN_A_HORIZON = 1e-30


def _second_exprel(x: Any) -> Any:
    """(e^x - 1 - x) / x^2."""
    return np.where(np.abs(x) < 1e-5, 0.5 + x / 6, np.divide(special.exprel(x) - 1, x))


class HawkesParams(Fields):
    rate: NonNegative = Field(description="The intensity at time 0, to which it fades back.")
    jump: NonNegative = Field(description="What each event adds to the intensity.")
    decay: Positive = Field(description="A jump fades as exp(-decay * t).")
    horizon: Positive = Field(description="Give all the events up to this time.")


class HawkesProcess(Distribution):
    ragged = True

    def __init__(self, params: HawkesParams) -> None:
        self.rate, self.jump, self.decay = params.rate, params.jump, params.decay
        self.horizon = params.horizon
        self.listed = list_length(self.rate, self.jump, self.decay, self.horizon)
        growth, reach = (self.jump - self.decay) * self.horizon, self.jump * self.horizon
        mean = self.rate * self.horizon * (1 + reach * _second_exprel(growth))
        # The mean number of events, and the mean number that descend from one at time 0.
        self.mean_events = np.where(self.rate == 0, 0.0, mean)
        self.offspring = np.where(self.rate == 0, 0.0, reach * special.exprel(growth))
        self.is_explosive = bool(np.any(self.jump >= self.decay))
        if not self.listed:
            self.details = {"mean_events": self.width}

    def default_method(self) -> str:
        return "competing_clocks"

    @property
    def width(self) -> float:
        return float(self.mean_events.mean())


@distribution(
    "hawkes_process",
    example={"rate": 1, "jump": 1, "decay": 2, "horizon": 3},
    aliases=["hawkes"],
    quick=True,
)
def hawkes_process(params: HawkesParams) -> HawkesProcess:
    """The times of events, each of which raises the intensity of more for a while."""
    check_moderate(params.rate, params.jump, params.decay, params.horizon, 1 / params.horizon)
    dist = HawkesProcess(params)
    if not dist.is_explosive:
        check_length(dist.mean_events.max(), "horizon")
        return dist
    said = (
        "'jump' is not below 'decay', so the process is explosive: its intensity grows without end"
    )
    most = limits().max_vector_length
    if not np.all(dist.mean_events + _RARE_EXCESS * dist.offspring <= most):
        raise LimitError(
            f"{said}, and a path could pass the limit of {most:,} events. Lower 'jump' or "
            "'horizon', or raise 'decay'.",
            "jump",
        )
    dist.warnings = (f"{said}. The paths up to this horizon are exact and whole.",)
    return dist


spell(
    "hawkes_process",
    order="rate jump decay horizon",
    aliases={
        "rate": "mu baseline lambda0",
        "jump": "alpha",
        "decay": "beta",
        "horizon": "T end_time t_max",
    },
)


@method(
    "competing_clocks",
    source="Dassios and Zhao 2013",
    cost="2 exponentials an event, and a few a path",
    takes_lists=True,
    quick=True,
)
def competing_clocks(dist: HawkesProcess) -> Sampler:
    """Each gap is the sooner of two waits: for the steady rate, and for the fading excitement."""
    decay = np.maximum(dist.decay, _LEAST_DECAY_IN_A_HORIZON / dist.horizon)
    wait = np.minimum(np.divide(1.0, dist.rate), LARGEST_DOUBLE)
    # With lists, no path may depend on the others' parameters.
    expected = 0.0 if dist.listed else dist.width

    def draw(lanes: Lanes) -> Ragged:
        excess = np.zeros(lanes.size)
        waits, jumps, decays = (np.full(lanes.size, lanes.own(x)) for x in (wait, dist.jump, decay))

        def next_gaps(each: Lanes, paths: Integers, count: int) -> Doubles:
            scale = waits[paths].repeat(count) if np.ndim(wait) else wait
            gaps, others = (compiled(each, EXPONENTIAL, 0.0, x) for x in (scale, 1.0))
            own, spare = excess[paths], np.empty(each.size)
            hawkes_gaps(gaps, others, decays[paths].repeat(count), spare, own, jumps[paths])
            excess[paths] = own
            return gaps

        with located("params"):
            return events_until(lanes, lanes.own(dist.horizon), next_gaps, expected)

    return Sampler(draw, nanoseconds=200 + 40 * dist.width, finite=True)
