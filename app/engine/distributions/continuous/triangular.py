"""The triangular distribution."""

from functools import cached_property
from typing import Any

import numpy as np
from pydantic import Field
from scipy import stats

from app.engine.bases.near_ends import Ends
from app.engine.catalogue.estimates import (
    Percentile,
    by_percentiles,
    line_through,
    require,
    root,
)
from app.engine.catalogue.registry import distribution
from app.engine.catalogue.spellings import Form, Solved, spell
from app.engine.core.arrays import LARGEST_DOUBLE, Doubles
from app.engine.core.distribution import Continuous, list_length
from app.engine.core.errors import InvalidRequestError
from app.engine.core.fields import Fields, also
from app.engine.core.numbers import Real, largest, smallest
from app.engine.distributions.continuous.uniform import Uniform
from app.engine.distributions.scipy_adapter.adapter import ScipyFamily
from app.engine.distributions.scipy_adapter.declaration import declare_family
from app.engine.distributions.scipy_adapter.ends import trapezoid_end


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


class Triangular(ScipyFamily):
    """SciPy's, but with its upper end at `high` itself, which low + width may miss."""

    def __init__(self, low: Any, mode: Any, high: Any) -> None:
        super().__init__(stats.triang, ((mode - low) / (high - low),), low, high - low)
        self.mode, self.high = mode, high

    @cached_property
    def _ends(self) -> Ends:
        if self.listed:
            return Ends()
        end = trapezoid_end(float(self.shapes[0]), 0.0, (self.high - self.mode) / self.scale)
        return Ends(end.placed(self.loc, self.scale, self.high, given=True))


@distribution("triangular", example={"low": 1, "mode": 2, "high": 5}, quick=True)
def triangular(params: ThreePoints) -> Continuous:
    """A density that rises in a line from `low` to `mode`, and falls in one to `high`."""
    if params.width_and_peak() is None:
        return Uniform(params.low, params.low)
    return Triangular(params.low, params.mode, params.high)


declare_family(stats.triang, "A triangle on [0, 1] with its peak at `c`.")


_NATURAL = ("low", "mode", "high")


def _unit_quantile(p: float, peak: Any) -> Any:
    return np.where(p < peak, np.sqrt(p * peak), 1 - np.sqrt((1 - p) * (1 - peak)))


def _placed(first: Percentile, last: Percentile, peak: Doubles) -> Solved:
    low, width = line_through([first, last], lambda p: _unit_quantile(p, peak))
    return {"low": low, "mode": low + peak * width, "high": low + width}


def _peak_for(first: Percentile, last: Percentile, name: str, x: Doubles, unit: Any) -> Doubles:
    """The mode's share of the range, such that the point `unit(peak)` of that range is at `x`."""

    def between(peak: Any) -> Any:
        start = _unit_quantile(first.p, peak)
        return (unit(peak) - start) / (_unit_quantile(last.p, peak) - start)

    width, least, most = last.x - first.x, between(0.0), between(1.0)
    share = (x - first.x) / width
    require(
        (share >= least - 1e-12) & (share <= most + 1e-12),
        f"With these two percentiles, a triangle's {name!r} is from {{:.9g}} to {{:.9g}}.",
        name,
        *(first.x + least * width, first.x + most * width),
    )
    peak = root(lambda peak, wanted: between(peak) - wanted, 0.0, 1.0, share)
    return np.where(share <= least, 0.0, np.where(share >= most, 1.0, peak))


def _through(percentiles: list[Percentile]) -> Solved:
    first, (name, p, x), last = percentiles
    return _placed(first, last, _peak_for(first, last, name, x, lambda c: _unit_quantile(p, c)))


def _around_mode(mode: Doubles, percentiles: list[Percentile]) -> Solved:
    first, last = percentiles
    found = _placed(first, last, _peak_for(first, last, "mode", mode, lambda peak: peak))
    return {
        "low": np.minimum(found["low"], mode),
        "mode": mode,
        "high": np.maximum(found["high"], mode),
    }


THREE_POINT_ALIASES = {"mode": "peak most_likely likely"}
spell(
    "triangular",
    aliases=THREE_POINT_ALIASES,
    ambiguous={"a b c": {"low high mode": "as in Julia", "low mode high": "as in MATLAB"}},
    forms=(
        by_percentiles(3, _through, _NATURAL),
        Form(("mode",), _around_mode, _NATURAL, percentiles=range(2, 3)),
    ),
)
spell(
    "triang",
    orders={"c loc scale": "as in SciPy", "low mode high": "as in NumPy"},
    relatives=("triangular",),
)
