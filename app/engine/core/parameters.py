"""Parameters that many distributions share."""

from typing import Any

import numpy as np
from pydantic import Field

from app.engine.core.arrays import LARGEST_DOUBLE, LARGEST_INTEGER
from app.engine.core.errors import InvalidRequestError
from app.engine.core.fields import Fields
from app.engine.core.numbers import Positive, Real, Shift, largest, smallest


class Located(Fields):
    loc: Real = Field(0.0, description="A shift, added to every value.")


class LocationScale(Located):
    scale: Positive = Field(1.0, description="A factor, applied before the shift.")


class Shifted(Fields):
    loc: Shift = Field(0, description="A whole number, added to each value.")


class RateOrScale(Located):
    rate: Positive | None = Field(None, description="The reciprocal of `scale`; give only one.")
    scale: Positive | None = Field(
        None, description="A factor on every value. It is 1 if `rate` is not given either."
    )

    def chosen_scale(self) -> Any:
        if self.rate is None:
            return 1.0 if self.scale is None else self.scale
        if self.scale is not None:
            raise InvalidRequestError("Give 'rate' or 'scale', not both.", "rate")
        if smallest(self.rate) <= 1 / LARGEST_DOUBLE:
            raise InvalidRequestError(
                "'rate' is so small that its scale is past the range of a double. Raise it.", "rate"
            )
        return 1 / self.rate


def check_fits_int64(loc: Any, top: Any, name: str) -> None:
    """Refuse a count distribution that, shifted by `loc`, could pass 2^63 - 1. `top` bounds the
    count.
    """
    if max(largest(loc), 0) + int(largest(top)) > LARGEST_INTEGER:
        raise InvalidRequestError(
            "This distribution has mass past 2^63 - 1, the largest 64-bit integer. Lower "
            f"{name!r}, or use a continuous distribution in its place.",
            name,
        )


def is_zero(value: Any) -> bool:
    return not isinstance(value, np.ndarray) and value == 0


class ShapeParams(LocationScale):
    shape: Positive = Field(
        description="The power of the tail: a smaller one gives more large values."
    )
