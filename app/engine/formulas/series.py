"""A user's alternating series, 1 - a(1, x) + a(2, x) - ..., whose partial sums bracket its sum."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from app.engine.core.arrays import Doubles, Flags, Integers
from app.engine.core.budget import checkpoint
from app.engine.core.errors import InvalidRequestError
from app.engine.formulas.formula import Formula

_MOST_TERMS = 160
# A partial sum is good to this share of the sum of its terms' sizes.
_ROUNDING = 1e-15
_SLACK = 1e-12
# Looking at this many shows whether they alternate, even if the first ones are 0.
_FEWEST_TERMS = 4
# Euler's transform: the binomial mean of the last partial sums, for a series that is slow.
_AVERAGED = 17
_MEAN = special.binom(_AVERAGED - 1, np.arange(_AVERAGED)) / 2 ** (_AVERAGED - 1)
_MEAN_ERROR = _MEAN - np.append(0, special.binom(_AVERAGED - 2, np.arange(_AVERAGED - 1))) / 2 ** (
    _AVERAGED - 2
)


@dataclass
class _Walk:
    """The partial sums of the points that are still open."""

    places: Integers
    x: Doubles
    total: Doubles
    # The tightest bounds so far, after allowing for rounding.
    lower: Doubles
    upper: Doubles
    error: Doubles

    def keep(self, which: Flags) -> None:
        if not which.all():
            vars(self).update({name: values[which] for name, values in vars(self).items()})


class Series:
    def __init__(self, term: Formula) -> None:
        self.term = term
        # Euler's transform takes the later terms to go on like the last ones that it sees.
        self._goes_on_smoothly = not term.is_piecewise_in("k")

    def _steps(self, x: Doubles) -> Iterator[tuple[int, Doubles, _Walk]]:
        """Each term's number and values, and the walk, which the caller may thin out."""
        ones = np.ones(len(x))
        walk = _Walk(np.arange(len(x)), x, ones, -np.inf * ones, ones, 0 * ones)
        for k in range(1, _MOST_TERMS + 1):
            if not len(walk.x):
                return
            checkpoint()
            term = self.term(walk.x, k)
            _refuse_where(np.isnan(term), walk.x, f"Term {k} has no value")
            walk.total = walk.total + (-term if k % 2 else term)
            walk.error = walk.error + _ROUNDING * np.abs(term)
            if k % 2:
                walk.lower = np.fmax(walk.lower, walk.total - walk.error)
            else:
                walk.upper = np.fmin(walk.upper, walk.total + walk.error)
            _refuse_where(
                walk.lower > walk.upper + _SLACK,
                walk.x,
                f"By term {k} the partial sums do not lie in turn below and above the sum",
            )
            _refuse_where(walk.upper < -_SLACK, walk.x, "The sum is negative")
            yield k, term, walk

    def sums(self, x: Doubles) -> tuple[Doubles, Doubles]:
        """The sum, and its error. Where large terms cancel and leave nothing, the sum is 0."""
        sums, errors, unsettled = np.zeros((3, len(x)))
        for k, term, walk in self._steps(x):
            left = _MOST_TERMS - k
            if left == 0 and not self._goes_on_smoothly:
                lower = np.clip(walk.lower, 0, walk.upper)
                sums[walk.places] = (walk.upper + lower) / 2
                errors[walk.places] = (walk.upper - lower) / 2
                continue
            if left < _AVERAGED and self._goes_on_smoothly:
                sums[walk.places] += _MEAN[_AVERAGED - 1 - left] * walk.total
                unsettled[walk.places] += _MEAN_ERROR[_AVERAGED - 1 - left] * walk.total
                errors[walk.places] = walk.error
                continue
            done = ~(walk.error < 1) | ((np.abs(term) <= 1e-17) & (k >= _FEWEST_TERMS))
            sums[walk.places[done]], errors[walk.places[done]] = walk.total[done], walk.error[done]
            walk.keep(~done)
        errors = np.fmin(errors + np.abs(unsettled), 1)
        _refuse_where((sums < -2 * errors - _SLACK) & (errors < 1), x, "The sum is negative")
        return np.where(errors < 1, np.clip(sums - errors, 0, 1), 0.0), 2 * errors

    def is_above(self, u: Doubles, x: Doubles) -> Flags:
        """Whether each sum is at least its `u`, from as few terms as settle it."""
        above, open_places = np.zeros(len(x), np.bool_), np.arange(0)
        for _, _, walk in self._steps(x):
            level = u[walk.places]
            above[walk.places] = level <= walk.lower
            walk.keep((level > walk.lower) & (level <= walk.upper) & (walk.error < 1))
            open_places = walk.places
        above[open_places] = u[open_places] <= self.sums(x[open_places])[0]
        return above


def _refuse_where(wrong: Flags, x: Doubles, what: str) -> None:
    if wrong.any():
        raise InvalidRequestError(
            f"{what} at x = {x[np.argmax(wrong)]:.9g}. The series 1 - a1 + a2 - ... must "
            "alternate about a sum from 0 to 1 wherever the proposal has mass: correct 'term', or "
            "truncate the proposal."
        )
