"""The spectral test of a congruential generator (Coveyou and MacPherson 1967).

Tuples of successive outputs lie on families of parallel planes. The widest family is given by the
shortest vector of the dual lattice, which is found exactly: reduction, then enumeration.
"""

import math
from collections.abc import Iterator
from fractions import Fraction

from app.diagnostics.report import Spectral
from app.engine.core.budget import checkpoint

Vector = list[int]

# Hermite's constant to the power of the dimension: the best that any lattice can do.
_HERMITE = {2: 4 / 3, 3: 2.0, 4: 4.0, 5: 8.0, 6: 64 / 3}


def spectral_test(a: int, c: int, m: int) -> list[Spectral]:
    # The steps between a seed's outputs are all multiples of this factor, which thins the lattice.
    modulus = m // math.gcd(m, a - 1, c)
    found, basis = [], [[modulus]]
    for dimension, hermite in _HERMITE.items():
        added = [-pow(a, dimension - 1, modulus), *[0] * (dimension - 2), 1]
        basis = _reduced([*([*vector, 0] for vector in basis), added])
        normal = _shortest(basis)
        length = math.sqrt(_dot(normal, normal))
        best = (math.sqrt(hermite) * modulus) ** (1 / dimension)
        found.append(
            Spectral(dimension=dimension, distance=1 / length, merit=length / best, normal=normal)
        )
    return found


def _dot(first: Vector, second: Vector) -> int:
    return sum(x * y for x, y in zip(first, second, strict=True))


def _orthogonalised(basis: list[Vector]) -> tuple[list[list[Fraction]], list[Fraction]]:
    """Gram-Schmidt: each vector's coefficients on those before it, and the squared lengths."""
    coefficients: list[list[Fraction]] = []
    squares: list[Fraction] = []
    for i, vector in enumerate(basis):
        row: list[Fraction] = []
        for j in range(i):
            shared = sum(row[k] * coefficients[j][k] * squares[k] for k in range(j))
            row.append((_dot(vector, basis[j]) - shared) / squares[j])
        coefficients.append(row)
        squares.append(
            Fraction(_dot(vector, vector)) - sum(row[k] ** 2 * squares[k] for k in range(i))
        )
    return coefficients, squares


def _reduced(basis: list[Vector]) -> list[Vector]:
    """Lenstra, Lenstra and Lovász's reduction. Each swap shrinks a positive integer, so it ends."""
    i = 1
    while i < len(basis):
        checkpoint()
        coefficients, squares = _orthogonalised(basis[: i + 1])
        row = coefficients[i]
        for j in reversed(range(i)):
            steps = round(row[j])
            basis[i] = [x - steps * y for x, y in zip(basis[i], basis[j], strict=True)]
            for k, coefficient in enumerate([*coefficients[j], Fraction(1)]):
                row[k] -= steps * coefficient
        if squares[i] >= (Fraction(3, 4) - row[i - 1] ** 2) * squares[i - 1]:
            i += 1
        else:
            basis[i - 1], basis[i] = basis[i], basis[i - 1]
            i = max(i - 1, 1)
    return basis


def _shortest(basis: list[Vector]) -> Vector:
    """Fincke and Pohst's enumeration of every vector no longer than the best of the basis."""
    coefficients, squares = _orthogonalised(basis)

    def within(room: Fraction, later: Vector) -> Iterator[Vector]:
        i = len(basis) - len(later) - 1
        if i < 0:
            yield [_dot(later, list(column)) for column in zip(*basis, strict=True)]
            return
        centre = -sum(weight * coefficients[j][i] for j, weight in enumerate(later, i + 1))
        reach = math.isqrt(math.floor(room / squares[i])) + 1
        for weight in range(math.floor(centre) - reach, math.ceil(centre) + reach + 1):
            left = room - (weight - centre) ** 2 * squares[i]
            if left >= 0:
                yield from within(left, [weight, *later])

    bound = Fraction(min(_dot(vector, vector) for vector in basis))
    # Of a vector and its negative, the one that begins with a positive number.
    return max(filter(any, within(bound, [])), key=lambda vector: (-_dot(vector, vector), vector))
