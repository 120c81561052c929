"""`formula`: a function of named random variables, given a condition on them."""

import copy
import math
from collections.abc import Iterator, Sequence
from typing import Annotated, Any, NoReturn

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from app.engine.catalogue.nesting import pooled_warnings, total_error
from app.engine.catalogue.registry import distribution, method
from app.engine.catalogue.sampler import Expected, Sampler
from app.engine.catalogue.spec import NestedDistribution
from app.engine.core.arrays import LARGEST_DOUBLE, LARGEST_SAFE_INTEGER, Array, Doubles, Flags
from app.engine.core.distribution import Distribution, Univariate
from app.engine.core.errors import DrawError, InvalidRequestError, located
from app.engine.core.fields import Fields, counted_first
from app.engine.core.names import quoted
from app.engine.core.vectors import VectorDistribution
from app.engine.formulas import Constants, Formula, FormulaText, check_name, parse
from app.engine.generators.lanes import Lanes
from app.engine.generators.philox import private_lanes
from app.engine.methods.by_density.density import most_trials
from app.engine.methods.rejection import Trial, until_accepted
from app.engine.models.variables import Drawn, Variable, evaluated, in_order

_MOST_VARIABLES = 100
_MOST_VALUES = 100
# Set-up tries the condition in rounds of these sizes, until it has held often enough to judge.
_PILOTS = (2048, 16_384, *[32_768] * 4)
_ENOUGH_HITS = 50
# Whole numbers that start this far below 2^53 are given as integers.
_SAFELY_WHOLE = 2.0**40
_LISTED_NANOSECONDS = 60.0


class FormulaVariable(Distribution):
    def __init__(
        self, variables: Sequence[Variable], value: Formula | list[Formula], given: Formula | None
    ) -> None:
        self.values = value if isinstance(value, list) else [value]
        self.shape = (len(value),) if isinstance(value, list) else ()
        self.given, self.interval = given, (-math.inf, math.inf)
        self.variables: list[Variable] = []
        lanes, drawn = private_lanes(_PILOTS[0]), dict[str, Doubles]()
        for variable in variables:
            self.variables.append(variable.settled(drawn, lanes.size))
            drawn[variable.name] = self.variables[-1].draw(lanes, drawn)
        dists = {each.name: each.dist for each in self.variables if each.dist}
        self.samplers = [each.sampler for each in self.variables if each.sampler]
        sources: list[Distribution | Sampler] = [*dists.values(), *self.samplers]
        whole = [name for name, dist in dists.items() if _is_whole(dist)]
        self.warnings = pooled_warnings(each.warnings for each in sources)
        self.warnings += tuple(self._rounding_warnings(drawn, whole))
        largest = self._try_out("given")
        if largest < _SAFELY_WHOLE and all(each.is_whole(whole) for each in self.values):
            self.dtype = np.int64

    @property
    def formulas(self) -> list[Formula]:
        parameters = [each for variable in self.variables for each in variable.formulas.values()]
        return [*self.values, *parameters, *filter(None, [self.given])]

    def _rounding_warnings(self, drawn: Drawn, whole: list[str]) -> Iterator[str]:
        """A formula can magnify what rounding to a double has cost a variable."""
        for variable in self.variables:
            if variable.passes_doubles(drawn[variable.name]):
                yield (
                    f"Some values of {quoted(variable.name)} are past the range of a double, and "
                    "are taken as 0 or as the largest one. A formula that tells such values apart "
                    "is wrong for them: draw the logarithm instead."
                )
        inputs = [drawn[name] for name in self.values[0].variables]
        if max(each.largest_count(whole, inputs) for each in self.formulas) > LARGEST_SAFE_INTEGER:
            yield (
                "Some whole numbers in the formulas pass 2^53 and lose their last digits, so a "
                "remainder or a difference of them is wrong."
            )

    def default_method(self) -> str:
        return "substitution"

    @property
    def is_conditional(self) -> bool:
        return self.given is not None or self.interval != (-math.inf, math.inf)

    def trial(self, lanes: Lanes) -> Trial:
        drawn: dict[str, Doubles] = {}
        for variable in self.variables:
            values = variable.draw(lanes, drawn)
            drawn[variable.name] = np.clip(values, -LARGEST_DOUBLE, LARGEST_DOUBLE)
        holds: Flags = np.ones(lanes.size, np.bool_)
        if self.given is not None:
            with located("given"):
                holds = evaluated(self.given, drawn, lanes.size, "'given'") != 0
            drawn = {name: values[holds] for name, values in drawn.items()}
        # The value need not exist where the condition fails.
        rows, count = np.zeros((lanes.size, len(self.values))), int(np.count_nonzero(holds))
        for index, formula in enumerate(self.values):
            with located("value", *([index] if self.shape else [])):
                rows[holds, index] = evaluated(formula, drawn, count, "The formula")
        holds &= (rows[:, 0] >= self.interval[0]) & (rows[:, 0] <= self.interval[1])
        return Trial(rows if self.shape else rows[:, 0], holds, density_evaluations=0)

    def _try_out(self, *path: str) -> float:
        """Estimate the condition's chance on a fixed stream, and give the largest value seen."""
        hits, tried, largest = 0, 0, 0.0
        for size in _PILOTS:
            outcome = self.trial(private_lanes(size, tried))
            hits, tried = hits + int(np.count_nonzero(outcome.accepted)), tried + size
            largest = max(largest, np.abs(outcome.values[outcome.accepted]).max(initial=0))
            if hits >= _ENOUGH_HITS:
                break
        self.chance = hits / tried
        least = min(1.0, 1 / most_trials())
        if self.chance < least:
            raise InvalidRequestError(
                f"The condition almost never holds: {hits} times in {tried:,} tries, where a "
                f"share of {least:g} is needed. Loosen it, or 'truncate' the variables themselves.",
                *path,
            )
        self.details = {"estimated_acceptance": self.chance} if self.is_conditional else {}
        return float(largest)


class VectorFormula(FormulaVariable, VectorDistribution):
    pass


def _no_functions(*_: object) -> NoReturn:
    raise InvalidRequestError(
        "A formula distribution can be drawn from, but its cdf, density and quantiles are not "
        "known. Give the distribution by from_pdf or from_cdf, or draw a sample and use it as an "
        "empirical distribution."
    )


class ScalarFormula(FormulaVariable, Univariate):
    """A distribution on the line, for mixtures and truncation, that refuses whatever needs its
    functions.
    """

    cdf = sf = quantile = upper_quantile = _no_functions  # type: ignore[assignment]
    quantile_is_fast = False

    @property
    def support(self) -> tuple[float, float]:
        return self.interval

    def reference_cdf(self, x: Array) -> Doubles:
        """Unknown, so that diagnostics report the cost and pass no verdict."""
        return np.full(np.shape(x), np.nan)

    def restricted(self, low: float, high: float) -> "ScalarFormula":
        """One more condition: everything is redrawn until the value is in the interval."""
        dist = copy.copy(self)
        dist.interval = (low, high)
        dist._try_out()
        return dist


def _is_whole(dist: Distribution) -> bool:
    if dist.labels is None:
        return dist.dtype == np.int64
    return all(isinstance(label, int) for label in dist.labels)


def _one_or_several(value: Any) -> str | list[str]:
    """Checked here, as a union would report each of its branches under a path of its own."""
    items = value if isinstance(value, list) else [value]
    if not 1 <= len(items) <= _MOST_VALUES or not {*map(type, items)} <= {str, int, float}:
        raise ValueError(f"must be a formula, or a list of 1 to {_MOST_VALUES} of them")
    return list(map(str, value)) if isinstance(value, list) else str(value)


def _check_names(variables: dict[str, Any]) -> dict[str, Any]:
    return {check_name(name): dist for name, dist in variables.items()}


class FormulaParams(Fields):
    variables: Annotated[
        dict[str, NestedDistribution],
        Field(min_length=1, max_length=_MOST_VARIABLES),
        counted_first(_MOST_VARIABLES),
        AfterValidator(_check_names),
    ] = Field(
        description="A distribution for each name. A parameter may be a formula in the other names."
    )
    value: Annotated[str | list[str], BeforeValidator(_one_or_several)] = Field(
        description="A formula in the names, or a list of them for a vector."
    )
    given: FormulaText | None = Field(
        None, description="A condition. All the variables are redrawn until it holds."
    )
    constants: Constants = Field({}, description="Named numbers for the formulas.")


@distribution(
    "formula",
    example={
        "variables": {"rate": "gamma(shape=3)", "count": "poisson(mean=rate)"},
        "value": "count / rate",
        "given": "rate > 1",
    },
)
@np.errstate(all="ignore")
def formula(params: FormulaParams) -> FormulaVariable:
    """A formula in random variables, optionally given a condition on them."""
    names = sorted(params.variables)

    def read(text: str, *path: str | int) -> Formula:
        with located(*path):
            return parse(text, names, params.constants)

    value: Formula | list[Formula]
    if isinstance(params.value, list):
        value = [read(text, "value", index) for index, text in enumerate(params.value)]
    else:
        value = read(params.value, "value")
    given = None if params.given is None else read(params.given, "given")
    kind = VectorFormula if isinstance(value, list) else ScalarFormula
    return kind(in_order(params.variables, params.constants), value, given)


@method(
    "substitution",
    source="Devroye 1986, II.3",
    cost="a draw of each variable, over the chance that the condition holds",
)
def substitution(dist: FormulaVariable) -> Sampler:
    """Draw the variables, again until the condition holds, and put them into the formula."""

    def draw(lanes: Lanes) -> Array:
        with located("params"):
            values = until_accepted(lanes, dist.trial)
            if dist.dtype == np.int64 and not (np.abs(values) <= LARGEST_SAFE_INTEGER).all():
                raise DrawError(
                    "A whole value passed 2^53, where its last digits are lost. Divide the formula "
                    "by 1 to get doubles.",
                    "value",
                )
        return values.astype(dist.dtype, copy=False)

    parameters = sum(len(variable.formulas) for variable in dist.variables)
    parts: list[Sampler | Formula] = [*dist.samplers, *dist.formulas]
    each = sum(part.nanoseconds + 10 for part in parts)
    # Conditioning magnifies an error by the reciprocal of its chance, here only estimated.
    factor = 2 / dist.chance if dist.is_conditional else 1
    return Sampler(
        draw,
        Expected(trials=None if dist.is_conditional else 1),
        total_error((factor, sampler.error_bound) for sampler in dist.samplers),
        (each + _LISTED_NANOSECONDS * parameters) / dist.chance,
    )
