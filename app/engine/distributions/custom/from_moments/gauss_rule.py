"""The fewest points that have given moments: the Gauss rule (Golub and Welsch 1969).

Finding it also settles whether any distribution has those moments. The recurrence is worked out in
exact fractions, because in doubles it loses about a digit for each moment.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from app.engine.core.arrays import Doubles
from app.engine.core.budget import checkpoint
from app.engine.core.errors import InvalidRequestError

# How far rounding may have moved a moment, relative to the sum of its terms' sizes.
_ROUNDING = 1e-13
_MATCH = 1e-9
_ZERO = Fraction()


@dataclass(frozen=True)
class Rule:
    points: Doubles
    weights: Doubles
    # Whether no other distribution has these moments.
    only: bool


def about(moments: Sequence[Fraction], centre: Fraction, unit: Fraction) -> list[Fraction]:
    """The moments of (X - centre) / unit from those of X, both from the 0th."""
    return [
        sum((math.comb(n, j) * moments[j] * (-centre) ** (n - j) for j in range(n + 1)), _ZERO)
        / unit**n
        for n in range(len(moments))
    ]


def _impossible(reason: str) -> InvalidRequestError:
    return InvalidRequestError(
        f"No distribution has these moments: {reason}. They are raw moments, E[X], E[X^2] and so "
        "on, and not central ones: check them, and the 'support'."
    )


def gauss_rule(given: Sequence[float], support: tuple[float, float]) -> Rule:
    """`given` starts with the mean."""
    try:
        rule = _checked_rule(given, support)
    except OverflowError:
        rule = None
    if rule is None or not _matches(rule, given, _MATCH):
        raise InvalidRequestError(
            "A distribution with these moments would need points or weights that doubles can't "
            "hold. Check them, or give fewer."
        )
    return rule


def _checked_rule(given: Sequence[float], support: tuple[float, float]) -> Rule:
    moments = [Fraction(1), *map(Fraction, given)]
    centres, spreads, failed = _recurrence(moments)
    rule = _rule(centres, spreads[: len(centres) - 1])
    if failed is not None and not _matches(rule, given, _ROUNDING):
        order, least = failed
        if least is None:
            reason = (
                f"the first {order} fix the distribution, as one on {order // 2} or "
                "fewer points, and "
            )
            raise _impossible(reason + "the later ones are not its own")
        raise _impossible(f"given those before it, moment {order} must be at least {least:.12g}")
    slack = 1e-12 * np.abs(rule.points).max()
    low, high = support
    if rule.points[0] < low - slack or rule.points[-1] > high + slack:
        worst = rule.points[0] if rule.points[0] < low - slack else rule.points[-1]
        raise _impossible(f"they need some mass as far out as {worst:.9g}, outside the support")
    pinned = bool((np.abs(rule.points[[0, -1]] - support) <= slack).any())
    if failed is None and len(given) % 2 == 0:
        rule = _with_a_free_point(centres, spreads, support, pinned)
    only = failed is not None or pinned or rule.only
    return Rule(rule.points.clip(low, high), rule.weights, only)


def _recurrence(
    moments: list[Fraction],
) -> tuple[list[Fraction], list[Fraction], tuple[int, float | None] | None]:
    """Chebyshev's algorithm for p[k+1] = (x - centres[k]) p[k] - spreads[k-1] p[k-1].

    It stops at an even moment that is at or below its least value, and gives its order, with that
    value if the moment is below it.
    """

    def mean(polynomial: list[Fraction], shift: int) -> Fraction:
        return sum((c * moments[j + shift] for j, c in enumerate(polynomial)), _ZERO)

    centres: list[Fraction] = [moments[1]]
    spreads: list[Fraction] = []
    before, now, norm = [Fraction(1)], [-moments[1], Fraction(1)], Fraction(1)
    for k in range(1, (len(moments) + 1) // 2):
        checkpoint()
        square = mean(now, k)
        sizes = (abs(a * b * moments[i + j]) for i, a in enumerate(now) for j, b in enumerate(now))
        rounding = sum(sizes, _ZERO) * Fraction(2.0**-51)
        if square <= rounding:
            least = float(moments[2 * k] - square) if square < -rounding else None
            return centres, spreads, (2 * k, least)
        spreads.append(square / norm)
        if 2 * k + 1 < len(moments):
            centres.append(mean(now, k + 1) / square + now[-2])
            terms = zip([_ZERO, *now], [*now, _ZERO], [*before, _ZERO, _ZERO], strict=True)
            following = [a - centres[-1] * b - spreads[-1] * c for a, b, c in terms]
            before, now, norm = now, following, square
    return centres, spreads, None


def _rule(centres: Sequence[Fraction], spreads: Sequence[Fraction]) -> Rule:
    diagonal = [float(centre - centres[0]) for centre in centres]
    beside = np.sqrt([float(spread) for spread in spreads])
    points, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(beside, -1))
    return Rule(points + float(centres[0]), vectors[0] ** 2, False)


def _matches(rule: Rule, given: Sequence[float], tolerance: float) -> bool:
    powers = rule.points ** np.arange(1, len(given) + 1)[:, None]
    misses = np.abs((powers * rule.weights).sum(axis=1) - given)
    return bool((misses <= tolerance * (np.abs(powers) * rule.weights).sum(axis=1)).all())


def _with_a_free_point(
    centres: list[Fraction], spreads: list[Fraction], support: tuple[float, float], touches: bool
) -> Rule:
    """An even number of moments leaves the last centre free: the mean, if the support allows."""

    def putting_a_point_at(end: float) -> Fraction | float:
        if math.isinf(end):
            return end
        ratio = Fraction(end) - centres[0]
        for centre, spread in zip(centres[1:], spreads, strict=False):
            ratio = Fraction(end) - centre - spread / ratio
        return Fraction(end) - spreads[-1] / ratio

    order = 2 * len(spreads)
    if touches:
        raise _impossible(
            f"the first {order - 1} fix the distribution, and moment {order} is not its own"
        )
    least, most = map(putting_a_point_at, support)
    width = support[1] - support[0]
    if least > most and least - most > _MATCH * width:
        raise _impossible(f"moment {order} is too large for a distribution on this support")
    chosen = Fraction(min(max(centres[0], least), most))
    only = width < math.inf and most - least <= _MATCH * width
    return replace(_rule([*centres, chosen], spreads), only=only)
