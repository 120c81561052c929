"""The renewal process: events whose gaps are independent, with any one distribution."""

import math

import numpy as np
from pydantic import Field

from app.engine.catalogue.nesting import magnified_warnings, on_the_line, one_part, total_error
from app.engine.catalogue.registry import distribution, method
from app.engine.catalogue.resolve import Resolved, nested_sampler
from app.engine.catalogue.sampler import Sampler
from app.engine.catalogue.spec import NestedDistribution
from app.engine.catalogue.spellings import spell
from app.engine.core.arrays import Array, Ragged
from app.engine.core.budget import limits
from app.engine.core.distribution import Distribution
from app.engine.core.errors import DrawError, InvalidRequestError, LimitError, located
from app.engine.core.fields import Fields
from app.engine.core.numbers import OnePositive
from app.engine.distributions.processes.event_times import events_until
from app.engine.generators.lanes import Lanes
from app.engine.generators.philox import private_lanes

_NEGATIVE_GAP = "A gap can't be below 0, and these can. Give the gaps truncate=[0, null]."
# The number of events is estimated from a sample of gaps: a larger one where a few gaps dominate.
_PILOTS = (2048, 65_536)
_ENOUGH_GAPS = 20


def checked_gaps(gaps: Array) -> Array:
    least = gaps.min(initial=0)
    if not least >= 0:
        raise DrawError(_NEGATIVE_GAP if least < 0 else "A gap was not a number.", "gaps")
    return gaps


class RenewalProcess(Distribution):
    ragged = True

    def __init__(self, part: Resolved, horizon: float) -> None:
        self.gaps, self.horizon = on_the_line(part, "gaps"), horizon
        self.sampler, self.warnings = nested_sampler(part, "gaps"), part.dist.warnings
        if self.gaps.support[0] < 0 and self._may_be_negative():
            raise InvalidRequestError(_NEGATIVE_GAP, "gaps")
        self.rough_events = self._rough_events()

    def _may_be_negative(self) -> bool:
        """Where the cdf is not known, each gap is checked as it is drawn."""
        return bool(self.gaps.reference_cdf(np.array([-5e-324]))[0] > 0)

    def _rough_events(self) -> float:
        """The mean number of events is from this less 1, to twice this (Erickson 1973)."""
        for size in _PILOTS:
            gaps = checked_gaps(self.sampler.draw(private_lanes(size)))
            shares = np.minimum(gaps / self.horizon, 1.0)
            if shares.sum() > _ENOUGH_GAPS * shares.max():
                break
        return float(1 / shares.mean()) if shares.any() else math.inf

    def default_method(self) -> str:
        return "summed_gaps"

    @property
    def width(self) -> float:
        return self.rough_events


class RenewalParams(Fields):
    gaps: NestedDistribution = Field(
        description="The distribution of the time from one event to the next, and to the first."
    )
    horizon: OnePositive = Field(description="Give all the events up to this time.")


@distribution("renewal_process", example={"gaps": "gamma(shape=2, scale=0.5)", "horizon": 4})
def renewal_process(params: RenewalParams) -> RenewalProcess:
    """The times of events whose gaps are independent, from time 0."""
    # No gap matters past the horizon, so a hazard under which some never fail will do.
    part = one_part(params.gaps, "gaps", censor=(None, params.horizon))
    dist, most = RenewalProcess(part, params.horizon), limits().max_vector_length
    if dist.width > most:
        said = f"about {dist.width:.2g}" if dist.width < math.inf else "endless"
        raise LimitError(
            f"The gaps are so short that a path would have {said} events, and the limit is "
            f"{most:,}. Make them longer, or lower 'horizon'.",
            "gaps",
        )
    return dist


spell(
    "renewal_process",
    order="gaps horizon",
    aliases={"gaps": "of gap interarrival interarrivals", "horizon": "T end_time t_max"},
)


@method("summed_gaps", source="Devroye 1986, VI.1", cost="1 gap an event, and a few a path")
def summed_gaps(dist: RenewalProcess) -> Sampler:
    """Draw gaps by their own method, and add them up until they pass the horizon."""
    inner = dist.sampler

    def draw(lanes: Lanes) -> Ragged:
        with located("params"):
            return events_until(
                lanes, dist.horizon, lambda each, *_: checked_gaps(inner.draw(each)), dist.width
            )

    error = total_error([(2 * dist.width, inner.error_bound)])
    return Sampler(
        draw,
        error_bound=error,
        nanoseconds=100 + (5 + 1.5 * inner.nanoseconds) * (dist.width + 4),
        finite=True,
        warnings=(*inner.warnings, *magnified_warnings(error)),
    )
