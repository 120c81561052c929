"""The named random variables of a `formula` distribution, whose parameters may depend on one
another.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from app.engine.catalogue.foreign_calls import bind_spec
from app.engine.catalogue.parameter_names import names_of
from app.engine.catalogue.resolve import choose_method, nested_distribution, nested_sampler
from app.engine.catalogue.sampler import Sampler
from app.engine.catalogue.spec import DistributionSpec
from app.engine.core.arrays import LARGEST_DOUBLE, SMALLEST_NORMAL, Doubles
from app.engine.core.distribution import Continuous, Distribution
from app.engine.core.errors import DrawError, Fault, InvalidRequestError, VariateError, located
from app.engine.core.names import quoted
from app.engine.core.numbers import Number, whole_number
from app.engine.formulas.formula import Formula
from app.engine.formulas.parser import parse
from app.engine.generators.lanes import Lanes

Drawn = Mapping[str, Doubles]
_VALUES_SHOWN = 6


def evaluated(formula: Formula, drawn: Drawn, size: int, what: str) -> Doubles:
    """A formula at the variables drawn so far. Where it has no value, the error gives theirs."""
    inputs = [drawn[name] if name in formula.uses else 0.0 for name in formula.variables]
    values = np.broadcast_to(formula(*inputs), (size,))
    missing = np.isnan(values)
    if missing.any():
        shown = sorted(formula.uses)[:_VALUES_SHOWN]
        at = ", ".join(f"{name} = {drawn[name][missing.argmax()]:.9g}" for name in shown)
        raise DrawError(
            f"{what} has no value{' at ' + at if at else ''}. Guard it with where(...), or keep "
            "the variables in range with 'truncate'."
        )
    return values


@dataclass(frozen=True)
class Variable:
    name: str
    # Where there are formulas, with the call form's arguments moved into `params`.
    spec: DistributionSpec
    # The parameters that differ from variate to variate.
    formulas: Mapping[str, Formula]
    # Both are set by `settled`; for a distribution with formulas, from a trial run.
    dist: Distribution | None = None
    sampler: Sampler | None = None

    @property
    def needs(self) -> set[str]:
        return {name for formula in self.formulas.values() for name in formula.uses}

    def settled(self, drawn: Drawn, size: int) -> "Variable":
        """Set up for drawing, with its method fixed so that no batch can choose another."""
        path = ("variables", self.name)
        with located(*path):
            params = dict(self.spec.params)
            for name, formula in self.formulas.items():
                with located("params", name):
                    params[name] = evaluated(formula, drawn, size, f"The parameter {name!r}")
        try:
            resolved = nested_distribution(self.spec.model_copy(update={"params": params}), *path)
        except VariateError as error:
            error.faults = [self._explained(fault) for fault in error.faults]
            raise
        dist = resolved.dist
        if dist.shape or dist.ragged or any(isinstance(each, str) for each in dist.labels or ()):
            raise InvalidRequestError(
                f"A variable must be one number, and {resolved.name} gives vectors or labels here. "
                "Use a distribution of single numbers.",
                *path,
            )
        if dist.listed and not self.formulas:
            raise _no_lists(*path)
        with located(*path):
            spec = self.spec.model_copy(update={"method": choose_method(resolved).name})
        return replace(self, spec=spec, dist=dist, sampler=nested_sampler(resolved, *path))

    def _explained(self, fault: Fault) -> Fault:
        if not set(fault.path[3:4]) & set(self.formulas):
            return fault
        cure = " It comes from a formula: keep that in range with 'truncate', abs, min or max."
        return replace(fault, detail=fault.detail + cure)

    def passes_doubles(self, values: Doubles) -> bool:
        """Whether some of these values of it have overflowed or underflowed."""
        dist, sizes = self.dist, np.abs(values)
        lost = (sizes >= LARGEST_DOUBLE) | ((sizes > 0) & (sizes < SMALLEST_NORMAL))
        if not lost.any() and sizes.min() == 0 and isinstance(dist, Continuous) and not dist.listed:
            return not dist.atoms and dist.support[0] < dist.support[1]
        return bool(lost.any())

    def draw(self, lanes: Lanes, drawn: Drawn) -> Doubles:
        ready = self.settled(drawn, lanes.size) if self.formulas else self
        assert ready.dist is not None
        assert ready.sampler is not None
        with located("variables", self.name):
            values = ready.sampler.draw(lanes.renumbered() if self.formulas else lanes)
        if ready.dist.labels is not None:
            values = np.array(ready.dist.labels)[values]
        return np.asarray(values, np.float64)


def _no_lists(*path: str) -> InvalidRequestError:
    return InvalidRequestError(
        "A variable does not take lists of parameters. Give one value or a formula.", *path
    )


def _variable(
    name: str, spec: DistributionSpec, names: Sequence[str], constants: Mapping[str, float]
) -> Variable:
    _, bound = bind_spec(spec)
    declared, params, formulas = bound.declared, dict(bound.arguments), {}
    numbers = dict.fromkeys(bound.estimates, Number(form="either")) | dict(
        names_of(declared.name).numbers
    )
    for key, number in numbers.items():
        given = None if number.form == "list" else params.get(key)
        if isinstance(given, list) and number.form == "either":
            raise _no_lists("params", key)
        if not isinstance(given, str) or (number.whole and whole_number(given) is not None):
            continue
        with located("params", key):
            formula = parse(given, names, constants)
            if not formula.uses:
                params[key] = float(evaluated(formula, {}, 1, f"The parameter {key!r}")[0])
            elif number.form == "either":
                formulas[key] = formula
            else:
                raise InvalidRequestError(
                    f"{declared.name} takes one {key!r} for all its variates, so it can't depend "
                    "on a variable. Give a number."
                )
    if not formulas and params == bound.arguments:
        return Variable(name, spec, formulas)
    if bound.truncate is not None:
        params["truncate"] = bound.truncate
    plain = spec.model_copy(update={"distribution": declared.name, "params": params})
    return Variable(name, plain, formulas)


def in_order(
    specs: Mapping[str, DistributionSpec], constants: Mapping[str, float]
) -> list[Variable]:
    """The variables in order of dependence, ties by name."""
    names, waiting = sorted(specs), {}
    for name in names:
        with located("variables", name):
            waiting[name] = _variable(name, specs[name], names, constants)
    ordered: list[Variable] = []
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
