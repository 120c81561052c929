"""The time for one uniform from each sequential generator, through the engine."""

from collections.abc import Iterator

from app.engine.generators.registry import generators, seeded
from app.engine.requests.draw import Draw
from benchmarks.measure import Row, side_by_side
from tests.support.engine import plan

N = 10**6


def rows() -> Iterator[Row]:
    uniform = plan("uniform")
    for generator in generators()[1:]:
        source = seeded(generator.name, dict(generator.example), 1, 0).source
        draw = Draw(uniform, source, N)
        (seconds,) = side_by_side(
            lambda draw=draw: [len(draw.values(chunk)) for chunk in draw.chunks(2**16)], rounds=9
        )
        # The families' speed rests on their constants, so only the named ones have a target.
        target = None if generator.example else 10
        yield Row(generator.name, "", seconds / N * 1e9, target, at_most=True, unit=" ns")
