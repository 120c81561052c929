"""The one rejection loop. It alone counts trials, enforces the cap and stops on NaN."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from app.engine.core.arrays import Array, Flags
from app.engine.core.budget import checkpoint, limits
from app.engine.core.errors import DrawError
from app.engine.generators.lanes import Lanes


@dataclass(frozen=True)
class Trial:
    """One proposal for each lane, and what became of it."""

    values: Array
    accepted: Flags
    # How many of the lanes needed the density; None for all that no squeeze decided.
    density_evaluations: int | None = None
    squeeze_hits: int = 0


def until_accepted(lanes: Lanes, trial: Callable[[Lanes], Trial]) -> Array:
    """Run `trial` again on the lanes still pending, until each has an accepted value."""
    cap = limits().max_trials
    outcome = _counted(lanes, trial)
    values, pending = outcome.values, np.flatnonzero(~outcome.accepted)
    for _ in range(cap - 1):
        if not len(pending):
            break
        outcome = _counted(lanes.take(pending), trial)
        values[pending] = outcome.values
        pending = pending[~outcome.accepted]
    if len(pending):
        raise DrawError(
            f"A variate was rejected {cap:,} times in a row. Choose a method or a proposal that "
            "accepts more often, or a better generator.",
            "method",
        )
    return values


def _counted(lanes: Lanes, trial: Callable[[Lanes], Trial]) -> Trial:
    checkpoint()
    with lanes.tally.as_input():
        outcome = trial(lanes)
    # A NaN fails every comparison, so it would pass for a rejection and bias the sample unseen.
    if outcome.values.dtype.kind == "f" and np.isnan(outcome.values).any():
        raise DrawError(
            "A proposal was not a number, so the sample was withheld. Try another method, or "
            "less extreme parameters.",
            "method",
        )
    evaluations = outcome.density_evaluations
    lanes.tally.count(
        trials=lanes.size,
        accepted=int(np.count_nonzero(outcome.accepted)),
        density_evaluations=lanes.size - outcome.squeeze_hits
        if evaluations is None
        else evaluations,
        squeeze_hits=outcome.squeeze_hits,
    )
    return outcome
