"""What is declared of each uniform generator, and the types of its seed and constants."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, TypeAlias

from pydantic import BeforeValidator, WithJsonSchema

from app.engine.core.arrays import LARGEST_SAFE_INTEGER
from app.engine.core.fields import Fields
from app.engine.core.numbers import Number
from app.engine.generators.lanes import Source

ALL_SEEDS = range(2**64)
# Where the constants hold the whole first state, the seed has nothing left to choose.
ONE_SEED = range(1)
OWN_CONSTANTS = "Its quality rests on the constants, which /diagnostics/generator can test."


class NoConstants(Fields):
    pass


@dataclass(frozen=True)
class Generator:
    name: str
    origin: str
    period: str
    # (constants, seed, stream)
    open: Callable[[Any, int, int], Source]
    # The seeds that the server picks from, given the constants. Any beyond its ends is warned of.
    seeds: Callable[[Any], range]
    defects: tuple[str, ...] = ()
    # Whether its defects can spoil an ordinary simulation.
    weak: bool = False
    # Whether it has a sound way to give independent streams.
    splits: bool = False
    params: type[Fields] = NoConstants
    example: tuple[tuple[str, Any], ...] = ()


def named(
    name: str,
    start: Callable[[int], Source],
    seeds: range,
    *,
    origin: str,
    period: str,
    **facts: Any,
) -> Generator:
    """A generator that has no constants to choose, and one stream."""
    return Generator(
        name, origin, period, lambda _, seed, __: start(seed), lambda _: seeds, **facts
    )


def _written_in_full(value: Any) -> Any:
    items = value if isinstance(value, list) else [value]
    if any(isinstance(item, float) and item > LARGEST_SAFE_INTEGER for item in items):
        raise ValueError("is past 2^53, so it must be written in full, as digits or a string")
    return value


# For integers of which every digit counts: a double would have rounded them.
IN_FULL = BeforeValidator(_written_in_full)
Word: TypeAlias = Annotated[int, Number(minimum=0, maximum=2**64 - 1, whole=True), IN_FULL]
Seed: TypeAlias = Annotated[
    Word,
    WithJsonSchema(
        {
            "anyOf": [
                {"type": "integer", "minimum": 0},
                {"type": "string", "pattern": "^[0-9]{1,20}$"},
            ]
        }
    ),
]
Stream: TypeAlias = Annotated[int, Number(minimum=0, maximum=2**32 - 1, whole=True)]
