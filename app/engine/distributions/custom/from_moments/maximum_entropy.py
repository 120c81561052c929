"""The density of greatest entropy with given moments (Mead and Papanicolaou 1984).

It is the exponential of a polynomial, whose coefficients minimise a convex function.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.polynomial import hermite_e, polynomial

from app.engine.bases.from_density import FromDensity
from app.engine.core.arrays import Doubles
from app.engine.core.budget import checkpoint
from app.engine.core.errors import InvalidRequestError
from app.engine.distributions.custom.from_moments.gauss_rule import about
from app.engine.numerics.integration.search import Search
from app.engine.numerics.integration.summary import weighted_points

# How closely each standardised moment must be met, relative to its absolute moment.
MATCH = 1e-8
_SOLVED = 1e-12
_MOST_STEPS = 300
# An open side is cut off this many standard deviations out, for Newton's method alone.
_CUTS = (12.0, 50.0, 400.0)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


@dataclass(frozen=True)
class _Problem:
    """For z = (x - centre) / unit."""

    centre: float
    unit: float
    moments: Doubles
    support: tuple[float, float]

    @property
    def ends(self) -> Doubles:
        return np.array([(end - self.centre) / self.unit for end in self.support])


def greatest_entropy(given: Sequence[float], support: tuple[float, float]) -> FromDensity:
    """The moments must be those of some density on the support."""
    problem = _standardised(given, support)
    count, open_sides = len(given), int(np.isinf(support).sum())
    # On an open side the top coefficients may be exactly 0, as for the moments of a normal, and
    # the least rounding would then leave the density with no integral.
    degrees = range(max(open_sides, 1), count + 1, max(open_sides, 1))
    for degree in degrees:
        for cut in _CUTS if open_sides or np.abs(problem.ends).max() > _CUTS[0] else _CUTS[:1]:
            ends = problem.ends.clip(-cut, cut) if open_sides or cut < _CUTS[-1] else problem.ends
            z, weights = _grid(*ends)
            exponent = _solve(problem.moments[: degree + 1], z, weights)
            if exponent is not None and (dist := _verified(problem, exponent, z, weights)):
                return dist
    if open_sides:
        raise InvalidRequestError(
            "Distributions have these moments, but on an unbounded range none was found with the "
            "greatest entropy: there is none for tails that are heavier than a normal's, say, or "
            "for a skew with no fourth moment. Give a finite 'support', or the kind 'discrete'."
        )
    raise InvalidRequestError(
        "These moments are so near the edge of what is possible that their density is all spikes, "
        "and was not found. Give fewer moments, a closer 'support', or the kind 'discrete'."
    )


def _standardised(given: Sequence[float], support: tuple[float, float]) -> _Problem:
    moments, mean = [Fraction(1), *map(Fraction, given)], given[0]
    if len(given) > 1:
        unit = math.sqrt(moments[2] - moments[1] ** 2)
    else:
        unit = min(mean - support[0], support[1] - mean)
        unit = 1.0 if math.isinf(unit) else unit
    standard = about(moments, moments[1], Fraction(unit))
    limited = [float(min(max(each, Fraction(-(10**300))), Fraction(10**300))) for each in standard]
    return _Problem(mean, unit, np.array(limited), support)


def _grid(low: float, high: float) -> tuple[Doubles, Doubles]:
    """Gauss-Legendre panels: fine in the body, and towards the ends, where spikes form."""
    growing = 8 * 1.05 ** np.arange(400)
    inward = (high - low) * 2.0 ** -np.arange(1, 30, 0.5)
    cuts = [np.linspace(-8, 8, 257), growing, -growing, low + inward, high - inward]
    edges = np.union1d(np.concatenate(cuts).clip(low, high), [low, high])
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + _NODES)).ravel(), (half * _WEIGHTS).ravel()


def _chances(exponents: Doubles, weights: Doubles) -> tuple[Doubles, float]:
    """Normalised masses, and the logarithm of what they were divided by."""
    masses = weights * np.exp(exponents - exponents.max())
    return masses / masses.sum(), float(exponents.max() + np.log(masses.sum()))


def _dot(vector: Doubles, matrix: Doubles) -> Doubles:
    """Not by BLAS, which shares a long sum among threads, so that its bits depend on how many."""
    return np.asarray(np.einsum("i,ij->j", vector, matrix))


def _triangle(columns: Doubles) -> Doubles:
    """The R of a QR factorisation, by the modified Gram-Schmidt method."""
    rest, triangle = columns.T.copy(), np.zeros((columns.shape[1],) * 2)
    for row, column in enumerate(rest):
        unit = column / max(math.sqrt(np.square(column).sum()), 1e-300)
        triangle[row, row:] = _dot(unit, rest[row:].T)
        rest[row + 1 :] -= triangle[row, row + 1 :, None] * unit
    return triangle


def _solve(moments: Doubles, z: Doubles, weights: Doubles) -> Doubles | None:
    """Newton's method with a line search. Gives the exponent's coefficients, from the 0th."""
    degree = len(moments) - 1
    # Hermite polynomials are far less alike than powers are.
    basis = np.zeros((degree, degree + 1))
    for row in range(degree):
        basis[row, : row + 2] = hermite_e.herme2poly(np.eye(degree + 1)[row + 1])
    features = np.einsum("pj,ij->pi", polynomial.polyvander(z, degree), basis) - basis @ moments
    multipliers = np.zeros(degree)
    multipliers[1:2] = -0.5
    if not np.isfinite(features).all():
        return None
    chances, value = _chances(_dot(multipliers, features.T), weights)
    for _ in range(_MOST_STEPS):
        checkpoint()
        gradient = _dot(chances, features)
        if (np.abs(gradient) <= _SOLVED * _dot(chances, np.abs(features))).all():
            break
        spread = (features - gradient) * np.sqrt(chances)[:, None]
        sizes = np.sqrt(np.square(spread).sum(axis=0))
        if not (np.isfinite(sizes) & (sizes > 0)).all():
            return None
        inverse = np.linalg.pinv(_triangle(spread / sizes))
        step = -(inverse @ (inverse.T @ (gradient / sizes))) / sizes
        for length in 0.5 ** np.arange(60):
            tried, lower = _chances(_dot(multipliers + length * step, features.T), weights)
            if lower <= value + 1e-4 * length * (gradient @ step) + 1e-14 * (1 + abs(value)):
                multipliers, chances, value = multipliers + length * step, tried, lower
                break
        else:
            break
    exponent: Doubles = multipliers @ basis
    return exponent


def _at(z: Doubles, exponent: Doubles) -> Doubles:
    return np.asarray(polynomial.polyval(z, exponent), np.float64)


def _meets(moments: Doubles, z: Doubles, chances: Doubles) -> bool:
    held = chances > 0
    powers = np.asarray(polynomial.polyvander(z[held], len(moments) - 1), np.float64)
    misses = np.abs(_dot(chances[held], powers) - moments)
    return bool((misses <= MATCH * _dot(chances[held], np.abs(powers))).all())


def _verified(
    problem: _Problem, exponent: Doubles, z: Doubles, weights: Doubles
) -> FromDensity | None:
    """The distribution, if on the whole support, and by another quadrature, it has every moment."""
    if not _meets(problem.moments, z, _chances(_at(z, exponent), weights)[0]):
        return None
    centre, unit = problem.centre, problem.unit
    turns = polynomial.polyroots(polynomial.polyder(exponent))
    points = tuple((centre + unit * turns[np.isreal(turns)].real).tolist())

    def log_density(x: Doubles) -> Doubles:
        return _at(np.clip((x - centre) / unit, -1e300, 1e300), exponent)

    try:
        dist = FromDensity(Search(log_density, problem.support, (*points, centre)))
    except InvalidRequestError:
        return None
    x, chances = weighted_points(dist.mass)
    if not _meets(problem.moments, (x.ravel() - centre) / unit, chances.ravel()):
        return None
    shape = {"centre": centre, "unit": unit, "coefficients": [0.0, *exponent[1:].tolist()]}
    dist.details = {**dist.details, "exponent": shape}
    return dist
