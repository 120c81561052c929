"""What the methods that give the very values of NumPy's `Generator` and `RandomState` share."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import wraps
from typing import Any

import numpy as np

from app.engine.catalogue.registry import method
from app.engine.catalogue.sampler import Sampler
from app.engine.core.arrays import Array
from app.engine.core.errors import InapplicableMethodError
from app.engine.generators import numpy_backed
from app.engine.generators.lanes import Lanes
from app.engine.generators.sequential import SequentialLanes

NUMPY, NUMPY_LEGACY = "numpy", "numpy_legacy"
NUMPY_METHODS = (NUMPY, NUMPY_LEGACY)
# NumPy counts in doubles, and the tests of its rejection lose their accuracy well before 2^53.
LARGEST_NUMPY_COUNT = 10**12


def numpy_method(
    valid: str = "all parameters", *, takes_lists: bool = True, **facts: Any
) -> Callable[[Any], Any]:
    """Declare a set-up that returns a `numpy_sampler` as both `numpy` and `numpy_legacy`."""
    facts |= {"cost": "as in NumPy", "quick": True, "takes_lists": takes_lists}

    def declare(set_up: Callable[[Any], Sampler]) -> Callable[[Any], Sampler]:
        @wraps(set_up)
        def set_up_legacy(dist: Any) -> Sampler:
            sampler = set_up(dist)
            assert isinstance(sampler.draw, _NumpyDraw)
            return replace(sampler, draw=_NumpyDraw(sampler.draw.draw, _random_state))

        set_up_legacy.__doc__ = (set_up.__doc__ or "").replace("Generator.", "RandomState.")
        method(
            NUMPY,
            source="NumPy's Generator, in the version that is installed",
            valid=f"{valid}, on NumPy's generators",
            generator="pcg64",
            **facts,
        )(set_up)
        method(
            NUMPY_LEGACY,
            source="NumPy's RandomState, which np.random.seed seeds",
            valid=f"{valid}, on mt19937",
            generator="mt19937",
            **facts,
        )(set_up_legacy)
        return set_up

    return declare


def _source_of(lanes: Lanes) -> object:
    return lanes.source if isinstance(lanes, SequentialLanes) else None


def _generator(lanes: Lanes) -> np.random.Generator:
    source = _source_of(lanes)
    if not isinstance(source, numpy_backed.NumpySource):
        names = ", ".join(each.name for each in numpy_backed.GENERATORS)
        raise InapplicableMethodError(
            f"The method {NUMPY!r} runs only on NumPy's generators: {names}. For the values "
            "of default_rng(seed), set 'generator' to 'pcg64'.",
            "method",
        ).offering("the generator 'pcg64'", {"generator": "pcg64"})
    return source.numpy


def _random_state(lanes: Lanes) -> numpy_backed.RandomState:
    source = _source_of(lanes)
    if not isinstance(source, numpy_backed.LegacyTwister):
        raise InapplicableMethodError(
            f"The method {NUMPY_LEGACY!r} runs on one generator only. For the values that follow "
            "np.random.seed(seed), set 'generator' to 'mt19937'.",
            "method",
        ).offering("the generator 'mt19937'", {"generator": "mt19937"})
    return source.random_state


@dataclass(frozen=True)
class _NumpyDraw:
    draw: Callable[[Any, Lanes], Array]
    # Finds the object whose methods `draw` calls.
    numpy_of: Callable[[Lanes], object]

    def __call__(self, lanes: Lanes) -> Array:
        return self.draw(self.numpy_of(lanes), lanes)


def numpy_sampler(
    draw: Callable[[np.random.Generator, Lanes], Any], nanoseconds: float = 5.0
) -> Sampler:
    """`draw` may call only what a `Generator` and `numpy_backed.RandomState` both have."""
    return Sampler(_NumpyDraw(draw, _generator), nanoseconds=nanoseconds)


def shifted_numpy_sampler(name: str, loc: Any, *parameters: Any, scale: Any = 1) -> Sampler:
    return numpy_sampler(
        lambda numpy, lanes: (
            lanes.own(loc)
            + lanes.own(scale) * getattr(numpy, name)(*map(lanes.own, parameters), size=lanes.size)
        )
    )
