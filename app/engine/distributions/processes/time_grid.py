"""Paths that hold a process's values at given times."""

from typing import Annotated, Any, TypeAlias

import numpy as np
from pydantic import Field

from app.engine.core.arrays import Doubles
from app.engine.core.budget import slow_work_ahead
from app.engine.core.distribution import list_length
from app.engine.core.errors import InvalidRequestError
from app.engine.core.fields import Fields
from app.engine.core.numbers import Number, PerVariate, Positive
from app.engine.core.vectors import VectorDistribution, check_length
from app.engine.generators.lanes import Lanes

Steps: TypeAlias = Annotated[int, Number(minimum=1, whole=True)]
STEPS_ALIASES = "n_steps nsteps num_steps length"
GRID_ALIASES = {"horizon": "T maturity t_max", "steps": STEPS_ALIASES, "start": "x0 X0 initial"}
_LARGEST_COEFFICIENT = 1e300
_MOST_TIMES_AT_ONCE = 1000


class GridParams(Fields):
    times: Annotated[Doubles, Number(minimum=0, form="list")] | None = Field(
        None, description="The times of the values, in ascending order. The start is at time 0."
    )
    horizon: Positive | None = Field(None, description="The last time, in place of `times`.")
    steps: Steps | None = Field(None, description="The number of equal steps to the horizon.")

    def checked_length(self) -> int:
        if self.times is None:
            if self.horizon is None or self.steps is None:
                missing = "horizon" if self.horizon is None else "steps"
                raise InvalidRequestError("Give 'horizon' and 'steps', or 'times'.", missing)
            check_length(self.steps, "steps")
            return self.steps
        if self.horizon is not None or self.steps is not None:
            raise InvalidRequestError("Give 'times', or 'horizon' and 'steps', not both.", "times")
        check_length(len(self.times), "times")
        if len(self.times) > _MOST_TIMES_AT_ONCE:
            slow_work_ahead()
        if len(falls := np.flatnonzero(np.diff(self.times) < 0)):
            raise InvalidRequestError(
                f"'times' must be in ascending order, and item {falls[0] + 1} is below the one "
                "before it. Sort them.",
                "times",
            )
        return len(self.times)


def by_path(value: Any) -> Doubles:
    """A parameter as a matrix of one column, with one row or one a path."""
    return np.array(value, np.float64).reshape(-1, 1)


def check_moderate(*coefficients: Any) -> None:
    if not all(np.all(np.abs(each) <= _LARGEST_COEFFICIENT) for each in coefficients):
        raise InvalidRequestError(
            "At these parameters the path is past the range of a double. Use larger units."
        )


class GridPaths(VectorDistribution):
    """`parameters` are the process's own. Each is a number, or has a value for each path."""

    def __init__(self, grid: GridParams, *parameters: PerVariate) -> None:
        self.shape = (grid.checked_length(),)
        self.times, self.horizon, self.parameters = grid.times, grid.horizon, parameters
        self.listed = list_length(grid.horizon, *parameters)

    def default_method(self) -> str:
        return "exact_transition"

    def time_at(self, j: int) -> Any:
        return self.horizon * ((j + 1) / self.length) if self.times is None else self.times[j]  # type: ignore[operator]

    def durations_and_parameters(self, lanes: Lanes | None = None) -> list[Doubles]:
        """For these lanes' paths, or for all. The durations have one column, or one a step."""

        def own(value: Any) -> Doubles:
            return by_path(value if lanes is None else lanes.own(value))

        if self.times is None:
            durations = own(self.horizon) / self.length
        else:
            durations = np.diff(self.times, prepend=0.0)[None]
        return [durations, *map(own, self.parameters)]
