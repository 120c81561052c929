"""A session's portable `state`, and the way from a position to a running generator."""

import base64
from typing import Annotated, Any

import numpy as np
from pydantic import Field, model_validator

from app.engine.core.arrays import LARGEST_SAFE_INTEGER
from app.engine.core.errors import InvalidRequestError, located
from app.engine.core.fields import Fields
from app.engine.core.numbers import Number, whole_number
from app.engine.generators.declaration import Seed, Stream
from app.engine.generators.registry import Seeded, seeded
from app.engine.generators.sequential import SequentialSource
from app.engine.kernels.philox import MOST_VARIATES
from app.sessions.records import Position

STATE_VERSION = 1
_Count = Annotated[int, Number(minimum=0, maximum=MOST_VARIATES, whole=True)]


class State(Fields):
    """All that is needed to continue a session, on any server. Pass it on unchanged."""

    version: Annotated[int, Number(minimum=1, whole=True)] = Field(
        description="The format of this object.", examples=[STATE_VERSION]
    )
    generator: str = Field(description="The generator's name.", examples=["philox4x32"])
    generator_params: dict[str, Any] = Field(description="Its constants.", examples=[{}])
    seed: Seed = Field(description="The seed.", examples=[42])
    stream: Stream = Field(description="The seed's stream.", examples=[0])
    offset: _Count = Field(description="The variates drawn so far.", examples=[0])
    children: _Count = Field(description="The sessions spawned so far.", examples=[0])
    words: str | None = Field(
        None,
        description="A sequential generator's state once it has moved: little-endian 64-bit "
        "words, in base64.",
        examples=[None],
    )

    @model_validator(mode="before")
    @classmethod
    def _known_version(cls, given: Any) -> Any:
        # First and alone, since a newer format may have other fields.
        version = whole_number(given.get("version")) if isinstance(given, dict) else None
        if version is not None and version > STATE_VERSION:
            raise ValueError(
                f"This state is from a newer version of Variate, and this one reads format "
                f"{STATE_VERSION}. Upgrade the server."
            )
        return given


def exported(position: Position) -> dict[str, Any]:
    return {
        "version": STATE_VERSION,
        "generator": position.generator,
        "generator_params": _safe_in_javascript(position.generator_params),
        "seed": _safe_in_javascript(position.seed),
        "stream": position.stream,
        "offset": position.offset,
        "children": position.children,
        "words": position.words,
    }


def _safe_in_javascript(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _safe_in_javascript(item) for name, item in value.items()}
    if isinstance(value, list):
        return [_safe_in_javascript(item) for item in value]
    return str(value) if isinstance(value, int) and value > LARGEST_SAFE_INTEGER else value


def imported(state: State) -> Position:
    """The state's position, once all of it is known to be sound."""
    given = Position(**state.model_dump(exclude={"version"}))
    with located("state"):
        origin = opened(given)
        if (state.offset > 0 and not origin.source.seekable) != (state.words is not None):
            raise InvalidRequestError(
                "'words' must be given just when a sequential generator has moved. Send a "
                "session's 'state' unchanged.",
                "words",
            )
    return Position(
        origin.generator.name,
        origin.params,
        origin.seed,
        origin.stream,
        state.offset,
        state.children,
        state.words,
    )


def opened(position: Position) -> Seeded:
    origin = seeded(position.generator, position.generator_params, position.seed, position.stream)
    if position.words is not None and isinstance(origin.source, SequentialSource):
        with located("words"):
            try:
                words = np.frombuffer(base64.b64decode(position.words, validate=True), "<u8")
            except ValueError:
                raise InvalidRequestError(
                    "'words' is not 64-bit words in base64. Send a session's 'state' unchanged."
                ) from None
            origin.source.restore(words.astype(np.uint64))
    return origin


def words_of(source: SequentialSource) -> str:
    return base64.b64encode(source.state().astype("<u8").tobytes()).decode()
