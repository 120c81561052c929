"""The uniform generators by name, and the seeding of one for a request."""

import secrets
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from app.engine.arrays import LARGEST_SAFE_INTEGER
from app.engine.callform import parse_call
from app.engine.errors import UnknownNameError, located
from app.engine.fields import Fields
from app.engine.names import folded, quoted, suggestion
from app.engine.uniform.lanes import Source
from app.engine.uniform.philox import PhiloxSource

DEFAULT_GENERATOR = "philox4x32"


class NoConstants(Fields):
    pass


@dataclass(frozen=True)
class Generator:
    name: str
    origin: str
    period: str
    defects: tuple[str, ...]
    params: type[Fields]
    # (parameters, seed, stream)
    open: Callable[[Any, int, int], Source]


_GENERATORS = [
    Generator(
        DEFAULT_GENERATOR,
        "Philox4x32-10 (Salmon, Moraes, Dror and Shaw 2011)",
        "2^53 variates for each seed and stream, each with 2^32 draws of its own",
        (),
        NoConstants,
        lambda _, seed, stream: PhiloxSource(seed, stream),
    )
]
_BY_NAME = {folded(generator.name): generator for generator in _GENERATORS}


def generators() -> list[Generator]:
    return list(_GENERATORS)


@dataclass(frozen=True)
class Seeded:
    """A generator at the start of one of its sequences."""

    generator: Generator
    params: dict[str, Any]
    seed: int
    stream: int
    source: Source
    warnings: tuple[str, ...] = ()


def seeded(name: str | None, params: Mapping[str, Any], seed: int | None, stream: int) -> Seeded:
    """Open a generator by name or call form. With no seed, one is picked."""
    with located("generator"):
        call = parse_call(DEFAULT_GENERATOR if name is None else name)
        generator = _BY_NAME.get(folded(call.name))
        if generator is None:
            nearest = suggestion(call.name, (each.name for each in _GENERATORS))
            raise UnknownNameError(
                f"There is no generator {quoted(call.name)}.{nearest} GET /generators lists them."
            )
        given = call.merged(params, generator.params)
    with located("generator_params"):
        constants = generator.params.parse(given)
    seed = secrets.randbelow(LARGEST_SAFE_INTEGER + 1) if seed is None else seed
    return Seeded(generator, given, seed, stream, generator.open(constants, seed, stream))
