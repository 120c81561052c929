"""`compound`: the sum of a random number of independent terms."""

import copy
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PlainValidator

from app.engine.catalogue.nesting import one_part
from app.engine.catalogue.registry import distribution, method
from app.engine.catalogue.sampler import Sampler
from app.engine.catalogue.spec import DistributionSpec, NestedDistribution
from app.engine.core.arrays import Array
from app.engine.core.distribution import Moments, Univariate
from app.engine.core.errors import located
from app.engine.core.fields import Fields, also
from app.engine.core.numbers import whole_number
from app.engine.core.vectors import VectorDistribution
from app.engine.formulas import FormulaText, ListConstants
from app.engine.generators.lanes import Lanes
from app.engine.methods.rejection import Trial, until_accepted
from app.engine.models.parts import DrawnInParts, NamedPoints
from app.engine.models.row_distributions.base import Arguments, Fixed
from app.engine.models.row_distributions.random_sum import RandomSum
from app.engine.models.without_functions import Redrawn, WithoutFunctions, tried_out


class Compound(Redrawn, DrawnInParts):
    chance = 1.0

    def __init__(self, total: RandomSum) -> None:
        self.total, self.shape, self.warnings = total, total.kind.shape, total.warnings
        self.dtype = np.int64 if total.kind.whole else np.float64

    def default_method(self) -> str:
        return "summation"

    def dimensions(self) -> dict[str, int]:
        return {"count": self.total.dimension} if self.total.dimension else {}

    def trial(self, lanes: Lanes, design: NamedPoints | None = None) -> Trial:
        points = design["count"](lanes.keyed("design")) if design else None
        values = self.total.draw(lanes, Arguments({}, {}, lanes.size), points)
        if not self.redraws:
            return Trial(values, np.ones(lanes.size, np.bool_), density_evaluations=0)
        return Trial(values, self.accepts(values), density_evaluations=0)

    def sampler(self, design: NamedPoints | None = None) -> Sampler:
        def draw(lanes: Lanes) -> Array:
            with located("params"):
                # Only a first trial is for all the lanes, as a design's points are.
                trials = iter([design])
                return until_accepted(lanes, lambda some: self.trial(some, next(trials, None)))

        error = self.total.error_bound
        factor = 1 if self.chance == 1 else 2 / self.chance
        return Sampler(
            draw,
            error_bound=None if error is None else min(1.0, error * factor),
            nanoseconds=self.total.nanoseconds / self.chance,
            warnings=() if design is None else (_DESIGN_WARNING,),
        )


_DESIGN_WARNING = "The design applies to the count of a random sum. Its terms are independent."


class VectorCompound(Compound, VectorDistribution):
    pass


class ScalarCompound(Compound, WithoutFunctions):
    family = "compound"

    def restricted(self, low: float, high: float) -> "ScalarCompound":
        dist = copy.copy(self)
        dist.interval = (low, high)
        dist.chance, _ = tried_out(dist.trial, nanoseconds=self.total.nanoseconds)
        return dist

    def moments(self) -> Moments:
        """By the identities of Wald, and of Blackwell and Girshick."""
        count, term = self.total.count, self.total.term
        if self.total.each or self.redraws:
            return Moments()
        n = Moments(count, 0.0) if isinstance(count, int) else _moments(count)
        x = _moments(term)
        if n.mean is None or x.mean is None:
            return Moments()
        if n.variance is None or x.variance is None:
            return Moments(n.mean * x.mean)
        return Moments(n.mean * x.mean, n.mean * x.variance + n.variance * x.mean * x.mean)


def _moments(part: object) -> Moments:
    dist = part.dist if isinstance(part, Fixed) else None
    return dist.moments() if isinstance(dist, Univariate) else Moments()


def _count(value: Any) -> DistributionSpec | int:
    if isinstance(value, str | dict):
        return DistributionSpec.parse({"distribution": value} if isinstance(value, str) else value)
    count = whole_number(value)
    if count is None or not 0 <= count < 2**63:
        raise ValueError("must be a distribution, or a whole number that is at least 0")
    return count


class CompoundParams(Fields):
    count: Annotated[
        DistributionSpec | int,
        PlainValidator(_count, json_schema_input_type=DistributionSpec | str | int),
    ] = Field(
        description="The number of terms: a distribution, or a whole number.",
        validation_alias=also("count", "frequency"),
    )
    of: NestedDistribution = Field(
        description="The distribution of a term.", validation_alias=also("of", "severity")
    )
    each: FormulaText | None = Field(
        None, description="A formula in `x` that each term goes through before it is added."
    )
    constants: ListConstants = Field({}, description="Named numbers and lists for `each`.")


@distribution(
    "compound",
    example={"count": "poisson(3)", "of": "lognormal(meanlog=0, sdlog=1)", "each": "min(x, 5)"},
)
@np.errstate(all="ignore")
def compound(params: CompoundParams) -> Compound:
    """The sum of a random number of independent terms, such as a year's insurance claims."""

    def part(spec: DistributionSpec, name: str) -> Fixed:
        resolved = one_part(spec, name)
        with located(name):
            return Fixed(resolved)

    count = params.count if isinstance(params.count, int) else part(params.count, "count")
    term, none = part(params.of, "of"), Arguments({}, {}, 1)
    total = RandomSum(count, term, [], params.each, params.constants, none)
    return (VectorCompound if total.kind.shape else ScalarCompound)(total)


@method("summation", source="Devroye 1986, XIV.4", cost="1 count, and 1 variate a term")
def summation(dist: Compound) -> Sampler:
    """Draw the count, then that many terms, and add them up."""
    return dist.sampler()
