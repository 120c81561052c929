"""Linear congruential generators, and multiply-with-carry, which is one in disguise."""

import math
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any, Literal, Self, TypeAlias, get_args

from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from app.engine.core.arrays import Doubles, Words
from app.engine.core.fields import Fields, fold_choice
from app.engine.core.numbers import Number
from app.engine.generators.declaration import IN_FULL, OWN_CONSTANTS, Generator, Word, named
from app.engine.generators.periods import congruential_period, period_warning
from app.engine.generators.recurrence import Recurrence, over, terms_after
from app.engine.generators.sequential import Congruence

MINSTD = Congruence(16807, 0, 2**31 - 1)
_RANDU = Congruence(65539, 0, 2**31)
_ANSI_C = Congruence(1103515245, 12345, 2**31)
_DRAND48 = Congruence(25214903917, 11, 2**48)
_NAG = Congruence(13**13, 0, 2**59)

_LATTICE = "Successive outputs lie on a lattice."
_LOW_BITS = "The low bits have short periods."
_SHORT = "A large sample uses up the period."

_Preset: TypeAlias = Literal[
    "imsl_16807",
    "imsl_397204094",
    "imsl_950706376",
    "mcg32_1099087573",
    "mcg32_2396548189",
    "mcg32_2824527309",
    "mcg32_3934873077",
    "mcg32_2304580733",
]
_PRESET_MODULI = {"imsl": 2**31 - 1, "mcg32": 2**32}


def _source(
    congruence: Congruence, x: int, to_unit: Callable[[Words], Doubles], levels: int
) -> Recurrence:
    a, c, m = congruence

    def advance(state: Words, count: int) -> Doubles:
        terms = terms_after(int(state[0]), congruence, count)
        if count:
            state[0] = terms[-1]
        return to_unit(terms)

    def is_sound(state: Words) -> bool:
        x = int(state[0])
        return x < m and (a * (a * x + c) + c) % m != x

    return Recurrence([x % m], advance, is_sound, levels)


def _linear(congruence: Congruence, x: int) -> Recurrence:
    m = congruence.m
    source = _source(congruence, x, partial(over, m=m), min(m, 2**53))
    source.congruence = congruence
    return source


def _with_period(source: Recurrence, congruence: Congruence) -> Recurrence:
    source.warnings = (period_warning(congruential_period(congruence, int(source.state()[0]))),)
    return source


class LcgParams(Fields):
    # The fields stay required so that `lcg(a, c, m)` can go without names.
    model_config = ConfigDict(json_schema_extra=lambda schema: schema.pop("required"))

    a: Word = Field(description="The multiplier, coprime to `m`.")
    c: Word = Field(description="The increment; 0 by default.")
    m: Annotated[int, Number(minimum=3, maximum=2**64, whole=True), IN_FULL] = Field(
        description="The modulus, up to 2^64."
    )
    preset: Annotated[
        _Preset | None, BeforeValidator(partial(fold_choice, choices=get_args(_Preset)))
    ] = Field(
        None,
        description="In place of the constants: a multiplier of IMSL's, modulo 2^31 - 1, or one "
        "modulo 2^32.",
    )

    @model_validator(mode="before")
    @classmethod
    def _fill_in(cls, given: dict[str, Any]) -> dict[str, Any]:
        if given.get("preset") is None:
            return {"c": 0} | given
        if given.keys() & {"a", "c", "m"}:
            raise ValueError("Give 'preset' or the constants 'a', 'c' and 'm', and not both.")
        kind, a = fold_choice(str(given["preset"]), get_args(_Preset)).split("_")
        return given | {"a": int(a), "c": 0, "m": _PRESET_MODULI[kind]}

    @model_validator(mode="after")
    def _not_degenerate(self) -> Self:
        if not 1 < self.a < self.m - 1:
            raise ValueError(
                "With this 'a' the outputs only count or alternate. Keep it from 2 to m - 2."
            )
        if self.c >= self.m:
            raise ValueError("The increment 'c' must be below 'm'.")
        if math.gcd(self.a, self.m) != 1:
            raise ValueError(
                "With a factor common to 'a' and 'm' the sequence collapses. Make them coprime."
            )
        return self


def _lcg(params: LcgParams, seed: int, _: int) -> Recurrence:
    congruence = Congruence(params.a, params.c, params.m)
    return _with_period(_linear(congruence, seed), congruence)


def _lcg_seeds(params: LcgParams) -> range:
    # An even seed would shorten the period of a multiplicative generator with an even modulus.
    return range(params.m) if params.c else range(1, params.m, 2 - params.m % 2)


class MultiplyWithCarryParams(Fields):
    a: Annotated[int, Number(minimum=2, whole=True)] = Field(
        description="The multiplier, below `m`. It is best if a m - 1 is a safe prime."
    )
    m: Annotated[int, Number(minimum=3, maximum=2**32, whole=True)] = Field(
        2**32, description="The base."
    )

    @model_validator(mode="after")
    def _multiplier_is_a_digit(self) -> Self:
        if self.a >= self.m:
            raise ValueError("The multiplier 'a' must be below 'm'.")
        return self


def _multiply_with_carry(params: MultiplyWithCarryParams, seed: int, _: int) -> Recurrence:
    # With z = carry * m + x, one step is z -> a z mod (a m - 1).
    m = params.m
    congruence = Congruence(params.a, 0, params.a * m - 1)
    return _with_period(_source(congruence, seed, lambda z: over(z % m, m), m), congruence)


def _randu(seed: int) -> Recurrence:
    source = _linear(_RANDU, seed or 1)
    return source if seed % 2 else _with_period(source, _RANDU)


GENERATORS = [
    named(
        "minstd",
        lambda seed: _linear(MINSTD, seed or 1),
        range(1, MINSTD.m),
        origin="Lewis, Goodman and Miller 1969; GSL's minstd",
        period="2^31 - 2",
        defects=(_SHORT, _LATTICE),
        weak=True,
    ),
    named(
        "randu",
        _randu,
        range(1, _RANDU.m, 2),
        origin="IBM's RANDU; GSL's randu",
        period="2^29 from an odd seed, and less from an even one",
        defects=("All triples of successive outputs lie on 15 planes.", _SHORT, _LOW_BITS),
        weak=True,
    ),
    named(
        "ansi_c",
        partial(_linear, _ANSI_C),
        range(_ANSI_C.m),
        origin="The old BSD rand(), not glibc's; GSL's rand",
        period="2^31",
        defects=(_LOW_BITS, _SHORT, _LATTICE),
        weak=True,
    ),
    named(
        "drand48",
        lambda seed: _linear(_DRAND48, seed << 16 | 0x330E),
        range(2**32),
        origin="POSIX srand48() and drand48()",
        period="2^48",
        defects=(_LOW_BITS, _LATTICE),
        weak=True,
    ),
    named(
        "nag_g05caf",
        lambda seed: _linear(_NAG, _NAG.a * (2 * seed + 1)),
        range(2**58),
        origin="NAG's G05CAF seeded as by G05CBF; from the recurrence, not compared with NAG's own",
        period="2^57",
        defects=(_LOW_BITS, _LATTICE),
        weak=True,
    ),
    Generator(
        "lcg",
        "Lehmer 1951: x -> (a x + c) mod m, from x = seed",
        "At most m; each reply gives it",
        _lcg,
        _lcg_seeds,
        defects=(_LATTICE, OWN_CONSTANTS),
        weak=True,
        params=LcgParams,
        example=(("a", 48271), ("c", 0), ("m", 2**31 - 1)),
    ),
    Generator(
        "multiply_with_carry",
        "Marsaglia 1994: (carry, x) -> divmod(a x + carry, m), from divmod(seed, m)",
        "At most a m - 2; each reply gives it",
        _multiply_with_carry,
        lambda params: range(1, params.a * params.m - 1),
        defects=(_LATTICE, OWN_CONSTANTS),
        weak=True,
        params=MultiplyWithCarryParams,
        example=(("a", 4294957665),),
    ),
]
