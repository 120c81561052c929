"""The discrete uniform distribution."""

from typing import Any

import numpy as np
from pydantic import Field
from scipy import stats

from app.engine.catalogue.registry import distribution
from app.engine.catalogue.spellings import spell
from app.engine.core.arrays import LARGEST_INTEGER, Doubles, Integers
from app.engine.core.distribution import MassTable, Moments, list_length
from app.engine.core.errors import InvalidRequestError
from app.engine.core.fields import Fields, also
from app.engine.core.numbers import Shift, smallest
from app.engine.core.parameters import Shifted, check_fits_int64
from app.engine.generators.lanes import Lanes
from app.engine.methods.construction import Constructed
from app.engine.methods.rejection import Trial, until_accepted

# It decides the default method, so it never changes.
_LONGEST_ALIAS_TABLE = 1024


class DiscreteUniform(Constructed):
    """Both ends are included."""

    def __init__(self, low: Any, high: Any) -> None:
        self.listed = list_length(low, high)
        self.low, self.high = low, high

    def default_method(self) -> str:
        short = not self.listed and self.table_size() <= _LONGEST_ALIAS_TABLE
        return "alias" if short else "transformation"

    def freeze(self) -> Any:
        return stats.randint(self.low * 1.0, self.high + 1.0)

    def ends(self) -> tuple[Any, Any]:
        return self.low, self.high

    def log_weight(self, k: Integers) -> Doubles:
        return np.zeros(k.shape)

    def table_size(self) -> float:
        return float(self.high - self.low + 1)

    def mass_table(self) -> MassTable:
        size = self.high - self.low + 1
        return MassTable(self.low + np.arange(size), np.ones(size))

    def moments(self) -> Moments:
        if self.listed:
            return Moments()
        square = (self.high - self.low + 1) ** 2
        shape = (0.0, -1.2 * (square + 1) / (square - 1)) if square > 1 else ()
        return Moments((self.low + self.high) / 2, (square - 1) / 12, *shape)

    def construct(self, lanes: Lanes) -> Integers:
        def trial(lanes: Lanes) -> Trial:
            # In unsigned arithmetic, since the width may be past 2^63.
            low, high = (np.atleast_1d(lanes.own(end)).view(np.uint64) for end in self.ends())
            offsets = lanes.words() // (~np.uint64(0) // (high - low + 1))
            return Trial((low + offsets).view(np.int64), offsets <= high - low)

        return until_accepted(lanes, trial)


class RandintParams(Shifted):
    low: Shift = Field(description="The least value.")
    high: Shift = Field(description="One more than the greatest value.")


@distribution("randint", example={"low": 7, "high": 31}, quick=True)
def randint(params: RandintParams) -> DiscreteUniform:
    """Equal masses from `low` up to, but not including, `high`."""
    list_length(params.low, params.high, params.loc)
    if np.any(params.high <= params.low):
        raise InvalidRequestError("'high' is left out, so it must be above 'low'.", "high")
    check_fits_int64(params.loc, params.high - 1, "high")
    if smallest(params.low) + min(smallest(params.loc), 0) < -LARGEST_INTEGER:
        raise InvalidRequestError("'low' + 'loc' must fit in a 64-bit integer.", "low")
    return DiscreteUniform(params.low + params.loc, params.high - 1 + params.loc)


class DiscreteUniformParams(Fields):
    low: Shift = Field(description="The least value.", validation_alias=also("low", "min"))
    high: Shift = Field(description="The greatest value.", validation_alias=also("high", "max"))


@distribution("discrete_uniform", example={"low": 1, "high": 6}, quick=True)
def discrete_uniform(params: DiscreteUniformParams) -> DiscreteUniform:
    """Equal masses from `low` to `high`, both included."""
    list_length(params.low, params.high)
    if np.any(params.high < params.low):
        raise InvalidRequestError("'high' must not be below 'low'.", "high")
    return DiscreteUniform(params.low, params.high)


spell("discrete_uniform", aliases={"low": "a", "high": "b"})
# A greatest value would be drawn, and the `high` of `randint` is not.
spell("randint", without="max upper maximum")
