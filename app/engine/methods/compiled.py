"""Samplers that are one compiled kernel."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from app.engine.catalogue.registry import SetUp, method
from app.engine.catalogue.sampler import Expected, Sampler
from app.engine.core.arrays import LARGEST_DOUBLE, Array, Doubles, Integers
from app.engine.core.distribution import list_length
from app.engine.core.numbers import largest
from app.engine.generators.lanes import Lanes, parameter_rows
from app.engine.kernels.columns import take_columns
from app.engine.kernels.driver import Kernel


@dataclass(frozen=True, eq=False)
class KernelDraw:
    kernel: Kernel
    rows: Doubles
    listed: bool

    def __call__(self, lanes: Lanes) -> Array:
        return lanes.run(self.kernel, self.rows, listed=self.listed)


def as_one_kernel(samplers: Sequence[Sampler]) -> tuple[Kernel, Doubles] | None:
    """The kernel that all of them are, and a column of parameters for each; if there is one."""
    draws = [each.draw for each in samplers if isinstance(each.draw, KernelDraw)]
    if len(draws) < len(samplers) or any(
        d.listed or d.kernel is not draws[0].kernel for d in draws
    ):
        return None
    return draws[0].kernel, np.column_stack([each.rows[:, 0] for each in draws])


def run_by_choice(lanes: Lanes, kernel: Kernel, sets: Doubles, chosen: Integers) -> Array:
    """Each lane's variate, with the column of `sets` that was chosen for it."""
    rows = np.empty((len(sets), lanes.size))
    take_columns(sets, chosen, rows)
    return lanes.run(kernel, rows)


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
        KernelDraw(kernel, rows, listed),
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
