"""A distribution of vectors from their joint density."""

import math
import re
from collections import Counter
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, ConfigDict, Field, model_validator

from app.engine.catalogue.registry import distribution, method
from app.engine.catalogue.sampler import Sampler
from app.engine.catalogue.spec import Interval
from app.engine.catalogue.spellings import spell
from app.engine.core.arrays import Doubles
from app.engine.core.budget import allow_seconds, limits
from app.engine.core.errors import InvalidRequestError, Reading, located
from app.engine.core.fields import Fields
from app.engine.core.names import quoted
from app.engine.core.vectors import VectorDistribution
from app.engine.distributions.custom.fields import ends_of, one_of
from app.engine.distributions.custom.from_joint_pdf.density import Density
from app.engine.distributions.custom.from_joint_pdf.envelope import fitted
from app.engine.distributions.custom.from_joint_pdf.logarithm import read_density
from app.engine.distributions.custom.from_joint_pdf.rejection import sampler_of
from app.engine.formulas import FormulaText, ListConstants, check_name
from app.engine.formulas.expression_parser import FUNCTION_NAMES
from app.engine.formulas.foreign_syntax import rewritings
from app.engine.formulas.operations import NUMBERS
from app.engine.formulas.parser import offer_rewritings
from app.engine.generators.lanes import Lanes

MOST_VARIABLES = 12
# Set-up stops by a count of its work. A longer deadline lets a slow machine finish it.
_SLOWDOWN = 3
# How a textbook, Python, R or JavaScript starts a function of several arguments.
_HEAD = re.compile(
    r"^\s*(?:lambda\s[\w\s,]+:|function\s*\([\w\s,]+\)|\w*\([\w\s,|]+\)\s*(?:=>|=(?!=)|∝))\s*"
)


class FromJointPdf(VectorDistribution):
    def __init__(self, density: Density, factors: list[Density]) -> None:
        self.density, self.shape = density, (len(density.names),)
        efforts = [len(each.names) ** 2 for each in factors]
        self.factors = found = [
            fitted(each, effort / sum(efforts))
            for each, effort in zip(factors, efforts, strict=True)
        ]
        self.warnings = tuple(warning for each in found for warning in each.warnings)
        searched = {name: ends for each in found for name, ends in each.searched.items()}
        self.details = {
            "variables": list(density.names),
            "log_integral": sum(each.log_integral for each in found),
            "log_integral_error": math.hypot(*(each.relative_error for each in found)),
            "acceptance_rate": min(each.acceptance for each in found),
            "boxes": sum(len(each.envelope.top) for each in found),
            "searched": [searched[name] for name in density.names],
        }

    def default_method(self) -> str:
        return "box_rejection"


class FromJointPdfParams(Fields):
    # `pdf` has no default, so that a call form can give it without its name.
    model_config = ConfigDict(
        json_schema_extra=lambda schema: schema.update(required=["variables"])
    )

    variables: Annotated[
        list[Annotated[str, AfterValidator(check_name)]],
        Field(min_length=1, max_length=MOST_VARIABLES),
    ] = Field(description="The names of the variables, in the order of each row's items.")
    pdf: FormulaText | None = Field(description="The joint density, on any scale.")
    logpdf: FormulaText | None = Field(
        None, description="Its logarithm, up to a constant, in place of `pdf`."
    )
    constants: ListConstants = Field(
        default_factory=dict, description="Numbers, lists and matrices, such as data, by name."
    )
    support: Annotated[list[Interval | None], Field(max_length=MOST_VARIABLES)] | None = Field(
        None, description="The two ends of each variable's range; `null` leaves one open."
    )

    @model_validator(mode="before")
    @classmethod
    def _fill_in(cls, given: Any) -> Any:
        """A support may also be given by name, or as the one pair of a single variable."""
        if not isinstance(given, dict):
            return given
        names, support = given.get("variables"), given.get("support")
        if isinstance(names, list) and all(isinstance(each, str) for each in names):
            if isinstance(support, dict) and support.keys() <= set(names):
                given = given | {"support": [support.get(name) for name in names]}
            elif isinstance(support, list) and len(names) == 1 and len(support) == 2:
                is_pair = not any(isinstance(each, list) for each in support)
                given = given | {"support": [support] if is_pair else support}
        return {"pdf": None} | given

    def box(self) -> tuple[Doubles, Doubles]:
        pairs = [None] * len(self.variables) if self.support is None else self.support
        if len(pairs) != len(self.variables):
            raise InvalidRequestError(
                f"'support' needs a pair of ends for each of the {len(self.variables)} variables, "
                f"and has {len(pairs)}. Use null for a variable with no ends.",
                "support",
            )
        ends = []
        for place, pair in enumerate(pairs):
            try:
                ends.append(ends_of(pair))
            except InvalidRequestError as error:
                refusal = InvalidRequestError(error.detail, "support", place)
                raise refusal.offering(
                    "the ends swapped", (pair or [])[::-1], "support", place
                ) from None
        low, high = np.array(ends, np.float64).T.copy()
        return low, high

    def check_names(self) -> None:
        for name, count in Counter([*self.variables, *self.constants]).items():
            if count > 1:
                raise InvalidRequestError(
                    f"{quoted(name)} names two things. Give each variable and constant a name of "
                    "its own.",
                    "variables",
                )


def _densities(
    params: FromJointPdfParams, field: str, box: tuple[Doubles, Doubles]
) -> tuple[Density, list[Density]]:
    text, names = getattr(params, field), params.variables

    def read(candidate: str) -> tuple[Density, list[Density]]:
        return read_density(candidate, names, params.constants, box, is_log=field == "logpdf")

    try:
        density, factors = read(text)
    except InvalidRequestError as error:
        body = _HEAD.sub("", text)
        candidates = rewritings(body, names, [*NUMBERS, *params.constants], FUNCTION_NAMES)
        offer_rewritings(error, text, candidates or [body] * (body != text), read)
        raise
    used = {node.data for node in density.graph.nodes if node.operation == "variable"}
    for place, name in enumerate(names):
        if place not in used and np.isinf(box[1][place] - box[0][place]):
            raise InvalidRequestError(
                f"The density does not depend on {quoted(name)}, so it has no finite integral. "
                "Give that variable a finite 'support', or remove it."
            )
    return density, factors


def _likely_support(density: Density) -> list[list[float | None]] | None:
    """From 0 up for each variable that the formula needs to be positive, if that is a change."""
    low = density.low.copy()
    for node in density.graph.nodes:
        if node.curve and node.curve.start == 0 and node.arguments[0].operation == "variable":
            low[node.arguments[0].data] = max(low[node.arguments[0].data], 0.0)
    if (low == density.low).all():
        return None
    pairs = zip(low.tolist(), density.high.tolist(), strict=True)
    return [[end if math.isfinite(end) else None for end in pair] for pair in pairs]


@distribution(
    "from_joint_pdf", example={"variables": ["x", "y"], "logpdf": "-x^2/2 - 2*(y - x^2)^2"}
)
def from_joint_pdf(params: FromJointPdfParams) -> FromJointPdf:
    """Vectors with a joint density that is typed as a formula. It need not integrate to 1."""
    field = one_of(params, "pdf", "logpdf")
    params.check_names()
    box = params.box()
    allow_seconds(_SLOWDOWN * limits().max_setup_seconds)
    with located(field):
        density, factors = _densities(params, field, box)
    try:
        with located(field):
            return FromJointPdf(density, factors)
    except InvalidRequestError as error:
        if (support := _likely_support(density)) is not None:
            meaning = "a 'support' in which the arguments of logarithms and roots are positive"
            error.readings.append(Reading(meaning, {"support": support}, is_guess=True))
        raise


@method(
    "box_rejection",
    source="Devroye 1986, II.3 and VIII.3",
    cost="1 / `acceptance_rate` evaluations of the density",
)
def box_rejection(dist: FromJointPdf) -> Sampler:
    """Rejection under exponentials on boxes, built by interval arithmetic to cover the density."""
    parts = [
        ([dist.density.names.index(name) for name in each.envelope.density.names], sampler_of(each))
        for each in dist.factors
    ]

    def draw(lanes: Lanes) -> Doubles:
        rows = np.empty((lanes.size, dist.length))
        for columns, sampler in parts:
            rows[:, columns] = sampler.draw(lanes)
        return rows

    return Sampler(
        draw,
        error_bound=sum(each.error for each in dist.factors) or None,
        nanoseconds=sum(sampler.nanoseconds for _, sampler in parts),
        finite=True,
    )


spell("from_joint_pdf", aliases={"variables": "vars names"})
