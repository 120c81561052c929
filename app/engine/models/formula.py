"""`formula`: a function of named random variables, given a condition on them."""

import copy
from collections.abc import Iterator, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from app.engine.catalogue.nesting import pooled_warnings, total_error
from app.engine.catalogue.registry import distribution, method
from app.engine.catalogue.sampler import Expected, Sampler
from app.engine.catalogue.spec import NestedDistribution
from app.engine.core.arrays import LARGEST_SAFE_INTEGER, Array
from app.engine.core.distribution import Distribution
from app.engine.core.errors import DrawError, located
from app.engine.core.fields import Fields, counted_first
from app.engine.core.names import quoted
from app.engine.core.vectors import VectorDistribution
from app.engine.formulas import Constants, Formula, FormulaText, check_name, parse
from app.engine.generators.lanes import Lanes
from app.engine.generators.philox import private_lanes
from app.engine.methods.rejection import Trial, until_accepted
from app.engine.models.conditions import one_trial
from app.engine.models.steps import Columns, Step
from app.engine.models.variables import Declared, Given, OneStream, Value, Variable, in_order
from app.engine.models.without_functions import PILOTS, Redrawn, WithoutFunctions, tried_out

_MOST_VARIABLES = 100
_MOST_VALUES = 100
# Whole numbers that start this far below 2^53 are given as integers.
_SAFELY_WHOLE = 2.0**40


class FormulaVariable(Redrawn, Distribution):
    def __init__(
        self, declared: Sequence[Declared], value: Formula | list[Formula], given: Formula | None
    ) -> None:
        self.shape = (len(value),) if isinstance(value, list) else ()
        self.values = value if isinstance(value, list) else [value]
        self.given = given
        self.formulas = [
            *self.values,
            *(formula for each in declared for formula in each.formulas.values()),
            *filter(None, [given]),
        ]
        self.variables: dict[str, Variable] = {}
        streams, drawn = OneStream(private_lanes(PILOTS[0]), is_pilot=True), Columns()
        for each in declared:
            self.variables[each.name] = variable = each.settled(drawn, streams.size)
            (drawn[each.name],) = variable.run(drawn, streams)
        self._outputs = [
            Value.of(formula, "value", *([index] if self.shape else []))
            for index, formula in enumerate(self.values)
        ]
        # The value need not exist where the condition fails, so it comes after.
        conditions = [] if given is None else [Given.of(given, "given")]
        self.steps: list[Step] = [*self.variables.values(), *conditions, *self._outputs]
        whole = [name for name, each in self.variables.items() if each.distribution.kind.whole]
        self.warnings = pooled_warnings(
            (*each.template.warnings, *each.distribution.warnings)
            for each in self.variables.values()
        )
        self.warnings += tuple(self._rounding_warnings(drawn, whole))
        largest = self._try_out("given")
        if largest < _SAFELY_WHOLE and all(each.is_whole(whole) for each in self.values):
            self.dtype = np.int64

    def _rounding_warnings(self, drawn: Columns, whole: list[str]) -> Iterator[str]:
        """A formula can magnify what rounding to a double has cost a variable."""
        for name, variable in self.variables.items():
            if variable.passes_doubles(drawn[name]):
                yield (
                    f"Some values of {quoted(name)} are past the range of a double, and "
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
        return self.given is not None or self.redraws

    def trial(self, lanes: Lanes) -> Trial:
        columns, kept = one_trial(self.steps, OneStream(lanes, is_pilot=True))
        rows, holds = np.zeros((lanes.size, len(self.values))), np.zeros(lanes.size, np.bool_)
        holds[kept] = True
        for index, output in enumerate(self._outputs if len(kept) else ()):
            (rows[holds if len(kept) < lanes.size else slice(None), index],) = map(
                columns.get, output.makes
            )
        holds &= self.accepts(rows[:, 0])
        return Trial(rows if self.shape else rows[:, 0], holds, density_evaluations=0)

    def _try_out(self, *path: str) -> float:
        """Estimate the condition's chance, and give the largest value seen."""
        self.chance, largest = tried_out(self.trial, *path)
        self.details = {"estimated_acceptance": self.chance} if self.is_conditional else {}
        return largest


class VectorFormula(FormulaVariable, VectorDistribution):
    pass


class ScalarFormula(FormulaVariable, WithoutFunctions):
    family = "formula"

    def restricted(self, low: float, high: float) -> "ScalarFormula":
        """One more condition: everything is redrawn until the value is in the interval."""
        dist = copy.copy(self)
        dist.interval = (low, high)
        dist._try_out()
        return dist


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

    bounds = [each.distribution.error_bound for each in dist.variables.values()]
    # Conditioning magnifies an error by the reciprocal of its chance, here only estimated.
    factor = 2 / dist.chance if dist.is_conditional else 1
    return Sampler(
        draw,
        Expected(trials=None if dist.is_conditional else 1),
        total_error((factor, bound) for bound in bounds),
        sum(step.nanoseconds + 10 for step in dist.steps) / dist.chance,
    )
