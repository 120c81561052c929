"""The uniform generators by name, and the seeding of one for a request."""

import secrets
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import Field

from app.engine.core.arrays import LARGEST_SAFE_INTEGER
from app.engine.core.call_form import parse_call
from app.engine.core.errors import (
    Fault,
    InvalidRequestError,
    UnknownNameError,
    VariateError,
    located,
)
from app.engine.core.fields import Fields
from app.engine.core.names import folded, quoted, suggestion
from app.engine.core.numbers import Number
from app.engine.generators import (
    combined,
    congruential,
    lagged,
    numpy_backed,
    shift_register,
    shuffled,
)
from app.engine.generators.declaration import ALL_SEEDS, LONG_SEEDS, ONE_SEED, Generator
from app.engine.generators.lanes import Source
from app.engine.generators.philox import PhiloxSource
from app.engine.generators.recurrence import DegenerateSeedError
from app.engine.generators.sequential import Congruence, SequentialSource

DEFAULT_GENERATOR = "philox4x32"
_SHUFFLE = "bays_durham"
_SEEDS_TRIED = 64


@dataclass(frozen=True)
class Seeded:
    """A generator at the start of one of its sequences."""

    generator: Generator
    params: dict[str, Any]
    seed: int
    stream: int
    source: Source
    warnings: tuple[str, ...] = ()
    # (a, c, m), where the uniforms are the terms of one linear congruence over m.
    congruence: Congruence | None = None


class ShuffleParams(Fields):
    of: str = Field(description="The generator to shuffle: a name or a call form.")
    size: Annotated[int, Number(minimum=2, maximum=4096, whole=True)] = Field(
        32, description="The slots in the table."
    )


def _to_shuffle(params: ShuffleParams) -> tuple[Generator, Fields]:
    generator, _, constants = _resolve(params.of, {})
    if generator.name in (DEFAULT_GENERATOR, _SHUFFLE):
        raise InvalidRequestError(f"{generator.name!r} can't be shuffled. Name another generator.")
    return generator, constants


def _under_of(error: VariateError) -> VariateError:
    """The faults of a shuffled generator, which has no field but `of` to point at."""
    if not isinstance(error, DegenerateSeedError):
        error.faults = [Fault(("generator_params", "of"), each.detail) for each in error.faults]
    return error


def _shuffle_seeds(params: ShuffleParams) -> range:
    try:
        generator, constants = _to_shuffle(params)
    except VariateError as error:
        raise _under_of(error) from None
    return generator.seeds(constants)


def _shuffle(params: ShuffleParams, seed: int, _: int) -> Source:
    generator, constants = _to_shuffle(params)
    try:
        inner = generator.open(constants, seed, 0)
    except VariateError as error:
        raise _under_of(error) from None
    assert isinstance(inner, SequentialSource)
    source = shuffled.Shuffled(inner, params.size)
    source.warnings = tuple(f"Before the shuffle: {each}" for each in _defects(generator, inner))
    return source


_GENERATORS = [
    Generator(
        DEFAULT_GENERATOR,
        "Philox4x32-10 (Salmon, Moraes, Dror and Shaw 2011)",
        "2^53 variates for each seed and stream, each with 2^32 draws of its own",
        lambda _, seed, stream: PhiloxSource(seed, stream),
        lambda _: ALL_SEEDS,
        splits=True,
    ),
    *numpy_backed.GENERATORS,
    *congruential.GENERATORS,
    *combined.GENERATORS,
    *shift_register.GENERATORS,
    *lagged.GENERATORS,
    *shuffled.GENERATORS,
    Generator(
        _SHUFFLE,
        "Bays and Durham 1976: the last output picks the next from a table",
        "At least that of the generator that is shuffled",
        _shuffle,
        _shuffle_seeds,
        defects=("It changes only the order of the other generator's outputs.",),
        params=ShuffleParams,
        example=(("of", "minstd"), ("size", 256)),
    ),
]
_BY_NAME = {folded(generator.name): generator for generator in _GENERATORS}


def generators() -> list[Generator]:
    return list(_GENERATORS)


def find_generator(name: str) -> Generator:
    generator = _BY_NAME.get(folded(name))
    if generator is None:
        nearest = suggestion(name, (each.name for each in _GENERATORS))
        raise UnknownNameError(
            f"There is no generator {quoted(name)}.{nearest} GET /generators lists them."
        )
    return generator


def _resolve(name: str, params: Mapping[str, Any]) -> tuple[Generator, dict[str, Any], Fields]:
    with located("generator"):
        call = parse_call(name)
        generator = find_generator(call.name)
        given = call.merged(params, generator.params)
    with located("generator_params"):
        return generator, given, generator.params.parse(given)


def seeds_quickly(name: str | None) -> bool:
    """Whether `seeded` may run on the event loop. Other generators can take milliseconds."""
    return name is None or name == DEFAULT_GENERATOR


def seeded(name: str | None, params: Mapping[str, Any], seed: int | None, stream: int) -> Seeded:
    """Open a generator by name or call form. With no seed, one is picked."""
    if seeds_quickly(name) and not params:
        seed = secrets.randbelow(LARGEST_SAFE_INTEGER + 1) if seed is None else seed
        _check_length(seed, DEFAULT_GENERATOR, ALL_SEEDS)
        return Seeded(_GENERATORS[0], {}, seed, stream, PhiloxSource(seed, stream))
    generator, given, constants = _resolve(DEFAULT_GENERATOR if name is None else name, params)
    if stream:
        check_splits(generator, "stream")
    seeds = generator.seeds(constants)
    if seed is None:
        seed, source = _opened_at_random(generator, constants, seeds, stream)
    else:
        _check_length(seed, generator.name, seeds)
        source = generator.open(constants, seed, stream)
    if not isinstance(source, SequentialSource):
        return Seeded(generator, given, seed, stream, source)
    warnings = (*_defects(generator, source), *_seed_warnings(seed, seeds))
    return Seeded(generator, given, seed, stream, source, warnings, source.congruence)


def _check_length(seed: int, name: str, seeds: range) -> None:
    if seed >= ALL_SEEDS.stop and seeds != LONG_SEEDS:
        able = [each.name for each in numpy_backed.GENERATORS if each.seeds(None) == LONG_SEEDS]
        raise InvalidRequestError(
            f"'seed' must be at most 2^64 - 1 for the generator {name!r}. These take longer "
            f"seeds: {', '.join(able)}.",
            "seed",
        )


def check_splits(generator: Generator, *path: str) -> None:
    if not generator.splits:
        able = ", ".join(each.name for each in _GENERATORS if each.splits)
        raise InvalidRequestError(
            f"{generator.name!r} has no sound way to split into independent streams. "
            f"These have: {able}.",
            *path,
        )


def safe_seeds(seeds: range) -> range:
    """Those that JavaScript can hold."""
    return range(seeds.start, min(seeds.stop, LARGEST_SAFE_INTEGER + 1), seeds.step)


def _opened_at_random(
    generator: Generator, constants: Fields, seeds: range, stream: int
) -> tuple[int, Source]:
    for _ in range(_SEEDS_TRIED):
        seed = secrets.choice(safe_seeds(seeds))
        with suppress(DegenerateSeedError):
            return seed, generator.open(constants, seed, stream)
    raise InvalidRequestError(
        "With these constants the generator sticks at one or two values. Choose others.",
        "generator_params",
    )


def _defects(generator: Generator, source: SequentialSource) -> list[str]:
    weakness = f"{generator.name!r} is a weak generator. {' '.join(generator.defects)}"
    return [weakness, *source.warnings] if generator.weak else list(source.warnings)


def _seed_warnings(seed: int, seeds: range) -> list[str]:
    if seeds.start <= seed < seeds.stop:
        return []
    if seeds == ONE_SEED:
        return ["The constants give the whole first state, so the seed changes nothing."]
    return [
        f"The seed is outside this generator's own range, {seeds.start} to {seeds.stop - 1}, "
        "so it may repeat the values of another seed."
    ]
