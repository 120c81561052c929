"""Shift registers: linear feedback on bits (LFSR), and on whole words (GFSR)."""

import math
from typing import Annotated, Self, TypeAlias

import numpy as np
from pydantic import Field, model_validator

from app.engine.core.arrays import Doubles, Integers, Words
from app.engine.core.errors import InvalidRequestError
from app.engine.core.fields import Fields
from app.engine.core.numbers import Number
from app.engine.generators import recurrence_kernels as kernels
from app.engine.generators.declaration import ALL_SEEDS, OWN_CONSTANTS, Generator, named
from app.engine.generators.periods import may_be_primitive, period_warning
from app.engine.generators.recurrence import Recurrence, hashed_words, over, terms_after
from app.engine.generators.sequential import Congruence

LONGEST_LAG = 10_000
_GSL_SEEDER = Congruence(69069, 0, 2**32)
_GFSR4_LAGS = (471, 1586, 6988, 9689)
_LINEAR = "Each bit obeys a linear recurrence, which tests of rank detect."
_THREE_TERMS = "Each output is the XOR of two earlier ones, which biases random walks."
_NANOSECONDS_A_BIT = 4.0

Lag: TypeAlias = Annotated[int, Number(minimum=1, maximum=LONGEST_LAG, whole=True)]
_Bits: TypeAlias = Annotated[int, Number(minimum=1, maximum=53, whole=True)]
_BITS = "The bits in an output: at most the longest lag, and by default that or 32."


def _check_register(lags: tuple[int, ...], bits: int | None) -> int:
    """The bits in an output."""
    if bits is not None and bits > lags[-1]:
        raise InvalidRequestError(
            f"With more bits than the longest lag, some would fix the others. Lower 'bits' to "
            f"{lags[-1]}.",
            "generator_params",
            "bits",
        )
    if not may_be_primitive(lags):
        raise InvalidRequestError(
            "These lags do not make a primitive polynomial, so the period falls short. Lags that "
            "do include 3 and 5, 3 and 31, and 32 and 521.",
            "generator_params",
        )
    return bits or min(lags[-1], 32)


class LfsrParams(Fields):
    taps: Annotated[Integers, Number(minimum=1, maximum=64, whole=True, form="list")] = Field(
        description="The lags of the bits whose XOR is the next bit."
    )
    bits: _Bits | None = Field(None, description=_BITS)
    decimation: Annotated[int, Number(minimum=1, maximum=128, whole=True)] | None = Field(
        None, description="How many bits apart outputs start; by default `bits`."
    )

    @model_validator(mode="after")
    def _several_taps(self) -> Self:
        if len(set(self.taps)) < max(2, len(self.taps)):
            raise ValueError("Give two or more 'taps', all different.")
        return self


def _lfsr(params: LfsrParams, seed: int, _: int) -> Recurrence:
    lags = tuple(sorted(params.taps.tolist()))
    degree, bits = lags[-1], _check_register(lags, params.bits)
    step, full = params.decimation or bits, 2**degree - 1
    if step % full == 0:
        raise InvalidRequestError(
            "This is a multiple of the period, so all outputs are equal. Choose another.",
            "generator_params",
            "decimation",
        )
    taps = sum(1 << (lag - 1) for lag in lags)

    def advance(state: Words, count: int) -> Doubles:
        out = np.empty(count, np.uint64)
        state[0] = kernels.shift_register(state[0], taps, bits, step, out) & full
        return over(out, 2**bits)

    # The seed's lowest bit is the oldest, and the register's is the newest.
    register = int(f"{seed & full:0{degree}b}"[::-1], 2)
    source = Recurrence(
        [register],
        advance,
        lambda state: 0 < int(state[0]) <= full,
        2**bits,
        nanoseconds=_NANOSECONDS_A_BIT * max(bits, step),
    )
    source.warnings = (period_warning(full // math.gcd(step, full)),)
    return source


def _generalised(history: Words, lags: tuple[int, ...], bits: int) -> Recurrence:
    """`history` is the last `lags[-1]` words, oldest first."""
    lag_array = np.array(lags)

    def advance(state: Words, count: int) -> Doubles:
        terms = np.concatenate([state, np.empty(count, np.uint64)])
        kernels.lagged_xor(terms, lag_array)
        state[:] = terms[count:]
        return over(terms[len(state) :], 2**bits)

    # A bit that is 0 in every word stays so.
    return Recurrence(
        history, advance, lambda state: np.bitwise_or.reduce(state) == 2**bits - 1, 2**bits
    )


def _make_triangular(words: Words) -> None:
    """Give each of these words its own leading bit, so that the columns of bits are independent."""
    leading = np.uint64(1) << np.arange(len(words), dtype=np.uint64)[::-1]
    words[:] = words % leading + leading


def _r250(seed: int) -> Recurrence:
    table = terms_after(seed % 2**32 or 1, _GSL_SEEDER, 250)
    _make_triangular(table[3::7][:32])
    return _generalised(table, (147, 250), 32)


def _gfsr4(seed: int) -> Recurrence:
    top_bits = terms_after(seed % 2**32 or 4357, _GSL_SEEDER, 32 * 2**14) >= 2**31
    table = np.packbits(top_bits).view(">u4").astype(np.uint64)
    _make_triangular(table[7::3][:32])
    # GSL's table is a ring, and its first output goes to word 33.
    return _generalised(np.roll(table, -33)[-_GFSR4_LAGS[-1] :], _GFSR4_LAGS, 32)


class GfsrParams(Fields):
    p: Lag = Field(description="The long lag.")
    q: Lag = Field(description="The short lag.")
    bits: _Bits | None = Field(None, description=_BITS)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.q >= self.p:
            raise ValueError("The short lag 'q' must be below the long lag 'p'.")
        return self


def _gfsr(params: GfsrParams, seed: int, _: int) -> Recurrence:
    lags = (params.q, params.p)
    bits = _check_register(lags, params.bits)
    table = hashed_words(seed, params.p, 2**bits)
    _make_triangular(table[:bits])
    source = _generalised(table, lags, bits)
    # The triangle's words are small: let them mix with the others before any output.
    source.doubles(20 * params.p)
    return source


GENERATORS = [
    named(
        "r250",
        _r250,
        range(1, 2**32),
        origin="Kirkpatrick and Stoll 1981; GSL's r250",
        period="2^250 - 1",
        defects=(_THREE_TERMS,),
        weak=True,
    ),
    named(
        "gfsr4",
        _gfsr4,
        range(1, 2**32),
        origin="Ziff 1998; GSL's gfsr4",
        period="2^9689 - 1",
        defects=(_LINEAR,),
    ),
    Generator(
        "lfsr",
        "Tausworthe 1965: each bit is the XOR of those at the taps, from the seed's bits",
        "2^p - 1 for the longest lag p, over its common factor with `decimation`",
        _lfsr,
        lambda params: range(1, 2 ** int(params.taps.max())),
        defects=(_LINEAR, "A seed with few 1 bits starts with small outputs.", OWN_CONSTANTS),
        weak=True,
        params=LfsrParams,
        example=(("taps", [13, 31]),),
    ),
    Generator(
        "gfsr",
        "Lewis and Payne 1973: x[i] = x[i-p] XOR x[i-q], from a hash of the seed",
        "2^p - 1; above p = 64, perhaps a divisor of it",
        _gfsr,
        lambda _: ALL_SEEDS,
        defects=(_THREE_TERMS, OWN_CONSTANTS),
        weak=True,
        params=GfsrParams,
        example=(("p", 521), ("q", 32)),
    ),
]
