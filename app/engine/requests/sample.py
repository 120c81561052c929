"""A sample: a draw, together with the seed that it comes from."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from app.engine.core.arrays import Values
from app.engine.core.numbers import wire_integer
from app.engine.generators.registry import Seeded
from app.engine.generators.tally import Tally
from app.engine.requests.draw import Draw, check_offset, is_quick
from app.engine.requests.plan import Plan


@dataclass(frozen=True)
class Sample:
    draw: Draw
    origin: Seeded
    next_offset: int
    # A session on a sequential generator stores its state here, before a chunk is handed out.
    after_chunk: Callable[[range], None] | None = None

    @classmethod
    def starting_at(cls, offset: int, n: int, plan: Plan, origin: Seeded) -> "Sample":
        check_offset(origin.source, offset, n)
        return cls(Draw(plan, origin.source, n, offset), origin, offset + n)

    def values(self, chunk: range | None = None, tally: Tally | None = None) -> Values:
        """Variates that are safe to hand out. Unless the sample is quick, call it on a thread."""
        chunk = range(self.draw.n) if chunk is None else chunk
        values = self.draw.values(chunk, tally)
        if self.after_chunk is not None:
            self.after_chunk(chunk)
        return values

    @cached_property
    def is_quick(self) -> bool:
        draw = self.draw
        return self.after_chunk is None and is_quick(draw.plan, draw.n, draw.source.slowdown)

    def facts(self) -> dict[str, Any]:
        """All that is needed to draw the same values again, and the warnings so far."""
        draw, origin = self.draw, self.origin
        return {
            **draw.plan.facts(),
            "generator": origin.generator.name,
            "generator_params": origin.params,
            "seed": wire_integer(origin.seed),
            "stream": origin.stream,
            "offset": draw.offset,
            "n": draw.n,
            "next_offset": self.next_offset,
            "warnings": [*origin.warnings, *draw.warnings],
        }
