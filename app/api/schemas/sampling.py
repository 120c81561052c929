"""Sampling requests and replies."""

from functools import partial
from typing import Annotated, Any, Literal, TypeAlias, get_args

from pydantic import BaseModel, BeforeValidator, Field

from app.api.errors import UnreadableBodyError
from app.api.jsontext import loads
from app.api.schemas.shared_fields import as_in
from app.engine.catalogue.spec import DistributionSpec, JsonObject
from app.engine.core.arrays import LARGEST_SAFE_INTEGER
from app.engine.core.errors import InvalidRequestError
from app.engine.core.fields import Fields, also, fold_choice
from app.engine.core.numbers import Number
from app.engine.generators.declaration import Seed, Stream
from app.engine.requests.designs import Design

Index: TypeAlias = Annotated[int, Number(minimum=0, maximum=LARGEST_SAFE_INTEGER, whole=True)]
DesignName: TypeAlias = Annotated[
    Design, BeforeValidator(partial(fold_choice, choices=get_args(Design)))
]
_Format: TypeAlias = Literal["ndjson", "csv", "npy", "arrow", "parquet", "feather"]
Format: TypeAlias = Annotated[
    _Format, BeforeValidator(partial(fold_choice, choices=get_args(_Format)))
]
_Item: TypeAlias = float | int | str

_FORMAT = "The file format. Where it is absent `Accept` chooses, and otherwise it is `ndjson`."


class SampleRequest(DistributionSpec):
    """A distribution, how many variates, and where their randomness comes from."""

    n: Index = Field(
        1,
        description="How many variates. `size` is another name for it.",
        examples=[5],
        validation_alias=also("n", "size"),
    )
    seed: Seed | None = Field(
        None,
        description="0 to 2^64 - 1, as a number or a decimal string. NumPy's generators take "
        "longer ones. Absent: the server picks one. `random_state` is another name for it.",
        examples=[42],
        validation_alias=also("seed", "random_state"),
    )
    stream: Stream = Field(0, description="One of the seed's independent streams.", examples=[0])
    offset: Index = Field(
        0, description="The index of the first variate. Default generator only.", examples=[0]
    )
    generator: str | None = Field(
        None,
        description="A name from `/generators`, or a call form. By default `philox4x32`.",
        examples=["philox4x32"],
    )
    generator_params: JsonObject = Field(
        default_factory=dict, description="The constants of a family of generators.", examples=[{}]
    )
    session: str | None = Field(
        None,
        description="A session's id, in place of `seed`, `stream`, `offset` and the generator. "
        "With it, an `Idempotency-Key` header makes a retry return the same values.",
        examples=[None],
    )
    design: DesignName = Field(
        "iid", description="How the variates relate to each other.", examples=["iid"]
    )


class DownloadRequest(SampleRequest):
    """A sampling request of any length, and its file format."""

    format: Format | None = Field(None, description=_FORMAT, examples=["ndjson"])


class FormatQuery(Fields):
    format: Format | None = Field(None, description=_FORMAT, examples=["ndjson"])


def _as_json(name: str, example: str = "{}") -> Any:
    return as_in(SampleRequest, name, "As JSON.", default=None, examples=[example])


class SampleQuery(Fields):
    """`SampleRequest` as a query string."""

    distribution: str = as_in(SampleRequest, "distribution", examples=["gamma(shape=2.5)"])
    n: Index = as_in(SampleRequest, "n", validation_alias=also("n", "size"))
    seed: Seed | None = as_in(SampleRequest, "seed", validation_alias=also("seed", "random_state"))
    stream: Stream = as_in(SampleRequest, "stream")
    offset: Index = as_in(SampleRequest, "offset")
    method: str | None = as_in(SampleRequest, "method")
    generator: str | None = as_in(SampleRequest, "generator")
    session: str | None = as_in(SampleRequest, "session")
    design: DesignName = as_in(SampleRequest, "design")
    truncate: str | None = _as_json("truncate", "[null,null]")
    params: str | None = _as_json("params")
    options: str | None = _as_json("options")
    generator_params: str | None = _as_json("generator_params")

    def as_request(self) -> SampleRequest:
        return SampleRequest.parse(self._as_body())

    def _as_body(self) -> dict[str, Any]:
        fields = {name: getattr(self, name) for name in self.model_fields_set}
        for name in fields.keys() & {"truncate", "params", "options", "generator_params"}:
            try:
                fields[name] = loads(fields[name])
            except UnreadableBodyError:
                example = "[1,null]" if name == "truncate" else '{"name":1}'
                raise InvalidRequestError(f"{name!r} must be JSON, like {example}.", name) from None
        return fields


class DownloadQuery(SampleQuery, FormatQuery):
    """`DownloadRequest` as a query string."""

    def as_request(self) -> DownloadRequest:
        return DownloadRequest.parse(self._as_body())


class DrawFacts(BaseModel):
    """What was drawn, with all that is needed to draw it again."""

    distribution: str = Field(description="The distribution's name.", examples=["gamma"])
    params: dict[str, Any] = Field(
        description="As given, with any estimates replaced by the parameters that meet them.",
        examples=[{"shape": 2.5}],
    )
    truncate: list[float | None] | None = Field(description="As given.", examples=[None])
    method: str = Field(description="The method that was used.", examples=["marsaglia_tsang"])
    options: dict[str, Any] = Field(description="As given.", examples=[{}])
    design: Design = Field(description="As given.", examples=["iid"])
    exact: bool = Field(description="False for an approximate method.", examples=[True])
    error_bound: float | None = Field(
        description="For an approximate method, its error in probability beyond rounding.",
        examples=[None],
    )
    details: dict[str, Any] = Field(description="What set-up found out.", examples=[{}])
    generator: str = Field(description="The generator's name.", examples=["philox4x32"])
    generator_params: dict[str, Any] = Field(description="As given.", examples=[{}])
    seed: int | str = Field(description="The seed; a string from 2^53 up.", examples=[42])
    stream: int = Field(description="The seed's stream.", examples=[0])
    offset: int = Field(description="The index of the first variate.", examples=[0])
    n: int = Field(description="How many variates.", examples=[2])
    next_offset: int = Field(description="The offset that continues the sequence.", examples=[2])
    warnings: list[str] = Field(description="What to know about the values.", examples=[[]])


class SampleReply(DrawFacts):
    """Variates, with all that is needed to draw them again."""

    # One kind of list only: a generated client takes the first branch of a union that is a list.
    values: list[_Item | list[_Item | list[_Item]] | dict[str, Any]] = Field(
        description="The variates: numbers, labels, lists of them, matrices as lists of rows, or "
        "a table's rows as objects.",
        examples=[[1.92, 3.05]],
    )
