"""Session requests and replies."""

from typing import Annotated, Any

from pydantic import BaseModel, Field

from app.api.schemas.sampling import DrawFacts, SampleRequest
from app.api.schemas.shared_fields import as_in
from app.engine.catalogue.spec import JsonObject
from app.engine.core.fields import Fields
from app.engine.core.numbers import Number
from app.engine.generators.declaration import Seed, Stream
from app.sessions.state import State

_TTL = "How long the session lasts after each use."


class SessionRequest(Fields):
    """A generator and its seed, or the `state` of another session."""

    seed: Seed | None = as_in(SampleRequest, "seed")
    stream: Stream = as_in(SampleRequest, "stream")
    generator: str | None = as_in(SampleRequest, "generator")
    generator_params: JsonObject = as_in(SampleRequest, "generator_params")
    ttl_seconds: Annotated[int, Number(minimum=1, whole=True)] | None = Field(
        None, description=f"{_TTL} By default a day.", examples=[3600]
    )
    state: State | None = Field(
        None,
        description="Another session's `state`, in place of the seed and the generator.",
        examples=[None],
    )


class ResetRequest(Fields):
    """Nothing: a reset takes no new seed."""


class SpawnRequest(Fields):
    """How many independent sessions to make."""

    count: Annotated[int, Number(minimum=1, maximum=1000, whole=True)] = Field(
        1, description="How many children.", examples=[4]
    )


class SessionReply(BaseModel):
    """A generator that stays on the server."""

    id: str = Field(
        description="The value for `session`. Keep it secret.",
        examples=["3f9c1b7e5a2d48c6b0e1f4a7d8c95b23"],
    )
    seed: int | str = as_in(DrawFacts, "seed")
    stream: int = as_in(DrawFacts, "stream")
    generator: str = as_in(DrawFacts, "generator")
    generator_params: dict[str, Any] = as_in(DrawFacts, "generator_params")
    ttl_seconds: int = Field(description=_TTL, examples=[3600])
    offset: int = Field(description="The variates drawn so far.", examples=[0])
    expires_at: str = Field(
        description="When it ends unless it is used, in RFC 3339 form.",
        examples=["2030-01-01T12:00:00.000Z"],
    )
    state: State = Field(description="What continues the session elsewhere.")
