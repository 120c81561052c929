"""The triangular distribution."""

from typing import Any

import numpy as np
from pydantic import Field
from scipy import stats

from app.engine.catalogue.registry import distribution
from app.engine.core.arrays import LARGEST_DOUBLE
from app.engine.core.distribution import Continuous, list_length
from app.engine.core.errors import InvalidRequestError
from app.engine.core.fields import Fields, also
from app.engine.core.numbers import Real, largest, smallest
from app.engine.distributions.continuous.uniform import Uniform
from app.engine.distributions.scipy_adapter.adapter import named
from app.engine.distributions.scipy_adapter.declaration import declare_family


class ThreePoints(Fields):
    low: Real = Field(description="The least value.", validation_alias=also("low", "left", "min"))
    mode: Real = Field(description="The likeliest value.")
    high: Real = Field(
        description="The greatest value.", validation_alias=also("high", "right", "max")
    )

    def width_and_peak(self) -> tuple[Any, Any] | None:
        """The mode as a share of the width; or None where the three points are one."""
        listed = list_length(self.low, self.mode, self.high)
        if np.any(self.mode < self.low) or np.any(self.mode > self.high):
            raise InvalidRequestError("'mode' must be from 'low' to 'high'.", "mode")
        width = self.high - self.low
        if largest(width) == 0 and not listed:
            return None
        if smallest(width) == 0 or largest(width) > LARGEST_DOUBLE:
            raise InvalidRequestError(
                "'high' - 'low' must be above 0, and within the range of a double.", "high"
            )
        return width, (self.mode - self.low) / width


@distribution("triangular", example={"low": 1, "mode": 2, "high": 5}, quick=True)
def triangular(params: ThreePoints) -> Continuous:
    """A density that rises in a line from `low` to `mode`, and falls in one to `high`."""
    if (found := params.width_and_peak()) is None:
        return Uniform(params.low, params.low)
    return named(stats.triang, (found[1],), params.low, found[0])


declare_family(stats.triang)
