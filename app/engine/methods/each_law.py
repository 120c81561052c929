"""Lists of parameters, for laws whose own methods take one set at a time."""

from collections.abc import Callable

import numpy as np

from app.engine.arrays import Array
from app.engine.budget import checkpoint
from app.engine.catalogue import method
from app.engine.differences import Differences, brackets
from app.engine.errors import DrawError, VariateError
from app.engine.law import Continuous, Univariate
from app.engine.lists import distinct, groups, member
from app.engine.methods.redraw import LEAST_MASS, default_sampler, redrawn
from app.engine.sampler import Expected, Sampler
from app.engine.scipy_backed import has_cheap_quantile
from app.engine.truncation import TruncatedLists, truncated
from app.engine.uniform.lanes import Lanes

_TOLERANCE = 1e-9
_ROWS_AT_ONCE = 4096


def inverted(functions_at: Callable[[Array], Univariate | Differences]) -> Sampler:
    """Inversion with a law a lane. No set-up has vouched for them, so each value is checked."""

    def draw(lanes: Lanes) -> Array:
        law, u = functions_at(lanes.positions), lanes.uniform()
        values = np.where(u > 0.5, law.upper_quantile(1 - u), law.quantile(u))
        wrong = ~brackets(law.cdf, values, u, _TOLERANCE)
        if wrong.any():
            raise DrawError(
                f"The parameters at index {lanes.positions[wrong][0]} are too extreme to be drawn "
                "in a list. Ask for that value by itself.",
                "params",
            )
        return values

    return Sampler(draw, Expected(uniforms=1), nanoseconds=1000.0)


def _together(law: TruncatedLists) -> tuple[Array, list[Sampler]]:
    """Which variates can be drawn with no set-up of their own, and the way to draw them."""
    base = law.base
    assert base.listed is not None
    # SciPy's functions are trusted on whole lists only where they have closed forms.
    invertible = isinstance(base, Continuous) and has_cheap_quantile(base)
    if not invertible and base.default_method() == "each_law":
        return np.zeros(base.listed, bool), []

    def functions_at(positions: Array) -> Differences:
        checkpoint()
        return Differences(member(base, positions), law.low, law.high)

    pieces = np.array_split(np.arange(base.listed), -(-base.listed // _ROWS_AT_ONCE))
    if invertible:
        fine = [np.broadcast_to(functions_at(rows).resolves(), rows.shape) for rows in pieces]
        return np.concatenate(fine), [inverted(functions_at)]
    masses = np.concatenate(
        [np.broadcast_to(functions_at(rows).mass, rows.shape) for rows in pieces]
    )
    ample = masses >= LEAST_MASS
    least = float(masses.min(where=ample, initial=1.0))
    return ample, [redrawn(default_sampler(base), law.low, law.high, least)]


def _alone(law: Univariate, position: int) -> Sampler:
    checkpoint()
    try:
        if isinstance(law, TruncatedLists):
            return default_sampler(truncated(member(law.base, position), law.low, law.high))
        return default_sampler(member(law, position))
    except VariateError as error:
        field = "truncate" if isinstance(law, TruncatedLists) else "params"
        raise type(error)(f"At index {position} of the lists: {error.detail}", field) from None


def _not_listed(law: Univariate) -> str | None:
    return None if law.listed else "it is for lists of parameters"


@method(
    "each_law",
    source="Devroye 1986, II.2 and II.3",
    cost="up to one set-up for each distinct set of parameters",
    valid="lists of parameters",
    objection=_not_listed,
    takes_lists=True,
)
def each_law(law: Univariate) -> Sampler:
    """Set up each distinct law in the lists, and draw from it by its own default method."""
    assert law.listed is not None
    return _dealt(law, law, np.zeros(law.listed, bool), [])


@method(
    "each_law",
    source="Devroye 1986, II.2 and II.3",
    cost="up to one set-up for each distinct set of parameters",
    takes_lists=True,
)
def each_truncated_law(law: TruncatedLists) -> Sampler:
    """Invert or redraw where enough of a variate's law is inside; set up the others one by one."""
    return _dealt(law, law.base, *_together(law))


def _dealt(law: Univariate, base: Univariate, together: Array, samplers: list[Sampler]) -> Sampler:
    chosen = np.zeros(len(together), np.int64)
    if not together.all():
        positions, kinds = distinct(base, np.flatnonzero(~together))
        chosen[~together] = kinds + len(samplers)
        samplers = [*samplers, *(_alone(law, position) for position in positions)]

    def draw(lanes: Lanes) -> Array:
        values, own = np.empty(lanes.size, law.dtype), lanes.own(chosen)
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
