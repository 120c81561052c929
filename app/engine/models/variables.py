"""The variables of a `formula` distribution, as a model's steps that share one stream."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NoReturn

import numpy as np

from app.engine.catalogue.reading import bind_spec
from app.engine.catalogue.resolve import choose_method, nested_distribution, nested_sampler
from app.engine.catalogue.spec import DistributionSpec
from app.engine.core.arrays import LARGEST_DOUBLE, SMALLEST_NORMAL, Doubles
from app.engine.core.distribution import Continuous
from app.engine.core.errors import DrawError, Fault, InvalidRequestError, VariateError, located
from app.engine.core.errors import Step as PathStep
from app.engine.core.names import quoted
from app.engine.core.numbers import whole_number
from app.engine.formulas import Expression, Formula, Kind, parse
from app.engine.generators.lanes import Lanes
from app.engine.models.calls import Slot, Template
from app.engine.models.conditions import Condition
from app.engine.models.lines import Origin, Piece, has_place
from app.engine.models.row_distributions.base import Fixed
from app.engine.models.row_distributions.listed import Listed
from app.engine.models.steps import Columns, Computed, Drawn, Streams, evaluated

_VALUES_SHOWN = 6
_CURE = " It comes from a formula: keep that in range with 'truncate', abs, min or max."


class OneStream(Streams):
    """Every variable draws in turn from the variate's own uniforms."""

    def lanes(self, name: str) -> Lanes:
        return self.base


@dataclass(frozen=True)
class FieldPath(Origin):
    path: tuple[PathStep, ...]
    # The parameters that are formulas. A slot's start is its index here.
    formulas: tuple[str, ...] = ()

    def blame(self, error: VariateError, place: int = 0) -> NoReturn:
        if has_place(error):
            name = self.formulas[int(error.faults[0].path[0])]
            error.faults = [Fault(("params", name), error.detail)]
        else:
            error.faults = [
                Fault(x.path, x.detail + _CURE * bool(set(x.path[1:2]) & set(self.formulas)))
                for x in error.faults
            ]
        with located(*self.path):
            raise error


class Value(Computed):
    """A formula in the variables, which must have a value."""

    subject = "The formula"

    @classmethod
    def of(cls, formula: Formula, *path: PathStep) -> "Value":
        reads = dict.fromkeys(sorted(formula.uses), Kind())
        return cls(FieldPath(path), {str(path): Kind()}, reads, Expression.of(formula))

    def run(self, columns: Columns, streams: Streams) -> Sequence[Any]:
        (values,) = super().run(columns, streams)
        if (missing := np.isnan(values)).any():
            shown = list(self.reads)[:_VALUES_SHOWN]
            at = ", ".join(f"{name} = {columns[name][missing.argmax()]:.9g}" for name in shown)
            raise self.line.blame(_no_value(self.subject, at))
        return [values]


class Given(Value, Condition):
    subject = "'given'"


def _no_value(subject: str, at: str = "") -> DrawError:
    return DrawError(
        f"{subject} has no value{' at ' + at if at else ''}. Guard it with where(...), or keep "
        "the variables in range with 'truncate'."
    )


class Variable(Drawn):
    distribution: Fixed | Listed

    def run(self, columns: Columns, streams: Streams) -> Sequence[Any]:
        (values,) = super().run(columns, streams)
        return [np.clip(np.asarray(values, np.float64), -LARGEST_DOUBLE, LARGEST_DOUBLE)]

    def passes_doubles(self, values: Doubles) -> bool:
        """Whether some of these values of it have overflowed or underflowed."""
        dist, sizes = self.distribution.dist, np.abs(values)
        lost = (sizes >= LARGEST_DOUBLE) | ((sizes > 0) & (sizes < SMALLEST_NORMAL))
        if not lost.any() and sizes.min() == 0 and isinstance(dist, Continuous) and not dist.listed:
            return not dist.atoms and dist.support[0] < dist.support[1]
        return bool(lost.any())


@dataclass(frozen=True)
class Declared:
    """A variable that is read, and not yet set up."""

    name: str
    template: Template
    # The parameters that differ from variate to variate.
    formulas: Mapping[str, Formula]
    # As it was given, where no parameter is a formula. Suggestions are edits of that.
    spec: DistributionSpec | None

    @property
    def needs(self) -> set[str]:
        return {name for formula in self.formulas.values() for name in formula.uses}

    def settled(self, drawn: Columns, size: int) -> Variable:
        """Set up for drawing, with its method fixed so that no batch can choose another."""
        origin, template = FieldPath(("variables", self.name), (*self.formulas,)), self.template
        expressions = {template.arguments[x]: Expression.of(f) for x, f in self.formulas.items()}
        found: Fixed | Listed
        with origin.blamed():
            if self.formulas:
                found = Listed(template, evaluated(expressions, drawn, size), nested_sampler)
                found.template = replace(template, method=choose_method(found.resolved).name)
            else:
                found = Fixed(nested_distribution(self.spec or template.spec({})), nested_sampler)
            if not found.kind.is_single or found.kind.labels or found.columns:
                raise InvalidRequestError(
                    f"A variable must be one number, and {template.declared.name} gives "
                    f"{found.dist.gives} here. Use a distribution of single numbers, or a model."
                )
        reads = dict.fromkeys(sorted(self.needs), Kind())
        return Variable(origin, {self.name: Kind()}, reads, 0, template, expressions, found)


def _declared(
    name: str, spec: DistributionSpec, names: Sequence[str], constants: Mapping[str, float]
) -> Declared:
    _, bound = bind_spec(spec)
    params = bound.arguments | ({} if bound.truncate is None else {"truncate": bound.truncate})
    template = Template(
        bound.declared, params, spec.truncate, spec.method, spec.options, bound.warnings
    )
    formulas: dict[str, Formula] = {}
    for key, given in bound.arguments.items():
        role = template.role(key) if bound.is_numeric(key) else None
        if isinstance(given, list) and role == "per_variate":
            raise InvalidRequestError(
                "A variable does not take lists of parameters. Give one value or a formula.",
                *("params", key),
            )
        if role not in ("per_variate", "number") or not isinstance(given, str):
            continue
        with located("params", key):
            formula = parse(given, names, constants)
            if not formula.uses:
                params[key] = _constant(formula, key)
            elif role == "per_variate":
                params[key] = Slot(Piece(given, len(formulas)), tuple(sorted(formula.uses)))
                formulas[key] = formula
            else:
                raise InvalidRequestError(
                    f"{bound.declared.name} takes one {key!r} for all its variates, so it can't "
                    "depend on a variable. Give a number, or use a model."
                )
    return Declared(name, template, formulas, spec if params == bound.arguments else None)


def _constant(formula: Formula, key: str) -> float | int:
    """Digits alone may be an integer that a double would round."""
    whole = whole_number(formula.text)
    value = float(Expression.of(formula)({}, 1)[0])
    if np.isnan(value):
        raise _no_value(f"The parameter {key!r}")
    return value if whole is None or whole == value else whole


def in_order(
    specs: Mapping[str, DistributionSpec], constants: Mapping[str, float]
) -> list[Declared]:
    """The variables in order of dependence, ties by name. The values depend on this order."""
    names, waiting = sorted(specs), {}
    for name in names:
        with located("variables", name):
            waiting[name] = _declared(name, specs[name], names, constants)
    ordered: list[Declared] = []
    while waiting:
        ready = [name for name, each in waiting.items() if not each.needs & waiting.keys()]
        if not ready:
            raise InvalidRequestError(
                f"The parameters of {quoted(list(waiting))} depend on one another in a circle. "
                "Make one of them free of the rest.",
                "variables",
            )
        ordered.append(waiting.pop(min(ready)))
    return ordered
