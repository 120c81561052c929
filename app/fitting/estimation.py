"""The parameters of greatest likelihood, for one sample or for many resamples at once."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from app.engine.catalogue.fits import Family, median_and_spread
from app.engine.core.arrays import Doubles, Integers
from app.fitting.likelihood import Parameters, log_likelihood
from app.fitting.newton import Search, maximise
from app.fitting.observations import Observations, Samples

# The starts are compared on this many values, and only the best goes on to all of them.
_VALUES_FOR_STARTS = 4000
# A parameter with a limit stops here, where no sample can tell it from the limit.
_AT_THE_LIMIT = 1e9


class UnfittableError(Exception):
    """Its message is why a candidate has no fit, as a clause."""


@dataclass(frozen=True)
class Estimate:
    parameters: dict[str, float]
    log_likelihood: float
    # Of the parameters that were fitted; None where the curvature does not give one.
    errors: dict[str, float | None]
    # Whether the likelihood is about as high far away in some direction.
    is_flat: bool
    # Where a search on a sample like this one should set out from, and its first basis.
    restart: dict[str, float]
    basis: Doubles

    def columns(self) -> Parameters:
        return [np.array([[value]]) for value in self.parameters.values()]


class Coordinates:
    """The free parameters of a family, as numbers that may take any value.

    `held` has a value for each sample, of each parameter that is not searched for.
    """

    def __init__(
        self,
        family: Family,
        samples: Samples,
        held: Mapping[str, Doubles],
        unit: tuple[float, float],
    ) -> None:
        self.family, self.samples, self.held, self.unit = family, samples, held, unit
        self.free = [name for name in family.parameters if name not in held]

    def parameters(self, points: Doubles, which: Integers) -> Parameters:
        which = which % len(self.samples)
        free = {name: self._value(name, points[:, at], which) for at, name in enumerate(self.free)}
        columns = {name: each[which] for name, each in self.held.items()} | free
        return [columns[name][:, None] for name in self.family.parameters]

    def objective(self, points: Doubles, which: Integers) -> Doubles:
        parameters = self.parameters(points, which)
        return log_likelihood(self.family, self.samples, parameters, which % len(self.samples))

    def _value(self, name: str, coordinate: Doubles, which: Integers) -> Doubles:
        parameter = self.family.parameters[name]
        match parameter.kind:
            case "location":
                return self.unit[0] + self.unit[1] * coordinate
            case "probability":
                return np.asarray(special.expit(coordinate))
            case "real":
                return coordinate
        size = np.exp(coordinate)
        if parameter.limit:
            size = np.minimum(size, _AT_THE_LIMIT)
        return self.samples.largest[which] + size if parameter.kind == "trials" else size

    def point(self, values: Mapping[str, float]) -> Doubles:
        def coordinate(name: str, value: float) -> float:
            match self.family.parameters[name].kind:
                case "location":
                    return (value - self.unit[0]) / self.unit[1]
                case "probability":
                    return float(special.logit(min(max(value, 1e-300), 1 - 1e-12)))
                case "trials":
                    return math.log(max(value - self.samples.largest.mean(), 0.5))
            return value if self.family.parameters[name].kind == "real" else float(np.log(value))

        return np.array([coordinate(name, values[name]) for name in self.free])


class Estimator:
    def __init__(self, family: Family, held: Mapping[str, float], seen: Observations) -> None:
        self.family, self.held, self.seen = family, held, seen
        low, high = family.support
        points = seen.points
        if not (family.includes_ends or family.counts):
            # A bound may stand at an end of the support, where no estimate can be taken from it.
            points = points[(points > low) & (points < high)]
        if not len(points):
            raise UnfittableError("no value lies inside its range")
        self.points, self.unit = np.maximum(points, low), median_and_spread(points)
        self.trials = [name for name, each in family.parameters.items() if each.kind == "trials"]

    def _coordinates(self, samples: Samples, **more: Doubles) -> Coordinates:
        held = self.family.closed_form(samples.values) | more
        held |= {name: np.full(len(samples), value) for name, value in self.held.items()}
        return Coordinates(self.family, samples, held, self.unit)

    def _samples(self, seen: Observations) -> Samples:
        return Samples.of(seen, counts=self.family.counts)

    def estimate(self) -> Estimate:
        few = self.seen.thinned(_VALUES_FOR_STARTS)
        space = self._coordinates(self._samples(few))
        starts = self._starts(space)
        first_basis = np.eye(len(space.free)) / math.sqrt(len(few))
        search = maximise(space.objective, starts, first_basis, tolerance=1e-7, rounds=150)
        best = self._best(space, search)
        point, basis = search.points[best], search.bases[best]
        if len(few) < len(self.seen):
            space = self._coordinates(self._samples(self.seen))
            # The rough estimate may be the exact one, or the only one that all the values allow.
            tried = np.array([point, starts[best]])
            point = tried[space.objective(tried, np.zeros(2, np.int64)).argmax()]
            basis = basis * math.sqrt(len(few) / len(self.seen))
        tolerance = max(1e-6, 1e-10 * len(self.seen))
        search = maximise(space.objective, point[None], basis, tolerance=tolerance, rounds=60)
        is_flat, basis = search.is_flat(0), search.bases[0]
        errors = self._errors(space, search)
        # Shorter differences have less bias, and more noise. A step is kept only if it gains.
        polished = maximise(
            space.objective, search.points, basis, tolerance=1e-9, rounds=1, step=0.003
        )
        columns, values = self._with_whole_trials(space, polished)
        parameters = self._named(columns)
        if objection := self.family.objection(*parameters.values()):
            raise UnfittableError(objection)
        limited = [name for name in space.free if self.family.parameters[name].limit]
        is_at_limit = any(parameters[name] > _AT_THE_LIMIT / 10 for name in limited)
        if not ((search.converged[0] or is_at_limit) and np.isfinite(values[0])):
            raise UnfittableError("its likelihood has no maximum for these values")
        is_flat |= is_at_limit
        if is_flat or not self.family.is_regular(*parameters.values()):
            errors = dict.fromkeys(errors)
        # From far out on a plateau, a resample's search would never find its way back.
        rough = self._named(space.parameters(starts[best][None], np.zeros(1, np.int64)))
        restart, basis = (rough, first_basis) if is_flat else (parameters, basis)
        for name in set(self.trials) & set(space.free):
            if parameters[name] <= space.samples.largest[0] + 1:
                # The plateau is only that of the coordinate: no fewer trials are possible.
                given = Estimator(self.family, {**self.held, name: parameters[name]}, self.seen)
                errors, is_flat = {name: None} | given.estimate().errors, False
        return Estimate(parameters, float(values[0]), errors, is_flat, restart, basis)

    def _named(self, columns: Parameters, row: int = 0) -> dict[str, float]:
        names = self.family.parameters
        return {name: float(column[row, 0]) for name, column in zip(names, columns, strict=True)}

    def _starts(self, space: Coordinates) -> Doubles:
        names = self.family.parameters
        rough = [dict(zip(names, x, strict=True)) for x in self.family.starts(self.points)]
        # With a parameter held, a rough estimate may leave some value out of reach.
        for widening in (1, 10, 1e3, 1e6):
            wider = [each | {"scale": each.get("scale", 1) * widening} for each in rough]
            points = np.array([space.point(each) for each in wider])
            points = points[np.isfinite(points).all(axis=1)]
            points = points[np.isfinite(space.objective(points, np.zeros(len(points), np.int64)))]
            if len(points):
                return np.asarray(points)
        raise UnfittableError("it gives some of the values no chance at all")

    def _best(self, space: Coordinates, search: Search) -> int:
        """The highest of the proper maxima. A search may instead run off to a spike or an edge."""
        count = len(search.values)
        columns = space.parameters(search.points, np.zeros(count, np.int64))

        def rank(row: int) -> tuple[bool, float]:
            objection = self.family.objection(*self._named(columns, row).values())
            return bool(search.converged[row]) and not objection, round(search.values[row], 7)

        return max(range(count), key=rank)

    def _errors(self, space: Coordinates, search: Search) -> dict[str, float | None]:
        """By the delta method: each vector of the basis is one standard error long."""
        nudges = 1e-3 * search.bases[0].T
        points = search.points + np.concatenate([nudges, -nudges])
        columns = space.parameters(points, np.zeros(len(points), np.int64))
        errors: dict[str, float | None] = {}
        for name, column in zip(self.family.parameters, columns, strict=True):
            ahead, behind = column.reshape(2, -1)
            if name not in self.held:
                errors[name] = math.hypot(*(ahead - behind)) / 2e-3 if name in space.free else None
        return errors

    def _with_whole_trials(self, space: Coordinates, search: Search) -> tuple[Parameters, Doubles]:
        """The parameters and likelihoods, with any number of trials at the better whole number."""
        samples, everyone = space.samples, np.arange(len(search.values))
        columns = space.parameters(search.points, everyone)
        name = next((name for name in self.trials if name in space.free), None)
        if name is None:
            return columns, search.values
        trials = columns[list(self.family.parameters).index(name)][:, 0]
        others = np.delete(search.points, space.free.index(name), axis=1)
        basis = np.eye(others.shape[1]) / math.sqrt(samples.size)
        found = []
        for whole in (np.floor(trials), np.floor(trials) + 1):
            rest = self._coordinates(samples, **{name: whole})
            again = maximise(rest.objective, others, basis, tolerance=1e-9, rounds=30, step=0.01)
            found.append((rest.parameters(again.points, everyone), again.values))
        (lower, lower_values), (upper, upper_values) = found
        is_upper = (upper_values > lower_values)[:, None]
        chosen = [np.where(is_upper, *pair) for pair in zip(upper, lower, strict=True)]
        return chosen, np.maximum(lower_values, upper_values)

    def reestimate(self, resamples: Samples, original: Estimate) -> Parameters:
        """Fit each resample, near enough to its maximum for a test of fit."""
        space = self._coordinates(resamples)
        points = np.tile(space.point(original.restart), (len(resamples), 1))
        basis = original.basis * math.sqrt(len(self.seen) / resamples.size)
        search = maximise(space.objective, points, basis, tolerance=0.03, rounds=25)
        return self._with_whole_trials(space, search)[0]
