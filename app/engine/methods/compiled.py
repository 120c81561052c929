"""Samplers that are one compiled kernel."""

from typing import Any

from app.engine.arrays import LARGEST_DOUBLE
from app.engine.kernels.driver import Kernel
from app.engine.law import list_length
from app.engine.numbers import largest
from app.engine.sampler import Expected, Sampler
from app.engine.uniform.lanes import parameter_rows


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
