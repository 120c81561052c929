"""What the methods that give the very values of NumPy's `Generator` share."""

from collections.abc import Callable
from typing import Any

import numpy as np

from app.engine.catalogue.registry import method
from app.engine.catalogue.sampler import Sampler
from app.engine.core.arrays import Array
from app.engine.core.errors import InapplicableMethodError
from app.engine.generators import numpy_backed
from app.engine.generators.lanes import Lanes
from app.engine.generators.sequential import SequentialLanes

NUMPY = "numpy"
# NumPy counts in doubles, and the tests of its rejection lose their accuracy well before 2^53.
LARGEST_NUMPY_COUNT = 10**12


def numpy_method(
    valid: str = "all parameters", *, takes_lists: bool = True, **facts: Any
) -> Callable[[Any], Any]:
    return method(
        NUMPY,
        source="NumPy's Generator, in the version that is installed",
        cost="as in NumPy",
        valid=f"{valid}, on NumPy's generators",
        quick=True,
        takes_lists=takes_lists,
        **facts,
    )


def numpy_sampler(
    draw: Callable[[np.random.Generator, Lanes], Any], nanoseconds: float = 5.0
) -> Sampler:
    def on_its_generator(lanes: Lanes) -> Array:
        source = lanes.source if isinstance(lanes, SequentialLanes) else None
        if not isinstance(source, numpy_backed.NumpySource):
            names = ", ".join(each.name for each in numpy_backed.GENERATORS)
            raise InapplicableMethodError(
                f"The method {NUMPY!r} runs only on NumPy's generators: {names}. For the values "
                "of default_rng(seed), set 'generator' to 'pcg64'.",
                "method",
            )
        values: Array = draw(source.numpy, lanes)
        return values

    return Sampler(on_its_generator, nanoseconds=nanoseconds)


def shifted_numpy_sampler(name: str, loc: Any, *parameters: Any, scale: Any = 1) -> Sampler:
    return numpy_sampler(
        lambda numpy, lanes: (
            lanes.own(loc)
            + lanes.own(scale) * getattr(numpy, name)(*map(lanes.own, parameters), size=lanes.size)
        )
    )
