"""The multivariate normal distribution, given that it lies in a box."""

from dataclasses import dataclass
from typing import Annotated, Any, TypeAlias

import numpy as np
from pydantic import PlainValidator

from app.engine.catalogue.registry import method
from app.engine.catalogue.sampler import Sampler
from app.engine.core.arrays import Doubles, Flags
from app.engine.core.budget import limits
from app.engine.core.errors import DrawError, InvalidRequestError
from app.engine.core.numbers import Number
from app.engine.core.vectors import VectorDistribution
from app.engine.generators.lanes import Lanes
from app.engine.generators.philox import private_lanes
from app.engine.kernels.linear import product
from app.engine.kernels.tilting import LOW, propose
from app.engine.methods.rejection import Trial, until_accepted
from app.engine.methods.vector_variates import as_variates
from app.engine.numerics.covariance import Factor
from app.engine.numerics.tilting import Box, minimax_tilt, no_tilt, ordered_root

_LEAST_ACCEPTANCE = 1e-3
# So that no variate reaches the cap on trials, the cap must be this many times the mean.
_TRIALS_TO_SPARE = 50
# Further out, in deviations, the likelihood ratio is lost in rounding.
_FURTHEST = 1e12
_PILOT_TRIALS, _PILOT_NUMBERS = 8192, 2**19
_ENDS = Number(form="either", infinity=np.inf)


def _ends(value: Any) -> Doubles:
    """An open end is NaN until its side is known."""
    if not isinstance(value, list):
        return np.asarray(_ENDS.check(value))
    ends = _ENDS.check([0.0 if each is None else each for each in value])
    return np.where([each is None for each in value], np.nan, ends)


Ends: TypeAlias = Annotated[
    Doubles, PlainValidator(_ends, json_schema_input_type=list[float | None] | float)
]


def ends_of(given: Doubles | None, length: int, name: str) -> Doubles:
    """One end for each item, infinite where it is open."""
    outwards = -np.inf if name == "low" else np.inf
    if given is None:
        return np.full(length, outwards)
    if given.ndim and len(given) != length:
        raise InvalidRequestError(
            f"{name!r} has {len(given):,} items, and the vector has {length:,}. Give one for each, "
            "with null for an open end, or one number for all.",
            name,
        )
    if (given == -outwards).any():
        raise InvalidRequestError(f"{name!r} can't be {-outwards}: the box would be empty.", name)
    return np.where(np.isnan(given), outwards, np.broadcast_to(given, length))


class NormalInBox(VectorDistribution):
    def __init__(self, mean: Doubles, factor: Factor, low: Doubles, high: Doubles) -> None:
        self.mean, self.factor, self.low, self.high = mean, factor, low, high
        self.shape, self.warnings = mean.shape, factor.warnings
        if (low > high).any():
            item = (low > high).argmax()
            raise InvalidRequestError(
                f"For item {item}, 'low' is {low[item]:g} and 'high' is {high[item]:g}, so the box "
                "is empty. Put 'low' below 'high'.",
                "low",
            )
        beyond = np.maximum(low - mean, mean - high) > _FURTHEST * factor.deviations
        if beyond.any():
            item = beyond.argmax()
            raise InvalidRequestError(
                f"Item {item} has a mean of {mean[item]:g} and a standard deviation of "
                f"{factor.deviations[item]:g}, and its bounds are over {_FURTHEST:g} of those "
                "away. Move the box nearer.",
                "low" if low[item] > mean[item] else "high",
            )

    def default_method(self) -> str:
        return "minimax_tilting"


@dataclass(frozen=True)
class _Proposals:
    values: Doubles
    # The logarithm of each one's chance of being accepted.
    logs: Doubles


class _Proposer:
    def __init__(self, dist: NormalInBox) -> None:
        mean, deviations, root = dist.mean, dist.factor.deviations, dist.factor.root
        box = Box(
            *(np.array([dist.low - mean, dist.high - mean, dist.high - dist.low]) / deviations)
        )
        if root is None:
            order = np.flatnonzero(deviations)
            pivots, self._coupling = np.ones(len(order)), np.empty((len(order), 0))
            tilt = no_tilt(box.of(order, pivots))
        else:
            order, root = ordered_root(root, box)
            pivots = root[order].diagonal()
            self._coupling = np.ascontiguousarray(np.tril(root[order] / pivots[:, None], -1))
            solve = minimax_tilt if len(order) else lambda _, box: no_tilt(box)
            tilt = solve(self._coupling, box.of(order, pivots))
        scales = deviations[order] * pivots
        centres = mean[order] + scales * tilt.centres
        tilt.rows[LOW:] = dist.low[order], dist.high[order], centres, scales
        self._dist, self._order, self._items = dist, order, as_variates(tilt.rows)
        self._normals, self._bound = tilt.normals[:, None], tilt.bound
        # Items that the others fix, where the covariance is singular, are checked afterwards.
        self._fixed = np.delete(np.arange(dist.length), order)
        self._fixed_root = None if root is None else (root * deviations[:, None])[self._fixed]
        self.rank = len(order)
        self.nanoseconds = 60.0 + 50 * dist.length + 0.2 * self._coupling.size

    def at(self, uniforms: Doubles) -> _Proposals:
        dist, fixed, count = self._dist, self._fixed, uniforms.shape[1]
        (moves, free), logs = np.empty((2, self.rank, count)), np.zeros(count)
        propose(self._items, self._coupling, uniforms, moves, free, logs)
        logs -= self._bound
        if not (logs <= 0).all():
            raise DrawError(
                "Rounding has spoilt the bound that makes these draws exact, so the sample was "
                "withheld. Move the box nearer, or use a covariance that is further from singular.",
                "params",
            )
        values = np.empty((count, dist.length))
        values[:, self._order] = free.T
        if len(fixed):
            values[:, fixed] = dist.mean[fixed]
            if self._fixed_root is not None:
                values[:, fixed] += product(self._fixed_root, self._normals + moves).T
            logs[~self._inside(values)] = -np.inf
        return _Proposals(values, logs)

    def _inside(self, values: Doubles) -> Flags:
        return np.asarray(((values >= self._dist.low) & (values <= self._dist.high)).all(axis=1))

    def acceptance(self) -> float:
        """As estimated on a stream of its own."""
        count = min(_PILOT_TRIALS, max(1, _PILOT_NUMBERS // self._dist.length))
        try:
            return float(np.exp(self.at(private_lanes(count).uniforms(self.rank)).logs).mean())
        except DrawError:
            return 0.0


@method(
    "minimax_tilting",
    source="Botev 2017",
    cost="1 uniform an item and 1 more for each trial; seldom over a few trials",
)
def minimax_tilting(dist: NormalInBox) -> Sampler:
    """Rejection from items that are drawn in turn, about means that are shifted towards the box."""
    proposer = _Proposer(dist)
    acceptance = proposer.acceptance()
    least = min(0.5, max(_LEAST_ACCEPTANCE, _TRIALS_TO_SPARE / limits().max_trials))
    if not acceptance >= least:
        cause = "it has too many tightly bound items, or its covariance is nearly singular"
        if proposer.rank < np.count_nonzero(dist.factor.deviations):
            cause = "the covariance is singular, and the box misses all or most of what it allows"
        raise InvalidRequestError(
            f"This box can't be sampled exactly: under 1 proposal in {1 / least:,.0f} would be "
            f"accepted, because {cause}. Widen it, or bound fewer items.",
            "params",
        )

    def trial(lanes: Lanes) -> Trial:
        uniforms = lanes.uniforms(proposer.rank + 1)
        proposals = proposer.at(uniforms[1:])
        return Trial(proposals.values, np.log(uniforms[0]) <= proposals.logs)

    return Sampler(
        lambda lanes: until_accepted(lanes, trial),
        nanoseconds=proposer.nanoseconds / acceptance,
        details={"rank": proposer.rank, "acceptance_rate": float(f"{acceptance:.2g}")},
    )
