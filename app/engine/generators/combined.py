"""Generators that combine two or three small ones."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Annotated, Any

import numpy as np
from pydantic import Field, field_validator

from app.engine.core.arrays import Doubles, Integers, Words
from app.engine.core.fields import Fields
from app.engine.core.numbers import Number
from app.engine.generators import recurrence_kernels as kernels
from app.engine.generators.declaration import ALL_SEEDS, ONE_SEED, Generator, named
from app.engine.generators.recurrence import (
    R_SEEDS,
    R_STEP,
    Recurrence,
    filled_by,
    hashed_words,
    inside_as_in_r,
    over,
    r_seed_words,
)
from app.engine.generators.recurrence_kernels import (
    LECUYER_MODULI,
    MRG_MODULI,
    WICHMANN_HILL_MODULI,
)

_WICHMANN_HILL: dict[str, Any] = {
    "period": "6,953,607,871,644",
    "defects": ("It equals one congruential generator, so its outputs lie on a lattice.",),
    "weak": True,
}
_MRG_LAST_ROWS = ((-810728, 1403580, 0), (-1370589, 0, 527612))
_MRG_STREAM_LENGTH = 2**127
_MULTICARRY_MODULI = (36969 * 2**16 - 1, 18000 * 2**16 - 1)
# Below these, a component of taus2 has no bit in its register.
_TAUS2_LEAST = (2, 8, 16)


def between(least: int | Sequence[int], limits: int | Sequence[int]) -> Callable[[Words], bool]:
    lows, highs = np.array(least, np.uint64), np.array(limits, np.uint64)
    return lambda state: bool(np.all((lows <= state) & (state < highs)))


def _wichmann_hill(seeds: Any, to_unit: Callable[[Doubles], Doubles] = np.asarray) -> Recurrence:
    advance = filled_by(kernels.wichmann_hill, to_unit, np.float64)
    return Recurrence(seeds, advance, between(1, WICHMANN_HILL_MODULI), 2**44)


class WichmannHillParams(Fields):
    seeds: Annotated[Integers, Number(minimum=1, whole=True, form="list")] | None = Field(
        None,
        description="The three seeds, below 30269, 30307 and 30323. Absent: a hash of `seed`.",
    )

    @field_validator("seeds")
    @classmethod
    def _three_residues(cls, seeds: Integers | None) -> Integers | None:
        if seeds is not None and (len(seeds) != 3 or np.any(seeds >= WICHMANN_HILL_MODULI)):
            raise ValueError("must be three whole numbers, below 30269, 30307 and 30323")
        return seeds


def _own_wichmann_hill(params: WichmannHillParams, seed: int, _: int) -> Recurrence:
    if params.seeds is not None:
        return _wichmann_hill(params.seeds)
    words = hashed_words(seed, 3, 2**63).tolist()
    return _wichmann_hill(
        [1 + x % (m - 1) for x, m in zip(words, WICHMANN_HILL_MODULI, strict=True)]
    )


def _r_wichmann_hill(seed: int) -> Recurrence:
    words = zip(r_seed_words(seed, 3), WICHMANN_HILL_MODULI, strict=True)
    return _wichmann_hill([x % m or 1 for x, m in words], inside_as_in_r)


def _r_unit(outputs: Words) -> Doubles:
    return inside_as_in_r(outputs.astype(np.float64) * R_STEP)


def _r_multicarry(seed: int) -> Recurrence:
    def is_sound(state: Words) -> bool:
        halves = zip(state.tolist(), _MULTICARRY_MODULI, strict=True)
        return all(x < 2**32 and x % m for x, m in halves)

    state = [x or 1 for x in r_seed_words(seed, 2)]
    return Recurrence(state, filled_by(kernels.multicarry, _r_unit), is_sound, 2**32)


def _r_super_duper(seed: int) -> Recurrence:
    x, y = r_seed_words(seed, 2)
    return Recurrence(
        [x or 1, y | 1],
        filled_by(kernels.super_duper, _r_unit),
        lambda state: between(1, 2**32)(state) and state[1] % 2,
        2**32,
    )


def mrg_stream(state: list[int], stream: int) -> list[int]:
    """The state `stream` * 2^127 steps on, as after so many of R's `nextRNGStream`."""
    jumped: list[int] = []
    for part, row, m in zip((state[:3], state[3:]), _MRG_LAST_ROWS, MRG_MODULI, strict=True):
        vector, power = np.array(part, object), np.array([(0, 1, 0), (0, 0, 1), row], object)
        for digit in reversed(f"{stream * _MRG_STREAM_LENGTH:b}"):
            vector = power @ vector % m if digit == "1" else vector
            power = power @ power % m
        jumped += vector.tolist()
    return jumped


def _r_lecuyer_cmrg(_: Any, seed: int, stream: int) -> Recurrence:
    in_range = between(0, [m for m in MRG_MODULI for _ in range(3)])
    return Recurrence(
        # One word in 188,000 is too large, and no seed meets ten of those in sixteen.
        mrg_stream([x for x in r_seed_words(seed, 16) if x < MRG_MODULI[1]][:6], stream),
        filled_by(kernels.mrg32k3a, lambda z: z.view(np.int64) * 2.328306549295727688e-10),
        lambda state: in_range(state) and state[:3].any() and state[3:].any(),
        MRG_MODULI[0],
    )


def _lecuyer88(seed: int) -> Recurrence:
    levels = LECUYER_MODULI[0] - 1
    return Recurrence(
        [seed % m or 1 for m in LECUYER_MODULI],
        filled_by(kernels.lecuyer88, lambda z: (z.view(np.int64) - 1) * (1 / levels)),
        between(1, LECUYER_MODULI),
        levels,
    )


def _taus2(seed: int) -> Recurrence:
    state, x = [], seed or 1
    for least in _TAUS2_LEAST:
        x = 69069 * x % 2**32
        x += least if x < least else 0
        state.append(x)
    advance = filled_by(kernels.taus2, partial(over, m=2**32))
    source = Recurrence(state, advance, between(_TAUS2_LEAST, 2**32), 2**32)
    source.doubles(6)
    return source


GENERATORS = [
    named(
        "r_wichmann_hill",
        _r_wichmann_hill,
        R_SEEDS,
        origin="Wichmann and Hill 1982; R's Wichmann-Hill",
        **_WICHMANN_HILL,
    ),
    named(
        "r_marsaglia_multicarry",
        _r_multicarry,
        R_SEEDS,
        origin="Two 16-bit multiply-with-carry generators; R's Marsaglia-Multicarry",
        period="About 2^59",
        defects=("The top 16 bits come from one small generator, and lie on a coarse lattice.",),
        weak=True,
    ),
    named(
        "r_super_duper",
        _r_super_duper,
        R_SEEDS,
        origin="Marsaglia's Super-Duper; R's version, which is not that of S-PLUS",
        period="About 4.6e18 from most seeds",
        defects=("Both parts have only 32 bits, and some seeds give a far shorter period.",),
        weak=True,
    ),
    Generator(
        "r_lecuyer_cmrg",
        "MRG32k3a (L'Ecuyer 1999); R's L'Ecuyer-CMRG, with the streams of its nextRNGStream",
        "About 2^191, in streams of 2^127",
        _r_lecuyer_cmrg,
        lambda _: R_SEEDS,
        splits=True,
    ),
    named(
        "lecuyer88",
        _lecuyer88,
        range(1, LECUYER_MODULI[1]),
        origin="L'Ecuyer 1988; Boost's ecuyer1988 with uniform_01",
        period="2,305,842,648,436,451,838",
        defects=(
            "It is close to one congruential generator, so its outputs lie near a lattice.",
            "The outputs of different seeds are multiples of each other.",
        ),
    ),
    named(
        "taus2",
        _taus2,
        range(1, 2**32),
        origin="Three Tausworthe generators (L'Ecuyer 1996); GSL's taus2",
        period="About 2^88",
        defects=("Each bit obeys a linear recurrence of order 88, which tests of rank detect.",),
    ),
    Generator(
        "wichmann_hill",
        "Wichmann and Hill 1982 (AS 183), in double precision",
        open=_own_wichmann_hill,
        seeds=lambda params: ALL_SEEDS if params.seeds is None else ONE_SEED,
        params=WichmannHillParams,
        example=(("seeds", [1, 2, 3]),),
        **_WICHMANN_HILL,
    ),
]
