"""Diagnostic requests and replies."""

from typing import Annotated, Any, TypeAlias

from pydantic import BaseModel, BeforeValidator, Field

from app.api.schemas.files import FileQuery, typed_number
from app.api.schemas.sampling import DownloadQuery, DrawFacts, SampleRequest
from app.api.schemas.shared_fields import as_in
from app.diagnostics.battery import LEAST_N
from app.diagnostics.report import (
    CongruenceReport,
    Cycle,
    Description,
    Distance,
    Efficiency,
    Inapplicable,
    MethodRow,
    Verdict,
)
from app.engine.catalogue.spec import DistributionSpec, JsonObject, NestedDistribution
from app.engine.core.arrays import LARGEST_SAFE_INTEGER
from app.engine.core.fields import Fields, also, example_of, fact
from app.engine.core.numbers import Number
from app.engine.generators.declaration import Seed, Stream
from app.files.reading.reader import FileFacts

Alpha: TypeAlias = Annotated[float, Number(minimum=1e-12, below=1)]


class DiagnosticRequest(SampleRequest):
    """A sampling request, and how to test what it draws."""

    n: Annotated[int, Number(minimum=2, maximum=LARGEST_SAFE_INTEGER, whole=True)] = Field(
        100_000,
        description="How many variates to draw and test. The default is lowered to fit long "
        "vectors within the limit, and follows the length of lists of parameters.",
        examples=[100_000],
        validation_alias=also("n", "size"),
    )
    alpha: Alpha = Field(
        0.01,
        description="The chance of a false alarm to allow, over all the tests.",
        examples=[0.01],
    )
    against: NestedDistribution | None = Field(
        None, description="Another distribution to test the sample against.", examples=[None]
    )


class DiagnosticReply(DrawFacts, Description, Verdict):
    """Whether a sample fits, what it cost, and data for plots."""

    efficiency: Efficiency = fact("What the draw cost.", example_of(Efficiency))
    against: Distance | None = fact("Null unless `against` was given.", example_of(Distance))


class ComparisonRequest(DiagnosticRequest):
    """A diagnostic to run with each method. `options` go to the one that `method` names."""

    methods: Annotated[list[str], Field(min_length=1, max_length=100)] | None = Field(
        None, description="The methods to compare; by default all that apply.", examples=[None]
    )


class ComparisonReply(BaseModel):
    """A row for each method."""

    methods: list[MethodRow] = fact("The rows, the default method first.", [example_of(MethodRow)])
    inapplicable: list[Inapplicable] = fact(
        "The methods that refused this distribution or generator.", [example_of(Inapplicable)]
    )
    distribution: str = as_in(DrawFacts, "distribution")
    params: dict[str, Any] = as_in(DrawFacts, "params")
    n: int = fact("How many variates were asked of each method.", 100_000)
    seed: int | str | None = fact("The seed of every row; null if no row was drawn.", 42)
    alpha: float = fact("The chance that any row of a correct method fails.", 0.01)
    alpha_each: float = fact("`alpha`, shared among the methods that were tried.", 0.001)


class GeneratorRequest(Fields):
    """A uniform generator to test."""

    generator: str | None = as_in(SampleRequest, "generator")
    generator_params: JsonObject = as_in(SampleRequest, "generator_params")
    seed: Seed | None = as_in(SampleRequest, "seed")
    stream: Stream = as_in(SampleRequest, "stream")
    n: Annotated[int, Number(minimum=LEAST_N, maximum=LARGEST_SAFE_INTEGER, whole=True)] = Field(
        1_000_000, description="How many uniforms to test.", examples=[100_000]
    )
    alpha: Alpha = as_in(DiagnosticRequest, "alpha")


class GeneratorReply(Verdict):
    """The battery's verdict on a generator, and its structure."""

    generator: str = as_in(DrawFacts, "generator")
    generator_params: dict[str, Any] = as_in(DrawFacts, "generator_params")
    seed: int | str = as_in(DrawFacts, "seed")
    stream: int = as_in(DrawFacts, "stream")
    n: int = fact("How many uniforms were tested.", 1_000_000)
    warnings: list[str] = as_in(DrawFacts, "warnings")
    cycle: Cycle | None = fact("Null unless the output repeated.", example_of(Cycle))
    congruence: CongruenceReport | None = fact(
        "Null unless the generator is congruential.", example_of(CongruenceReport)
    )
    lattice: list[list[float]] = fact(
        "Up to 3,000 points for a plot, each three successive uniforms.", [[0.31, 0.87, 0.43]]
    )


class DataQuery(FileQuery):
    """The distribution that a file's numbers should follow, and where in the file they are."""

    distribution: str = Field(
        description="The distribution, as a name or in the call form.",
        examples=["exponential(rate=2)"],
    )
    params: str | None = Field(None, description="Its parameters, as JSON.", examples=["{}"])
    truncate: str | None = Field(
        None, description="An interval to condition it on, as JSON.", examples=["[null,null]"]
    )
    alpha: Annotated[Alpha, BeforeValidator(typed_number)] = as_in(DiagnosticRequest, "alpha")
    resolution: Annotated[float, Number(minimum=0), BeforeValidator(typed_number)] = Field(
        0.0,
        description="The step to which a continuous distribution's values were rounded, such as "
        "0.01.",
        examples=[0],
    )

    def dist(self) -> DistributionSpec:
        given = self.model_dump(include={"distribution", "params", "truncate"}, exclude_none=True)
        return DownloadQuery.parse(given).as_request()


class DataReply(Description, Verdict):
    """Whether a file's numbers fit a distribution, and how the file was read."""

    distribution: str = as_in(DrawFacts, "distribution")
    params: dict[str, Any] = as_in(DrawFacts, "params")
    n: int = fact("How many values were tested.", 500)
    file: FileFacts = fact("How the file was read.", example_of(FileFacts))
