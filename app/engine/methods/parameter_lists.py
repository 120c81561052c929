"""Lists of parameters, for methods whose set-up takes one set of them at a time."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from app.engine.bases.differences import Differences, brackets
from app.engine.catalogue.sampler import Expected, Sampler
from app.engine.core.arrays import Array, Flags
from app.engine.core.budget import checkpoint
from app.engine.core.distribution import Univariate
from app.engine.core.errors import DrawError, VariateError
from app.engine.core.parameter_lists import distinct, groups, member
from app.engine.generators.lanes import Lanes

Listed = TypeVar("Listed", bound=Univariate)
_TOLERANCE = 1e-9


def inverted(functions_at: Callable[[Array], Univariate | Differences]) -> Sampler:
    """Inversion with a distribution a lane. No set-up has vouched for them, so each value is
    checked.
    """

    def draw(lanes: Lanes) -> Array:
        dist, u = functions_at(lanes.positions), lanes.uniform()
        values = np.where(u > 0.5, dist.upper_quantile(1 - u), dist.quantile(u))
        wrong = ~brackets(dist.cdf, values, u, _TOLERANCE)
        if wrong.any():
            raise DrawError(
                f"The parameters at index {lanes.positions[wrong][0]} are too extreme to be drawn "
                "in a list. Ask for that value by itself.",
                "params",
            )
        return values

    return Sampler(draw, Expected(uniforms=1), nanoseconds=1000.0)


def one_by_one(
    dist: Listed,
    set_up: Callable[[Listed], Sampler],
    together: tuple[Flags, Sampler] | None = None,
    field: str = "params",
) -> Sampler:
    """Set up each distinct distribution in the lists, but for the variates that can be drawn
    `together`.
    """
    assert dist.listed is not None
    apart = np.ones(dist.listed, bool) if together is None else ~together[0]
    samplers = [] if together is None else [together[1]]
    chosen = np.zeros(dist.listed, np.int64)
    if apart.any():
        positions, kinds = distinct(dist, np.flatnonzero(apart))
        chosen[apart] = kinds + len(samplers)
        for position in positions:
            checkpoint()
            try:
                samplers.append(set_up(member(dist, position)))
            except VariateError as error:
                said = f"At index {position} of the lists: {error.detail}"
                raise type(error)(said, field) from None

    def draw(lanes: Lanes) -> Array:
        values, own = np.empty(lanes.size, dist.dtype), lanes.own(chosen)
        for rows in groups(own):
            values[rows] = samplers[own[rows[0]]].draw(lanes.take(rows))
        return values

    bounds = [each.error_bound for each in samplers if each.error_bound is not None]
    return Sampler(
        draw,
        error_bound=max(bounds, default=None),
        nanoseconds=max(each.nanoseconds for each in samplers) + 1e5 * len(samplers) / len(chosen),
        warnings=tuple(dict.fromkeys(text for each in samplers for text in each.warnings)),
    )
