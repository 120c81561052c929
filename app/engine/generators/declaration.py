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
# Far more than any generator's state holds, and few enough to go back in a reply's header.
_MOST_SEED_DIGITS = 2000
LONG_SEEDS = range(10**_MOST_SEED_DIGITS)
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


def _long_digits(value: Any) -> Any:
    """Read a seed of more digits than other whole numbers may have."""
    if isinstance(value, str) and value.isascii() and value.isdecimal():
        value = int(value) if len(value) <= _MOST_SEED_DIGITS else LONG_SEEDS.stop
    if isinstance(value, int) and value >= LONG_SEEDS.stop:
        raise ValueError(f"must have at most {_MOST_SEED_DIGITS:,} digits")
    return value


# Whether it is too long for its generator is checked when that is seeded.
Seed: TypeAlias = Annotated[
    int,
    Number(minimum=0, whole=True),
    IN_FULL,
    BeforeValidator(_long_digits),
    WithJsonSchema(
        {
            "anyOf": [
                {"type": "integer", "minimum": 0},
                {"type": "string", "pattern": f"^[0-9]{{1,{_MOST_SEED_DIGITS}}}$"},
            ]
        }
    ),
]
Stream: TypeAlias = Annotated[int, Number(minimum=0, maximum=2**32 - 1, whole=True)]
