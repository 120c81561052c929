"""Bays-Durham shuffles: over any sequential generator, and the two of Numerical Recipes."""

from functools import partial

import numpy as np

from app.engine.core.arrays import Array, Doubles, Words
from app.engine.generators import recurrence_kernels as kernels
from app.engine.generators.combined import between
from app.engine.generators.congruential import MINSTD
from app.engine.generators.declaration import named
from app.engine.generators.recurrence import Recurrence, filled_by, terms_after
from app.engine.generators.recurrence_kernels import LECUYER_MODULI
from app.engine.generators.sequential import Congruence, SequentialSource

_SINGLE = "Its outputs are in single precision."
_SLOTS, _DISCARDED = 32, 8


class Shuffled(SequentialSource):
    """The state is the table's doubles, the last output, and then the state of `inner`."""

    def __init__(self, inner: SequentialSource, size: int) -> None:
        self._inner, self._table = inner, inner.doubles(size + 1)
        self.levels, self.slowdown = inner.levels, inner.slowdown

    def doubles(self, count: int) -> Doubles:
        values = self._inner.doubles(count)
        kernels.shuffle(self._table, values)
        return values

    def state(self) -> Words:
        return np.concatenate([self._table.view(np.uint64), self._inner.state()])

    def is_sound(self, state: Words) -> bool:
        table, inner = np.split(state, [len(self._table)])
        # Doubles from 0 to just below 1 are in the same order as their bits.
        return bool(table.max() < np.float64(1).view(np.uint64)) and self._inner.is_sound(inner)

    def adopt(self, state: Words) -> None:
        table, inner = np.split(state, [len(self._table)])
        self._table = table.view(np.float64).copy()
        self._inner.adopt(inner)


def _in_single_precision(outputs: Array, m: int) -> Doubles:
    singles = outputs.astype(np.int32).astype(np.float32) / np.float32(m)
    doubles: Doubles = np.minimum(singles, np.float32(1 - 1.2e-7)).astype(np.float64)
    return doubles


def _first_state(seed: int, congruence: Congruence) -> list[int]:
    """The slots, the last output and the recurrence's last term."""
    slots = terms_after(seed, congruence, _DISCARDED + _SLOTS)[::-1][:_SLOTS].tolist()
    return [*slots, slots[0], slots[0]]


def _ran1(seed: int) -> Recurrence:
    return Recurrence(
        _first_state(seed or 1, MINSTD),
        filled_by(kernels.ran1, partial(_in_single_precision, m=MINSTD.m)),
        between(1, MINSTD.m),
        2**24,
    )


def _ran2(seed: int) -> Recurrence:
    m1, m2 = LECUYER_MODULI
    return Recurrence(
        [*_first_state(seed or 1, Congruence(40014, 0, m1)), (seed or 1) % m2],
        filled_by(kernels.ran2, partial(_in_single_precision, m=m1)),
        between(1, [m1] * (_SLOTS + 2) + [m2]),
        2**24,
    )


GENERATORS = [
    named(
        "ran1",
        _ran1,
        range(1, MINSTD.m),
        origin="minstd with a shuffle (Press et al. 1992); GSL's ran1",
        period="Its outputs are minstd's 2^31 - 2, in another order",
        defects=("A large sample uses up the underlying period.", _SINGLE),
        weak=True,
    ),
    named(
        "ran2",
        _ran2,
        range(1, LECUYER_MODULI[1]),
        origin="L'Ecuyer 1988 with a shuffle (Press et al. 1992); GSL's ran2",
        period="About 2.3e18",
        defects=(_SINGLE,),
    ),
]
