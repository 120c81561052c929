"""Composition: choose a component of a mixture, and draw from it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from app.engine.bases.finite import Finite
from app.engine.catalogue.nesting import made_in_turn, pooled_warnings, total_error
from app.engine.catalogue.registry import method
from app.engine.catalogue.resolve import nested_sampler
from app.engine.catalogue.sampler import Sampler
from app.engine.core.arrays import Doubles, Integers
from app.engine.core.budget import checkpoint, limits
from app.engine.distributions.combined.mixture.functions import Mixture
from app.engine.distributions.combined.mixture.tables import TableMixture
from app.engine.formulas.items import in_row_order
from app.engine.generators.lanes import Domain, Lanes
from app.engine.methods.compiled import as_one_kernel, run_by_choice
from app.engine.methods.table_lookup import alias

# The gaps start afresh in each block of this many variates. The values depend on it.
_WAITING_BLOCK = 1021
_FEW_COMPONENTS = 6
_NO_NEGATIVE_WEIGHT = "no negative weight"


def _has_negative_weight(dist: Mixture) -> str | None:
    return "it takes no negative weight" if dist.has_negative_weights else None


def _chooser(weights: Doubles) -> Callable[[Lanes], Integers]:
    """Indices, with chances in proportion to `weights`. A foregone choice takes no uniform."""
    if np.count_nonzero(weights) == 1:
        return lambda lanes: np.full(lanes.size, weights.argmax())
    return alias(Finite(np.arange(len(weights)), weights)).draw


def _members(chosen: Integers, indices: list[int]) -> list[tuple[int, Integers]]:
    """Each of the indices that is chosen, with the lanes that chose it."""
    if len(indices) <= _FEW_COMPONENTS:
        found = [(index, np.flatnonzero(chosen == index)) for index in indices]
        return [(index, members) for index, members in found if len(members)]
    # Sixteen bits hold any index, and make it a radix sort.
    order, counts = np.argsort(chosen.astype(np.int16), kind="stable"), np.bincount(chosen)
    ends = np.cumsum(counts)
    return [(k, order[ends[k] - counts[k] : ends[k]]) for k in np.flatnonzero(counts).tolist()]


def positive_part(dist: Mixture, choose: Callable[[Lanes], Integers] | None = None) -> Sampler:
    """Draw from the components of positive weight: each lane from the one chosen for it."""
    used = np.flatnonzero(dist.weights > 0).tolist()
    shares = np.maximum(dist.weights, 0) / dist.weights[used].sum()
    choices = choose or _chooser(shares)
    samplers = made_in_turn(
        used,
        lambda _, index: nested_sampler(dist.components[index], "params", "components", index),
        "params",
        "components",
    )
    by_index = dict(zip(used, samplers, strict=True))
    # A component that is never chosen borrows the parameters of one that is.
    shared = as_one_kernel([by_index.get(index, samplers[0]) for index in range(len(shares))])
    if dist.recodings or (shared and shared[0].dtype != dist.dtype):
        shared = None

    def drawn(lanes: Lanes) -> Iterator[tuple[int, Integers, Any]]:
        """Each component that is chosen, with its lanes and its values."""
        with lanes.tally.as_input():
            chosen = choices(lanes)
            for index, members in _members(chosen, used):
                checkpoint()
                yield index, members, by_index[index].draw(lanes.take(members))

    def draw(lanes: Lanes) -> Any:
        if isinstance(dist, TableMixture):
            found = [(dist.as_own(index, table), rows) for index, rows, table in drawn(lanes)]
            return in_row_order([table for table, _ in found], [rows for _, rows in found])
        if shared and lanes.own_their_uniforms:
            with lanes.tally.as_input():
                return run_by_choice(lanes, *shared, choices(lanes))
        out = np.empty((lanes.size, *dist.shape), dist.dtype)
        for index, members, values in drawn(lanes):
            out[members] = dist.recodings[index][values] if dist.recodings else values
        return out

    choosing = 6 + 3 * len(shared[1]) if shared else 25 + 5 * len(used)
    weighted = list(zip(shares[used].tolist(), samplers, strict=True))
    return Sampler(
        draw,
        error_bound=total_error((share, each.error_bound) for share, each in weighted),
        nanoseconds=choosing + sum(share * each.nanoseconds for share, each in weighted),
        finite=all(each.finite for each in samplers),
        warnings=pooled_warnings(each.warnings for each in samplers),
    )


@method(
    "composition",
    source="Devroye 1986, II.4.1",
    cost="1 uniform and 1 variate of a component",
    valid=_NO_NEGATIVE_WEIGHT,
    objection=_has_negative_weight,
)
def composition(dist: Mixture) -> Sampler:
    """Choose a component by its weight, and draw from it by its own method."""
    return positive_part(dist)


def _unfit_for_waiting(dist: Mixture) -> str | None:
    if dist.width * _WAITING_BLOCK > limits().max_vector_length:
        return f"it draws {_WAITING_BLOCK:,} variates at a time, and these are too long for that"
    return _has_negative_weight(dist)


@method(
    "waiting_time",
    source="Devroye 1986, II.4.4",
    cost="1 variate of a component, and 1 exponential for each that is not of the heaviest",
    valid=_NO_NEGATIVE_WEIGHT,
    objection=_unfit_for_waiting,
)
def waiting_time(dist: Mixture) -> Sampler:
    """Draw from the heaviest component, and from the others only after geometric gaps."""
    heaviest = int(dist.weights.argmax())
    others = dist.weights.copy()
    others[heaviest] = 0.0
    chance = float(others.sum())
    choose_other = _chooser(others) if chance else None

    def choose(lanes: Lanes) -> Integers:
        chosen = np.full(lanes.size, heaviest)
        if choose_other is not None:
            blocks = lanes.shared(Domain.BLOCK, lanes.variates[::_WAITING_BLOCK])
            rare = _after_gaps(blocks, chance)
            chosen[rare] = choose_other(lanes.take(rare))
        return chosen

    sampler = positive_part(dist, choose)
    return replace(sampler, group=_WAITING_BLOCK, whole_groups=True)


def _after_gaps(blocks: Lanes, chance: float) -> Integers:
    """The places, in blocks laid end to end, that events of this chance fall on."""
    rate = -math.log1p(-chance)
    gaps_at_once = math.ceil(chance * _WAITING_BLOCK / 8)
    pending, last = np.arange(blocks.size), np.full(blocks.size, -1.0)
    found = []
    # Every gap is at least 1, so each block comes to its end.
    while len(pending):
        exponentials = -np.log(blocks.take(pending).uniforms(gaps_at_once))
        places = last + np.cumsum(np.floor(exponentials / rate) + 1, axis=0)
        inside = places < _WAITING_BLOCK
        found.append((places + pending * _WAITING_BLOCK)[inside])
        pending, last = pending[inside[-1]], places[-1, inside[-1]]
    return np.sort(np.concatenate(found).astype(np.int64))
