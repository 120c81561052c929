"""Lagged Fibonacci generators that add or subtract, with or without a carry."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from app.engine.core.arrays import Array, Doubles, Integers, Words
from app.engine.core.fields import Fields
from app.engine.core.numbers import Number
from app.engine.generators import recurrence_kernels as kernels
from app.engine.generators.congruential import MINSTD
from app.engine.generators.declaration import (
    ALL_SEEDS,
    IN_FULL,
    ONE_SEED,
    OWN_CONSTANTS,
    Generator,
    named,
)
from app.engine.generators.recurrence import Recurrence, hashed_words, over, terms_after
from app.engine.generators.sequential import Congruence
from app.engine.generators.shift_register import Lag

_ADD, _SUBTRACT = 1, -1
_RANLUX_SEEDER = Congruence(40014, 0, 2147483563)
_THREE_TERMS = "Each output follows from two earlier ones, so such triples lie on a few planes."


def _lagged(
    history: Sequence[int] | Array,
    s: int,
    sign: int,
    m: int,
    *,
    carry: int | None,
    dropped_bits: int = 0,
) -> Recurrence:
    """The state is the last r terms, oldest first, and then the carry. None keeps no carry."""
    r, kept, levels = len(history), int(carry is not None), m >> dropped_bits

    def advance(state: Words, count: int) -> Doubles:
        terms = np.concatenate([state[:r].view(np.int64), np.empty(count, np.int64)])
        state[r] = kernels.lagged_sum(terms, s, r, sign, m, int(state[r]), kept)
        state[:r] = terms[count:]
        return over(terms[r:] >> dropped_bits if dropped_bits else terms[r:], levels)

    def is_sound(state: Words) -> bool:
        terms, carried = state[:r], int(state[r])
        return bool(carried <= kept and terms.max() < m and (terms != carried * (m - 1)).any())

    state = np.append(np.array(history, np.uint64), np.uint64(carry or 0))
    return Recurrence(state, advance, is_sound, min(levels, 2**53))


def _bsd_random(seed: int) -> Recurrence:
    first = seed % 2**32 or 1
    # glibc reads the seed as a signed number.
    table = [first, *terms_after(first - (first >> 31 << 32), MINSTD, 30).tolist()]
    source = _lagged(table[3:] + table[:3], 3, _ADD, 2**32, carry=None, dropped_bits=1)
    source.doubles(310)
    return source


def _cmlib_uni(seed: int) -> Recurrence:
    table = terms_after(min(2 * seed + 1, 32767), Congruence(9069, 0, 2**15), 17)
    return _lagged(table[::-1] % 32767, 5, _SUBTRACT, 32767, carry=None)


def _ranlux24_base(seed: int) -> Recurrence:
    table = terms_after((seed or 19780503) % _RANLUX_SEEDER.m or 1, _RANLUX_SEEDER, 24) % 2**24
    return _lagged(table, 10, _SUBTRACT, 2**24, carry=int(table[-1] == 0))


class CarryParams(Fields):
    r: Lag = Field(description="The long lag.")
    s: Lag = Field(description="The short lag.")
    m: Annotated[int, Number(minimum=2, maximum=2**62, whole=True), IN_FULL] = Field(
        description="The base."
    )
    start: Annotated[Integers, Number(minimum=0, whole=True, form="list"), IN_FULL] | None = Field(
        None, description="The first `r` terms, oldest first. Absent: a hash of `seed`."
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.s >= self.r:
            raise ValueError("The short lag 's' must be below the long lag 'r'.")
        start = self.start
        if start is not None and (len(start) != self.r or not 0 < start.max() < self.m):
            raise ValueError("Give 'r' terms in 'start', all below 'm' and not all 0.")
        return self


def _with_carry(sign: int, params: CarryParams, seed: int, _: int) -> Recurrence:
    history = hashed_words(seed, params.r, params.m) if params.start is None else params.start
    return _lagged(history, params.s, sign, params.m, carry=0)


_carry_family: Callable[..., Generator] = partial(
    Generator,
    seeds=lambda params: ALL_SEEDS if params.start is None else ONE_SEED,
    defects=(_THREE_TERMS, OWN_CONSTANTS),
    weak=True,
    params=CarryParams,
)

GENERATORS = [
    named(
        "bsd_random",
        _bsd_random,
        range(1, 2**32),
        origin="glibc's srandom() and random(), which are also its srand() and rand()",
        period="About 2^62",
        defects=(_THREE_TERMS,),
        weak=True,
    ),
    named(
        "cmlib_uni",
        _cmlib_uni,
        range(2**14),
        origin="CMLIB's UNI(2 seed + 1) on 16 bits; GSL's uni",
        period="Below 32767^17",
        defects=("It has only 32,767 different outputs, and 16,384 seeds.", _THREE_TERMS),
        weak=True,
    ),
    named(
        "ranlux24_base",
        _ranlux24_base,
        range(1, _RANLUX_SEEDER.m),
        origin="Marsaglia and Zaman 1991; C++'s ranlux24_base, one output a double",
        period="About 2^570",
        defects=(_THREE_TERMS, "Its outputs have only 24 bits."),
        weak=True,
    ),
    _carry_family(
        "add_with_carry",
        "Marsaglia and Zaman 1991: x[i] = x[i-s] + x[i-r] + carry mod m",
        "At most m^r + m^s - 2",
        partial(_with_carry, _ADD),
        example=(("r", 21), ("s", 2), ("m", 6)),
    ),
    _carry_family(
        "subtract_with_borrow",
        "Marsaglia and Zaman 1991: x[i] = x[i-s] - x[i-r] - borrow mod m",
        "At most m^r - m^s",
        partial(_with_carry, _SUBTRACT),
        example=(("r", 43), ("s", 22), ("m", 2**32 - 5)),
    ),
]
