"""The uniform distribution."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import numpy as np
from pydantic import Field
from scipy import stats

from app.engine.bases.scipy_backed import ScipyContinuous
from app.engine.catalogue.estimates import (
    Percentile,
    Spread,
    by_moments,
    by_percentiles,
    line_through,
)
from app.engine.catalogue.fits import LOCATION, Family, Start, fit
from app.engine.catalogue.registry import distribution, method
from app.engine.catalogue.sampler import Expected, Sampler
from app.engine.catalogue.spellings import Solved, spell
from app.engine.core.arrays import LARGEST_DOUBLE, Array, Doubles
from app.engine.core.call_form import Call
from app.engine.core.distribution import list_length
from app.engine.core.errors import InvalidRequestError
from app.engine.core.fields import Fields, also
from app.engine.core.numbers import PerVariate, Positive, Real, largest, smallest
from app.engine.generators.lanes import Lanes, parameter_rows
from app.engine.kernels.uniform import UNIFORM


class Uniform(ScipyContinuous):
    def __init__(self, low: PerVariate, high: PerVariate) -> None:
        self.listed = list_length(low, high)
        self.low, self.high = low, high

    def freeze(self) -> Any:
        return stats.uniform(self.low, self.high - self.low + (self.low == self.high))

    def collapse(self) -> tuple[Any, Any]:
        return self.low == self.high, self.low

    @property
    def support(self) -> tuple[float, float]:
        return smallest(self.low), largest(self.high)

    def default_method(self) -> str:
        return "inversion"

    @np.errstate(all="ignore")
    def _call(self, name: str, x: Array, at_a_point: Callable[[Any], Any]) -> Array:
        """From the nearer end, and at half size where the width is past the largest double."""
        factor = 1.0 + (self.high - self.low > LARGEST_DOUBLE)
        low, high = self.low / factor, self.high / factor
        if name in ("ppf", "isf"):
            first, last = (low, high) if name == "ppf" else (high, low)
            near = np.where(x <= 0.5, first + x * (last - first), last - (1 - x) * (last - first))
            return np.asarray(factor * near)
        if name.endswith("pdf"):
            values = ((x >= self.low) & (x <= self.high)) / (high - low) / factor
        else:
            inside = high - x / factor if name == "sf" else x / factor - low
            values = np.clip(inside / (high - low), 0, 1)
        values = np.log(values) if name == "logpdf" else values
        return np.where(low == high, at_a_point(low), values)

    def restricted(self, low: float, high: float) -> "Uniform | None":
        least, most = np.maximum(self.low, low), np.minimum(self.high, high)
        if np.any(least >= most):
            return None
        return Uniform(least, most) if self.listed else Uniform(float(least), float(most))


class UniformParams(Fields):
    low: Real | None = Field(
        None, description="The lower end; 0 by default.", validation_alias=also("low", "min")
    )
    high: Real | None = Field(
        None, description="The upper end; 1 by default.", validation_alias=also("high", "max")
    )
    loc: Real | None = Field(None, description="SciPy's form: the lower end; 0 by default.")
    scale: Positive | None = Field(None, description="SciPy's form: the width; 1 by default.")


@distribution("uniform", example={"low": 0, "high": 10}, aliases=["unif"], quick=True)
def uniform(params: UniformParams) -> Uniform:
    """Equal density from `low` to `high`; or, as in SciPy, from `loc` to `loc + scale`."""
    list_length(params.low, params.high, params.loc, params.scale)
    if params.loc is None and params.scale is None:
        low = 0.0 if params.low is None else params.low
        high = 1.0 if params.high is None else params.high
    elif params.low is None and params.high is None:
        low = 0.0 if params.loc is None else params.loc
        high = low + (1.0 if params.scale is None else params.scale)
    else:
        raise InvalidRequestError(
            "Give 'low' and 'high', or 'loc' and 'scale', and not some of each.",
            "scale" if params.loc is None else "loc",
        )
    if largest(high) > LARGEST_DOUBLE:
        raise InvalidRequestError("The upper end is past the range of a double. Lower it.", "scale")
    if smallest(high - low) < 0:
        raise InvalidRequestError("'high' (1 by default) must not be below 'low'.", "high")
    return Uniform(low, high)


@method("inversion", source="Devroye 1986, II.2", cost="1 uniform", takes_lists=True, quick=True)
def inversion(dist: Uniform) -> Sampler:
    """Scale the generator's own uniform."""
    # An interval wider than the largest double is drawn at half its size.
    factor = 1.0 + (dist.high - dist.low > LARGEST_DOUBLE)
    low, width = dist.low / factor, dist.high / factor - dist.low / factor
    rows, listed, halved = parameter_rows(low, width), dist.listed is not None, largest(factor) > 1

    def draw(lanes: Lanes) -> Doubles:
        native = lanes.native_uniform()
        if native is None:
            values = lanes.run(UNIFORM, rows, listed=listed)
        else:
            values = np.minimum(
                lanes.own(low) + lanes.own(width) * native, lanes.own(dist.high / factor)
            )
        return values * lanes.own(factor) if halved else values

    return Sampler(draw, Expected(uniforms=1), nanoseconds=1.0, finite=True)


def _through(percentiles: list[Percentile]) -> Solved:
    low, width = line_through(percentiles, lambda p: p)
    return {"low": low, "high": low + width}


def _from_moments(mean: Doubles, spread: Spread) -> Solved:
    return {"low": mean - np.sqrt(3) * spread.sd, "high": mean + np.sqrt(3) * spread.sd}


def _caution(call: Call, _: Mapping[str, Any]) -> str | None:
    if len(call.positional) != 2 or call.name.lower() != "uniform":
        return None
    if isinstance(call.positional[0], int | float) and call.positional[0] == 0:
        return None
    return (
        "uniform(a, b) runs from a to b, as in NumPy and R. SciPy's runs from a to a + b: for "
        "that, write uniform(loc=a, scale=b). To avoid this warning, write uniform(low=a, high=b)."
    )


_NATURAL = ("low", "high", "loc", "scale")
spell(
    "uniform",
    orders={"low high": "", "high": "from 0"},
    aliases={"low": "a alpha", "high": "b beta"},
    forms=(*by_moments(_from_moments, _NATURAL), by_percentiles(2, _through, _NATURAL)),
    caution=_caution,
)


@fit("uniform")
class UniformFit(Family):
    parameters: ClassVar = {"low": LOCATION, "high": LOCATION}
    # A smaller sample of almost anything is fitted best by the box around it.
    default_from = 100

    def closed_form(self, x: Doubles) -> dict[str, Doubles]:
        return {"low": x.min(axis=1), "high": x.max(axis=1)}

    def starts(self, x: Doubles) -> list[Start]:
        return [(x[0], x[-1])]

    def logpdf(self, x: Doubles, low: Any, high: Any) -> Any:
        return np.where((low <= x) & (x <= high), -np.log(high - low), -np.inf)

    def logsf(self, x: Doubles, low: Any, high: Any) -> Any:
        return np.log(np.clip((high - x) / (high - low), 0, 1))
