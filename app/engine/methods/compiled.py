"""Samplers that are one compiled kernel."""

from collections.abc import Callable
from typing import Any

from app.engine.catalogue.registry import SetUp, method
from app.engine.catalogue.sampler import Expected, Sampler
from app.engine.core.arrays import LARGEST_DOUBLE
from app.engine.core.distribution import list_length
from app.engine.core.numbers import largest
from app.engine.generators.lanes import parameter_rows
from app.engine.kernels.driver import Kernel


def kernel_sampler(
    kernel: Kernel,
    *parameters: Any,
    nanoseconds: float,
    expected: Expected,
    finite: bool = False,
) -> Sampler:
    rows = parameter_rows(*parameters)
    listed = list_length(*parameters) is not None
    return Sampler(
        lambda lanes: lanes.run(kernel, rows, listed=listed),
        expected,
        nanoseconds=nanoseconds,
        finite=finite,
    )


def cannot_overflow(location: Any, scale: Any, reach: float) -> bool:
    """Whether location + scale * x is finite for every |x| up to `reach`."""
    return bool(largest(abs(location)) + largest(scale) * reach < LARGEST_DOUBLE / 2)


def ziggurat_method(trials: float) -> Callable[[SetUp], SetUp]:
    """Declare a method that draws from one of the compiled ziggurats."""
    source, cost = "Marsaglia and Tsang 2000", f"{trials:.4f} trials"
    return method("ziggurat", source=source, cost=cost, takes_lists=True, quick=True)
