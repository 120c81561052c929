"""Distributions on [0, 1] whose density is a polynomial.

Sums of powers cancel badly, so the coefficients are turned, in exact arithmetic, into those of
Bernstein's basis. In that basis both tails keep their digits.
"""

import itertools
import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from numpy.polynomial.polynomial import polyval
from pydantic import Field

from app.engine.bases.quantile_search import searched_quantile
from app.engine.catalogue.registry import distribution, method
from app.engine.catalogue.sampler import Expected, Sampler
from app.engine.core.arrays import Doubles
from app.engine.core.distribution import Continuous, Moments
from app.engine.core.errors import InvalidRequestError, LimitError
from app.engine.core.fields import Fields
from app.engine.core.numbers import RealList
from app.engine.generators.lanes import Lanes

MOST_COEFFICIENTS = 256
# Coefficients such as 0.1 are rounded, so a density that touches 0 may dip under it by this share
# of the size of its terms; but never by more than the second figure.
_ROUNDING, _DEEPEST_DIP = 2.0**-51, 1e-10
# Past this size of terms, against an area of 1, their sum has too few digits left.
_LARGEST_TERM = 1e7
_FIRST_GRID = np.sin(np.linspace(0, math.pi / 2, 16 * MOST_COEFFICIENTS + 1)) ** 2
_ZOOM, _ZOOMS = np.linspace(0, 1, 17), 8


class _Bernstein:
    """The sum of b(k) C(n, k) x^k (1 - x)^(n - k)."""

    def __init__(self, coefficients: Sequence[Fraction]) -> None:
        n = len(coefficients) - 1
        self._terms = [float(b * math.comb(n, k)) for k, b in enumerate(coefficients)]

    def __call__(self, x: Doubles) -> Doubles:
        x = np.clip(x, 0.0, 1.0)
        total, power, rest = np.zeros_like(x), np.ones_like(x), 1 - x
        for term in self._terms:
            total, power = total * rest + term * power, power * x
        return total


def _in_bernstein_basis(coefficients: Sequence[Fraction]) -> list[Fraction]:
    # Over one denominator, so that Pascal's rule adds plain integers.
    common = math.lcm(*(c.denominator for c in coefficients))
    terms: list[int] = []
    for c in coefficients:
        terms = [a + b for a, b in zip([*terms, int(c * common)], [0, *terms], strict=True)]
    n = len(terms) - 1
    return [Fraction(term, common * math.comb(n, k)) for k, term in enumerate(terms)]


class Polynomial(Continuous):
    quantile_is_fast = False
    tabulate_from = "cdf"
    landmarks = (0.5,)

    def __init__(self, coefficients: Doubles) -> None:
        given = [Fraction(c) for c in np.trim_zeros(coefficients, "b").tolist()]
        area = sum(c / (power + 1) for power, c in enumerate(given))
        if area <= 0:
            raise InvalidRequestError(
                "The polynomial's area on [0, 1] is not positive, so it is no density. Check the "
                "signs and the order of the coefficients: the constant comes first.",
                "coefficients",
            )
        self.coefficients = [c / area for c in given]
        heights = _in_bernstein_basis(self.coefficients)
        if max(map(abs, heights)) > _LARGEST_TERM * len(heights):
            raise InvalidRequestError(
                "The polynomial's terms cancel so nearly that doubles can't hold its values. Give "
                "it in factors, as a formula for 'from_pdf'.",
                "coefficients",
            )
        self._pdf = _Bernstein(heights)
        below = [Fraction(0), *itertools.accumulate(b / len(heights) for b in heights)]
        self._cdf, self._sf = _Bernstein(below), _Bernstein([1 - b for b in below])
        if min(heights) < 0:
            self._check_sign()

    def _check_sign(self) -> None:
        """Follow each dip of the density on a fine grid to its bottom."""
        y = np.pad(self._pdf(_FIRST_GRID), 1, constant_values=np.inf)
        dips = np.flatnonzero((y[1:-1] < y[:-2]) & (y[1:-1] <= y[2:]))
        x = np.pad(_FIRST_GRID, 1, mode="edge")
        bottoms, low, high = _FIRST_GRID[dips], x[dips], x[dips + 2]
        for _ in range(_ZOOMS):
            points = low[:, None] + (high - low)[:, None] * _ZOOM
            bottoms = points[np.arange(len(dips)), self._pdf(points).argmin(axis=1)]
            reach = (high - low) * _ZOOM[1]
            low, high = np.maximum(bottoms - reach, 0), np.minimum(bottoms + reach, 1)
        sizes = polyval(bottoms, [abs(float(c)) for c in self.coefficients])
        negative = bottoms[self._pdf(bottoms) < -np.minimum(_ROUNDING * sizes, _DEEPEST_DIP)]
        if len(negative):
            raise InvalidRequestError(
                f"The polynomial is negative at x = {negative[0]:.6g}, so it is no density on "
                "[0, 1]. Check the coefficients: the constant comes first.",
                "coefficients",
            )

    def default_method(self) -> str:
        return "table"

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, 1.0

    def pdf(self, x: Doubles) -> Doubles:
        return np.where((x >= 0) & (x <= 1), np.maximum(self._pdf(x), 0), 0.0)

    def cdf(self, x: Doubles) -> Doubles:
        return np.clip(self._cdf(x), 0, 1)

    def sf(self, x: Doubles) -> Doubles:
        return np.clip(self._sf(x), 0, 1)

    def quantile(self, p: Doubles) -> Doubles:
        return searched_quantile(self, p, upper=False)

    def upper_quantile(self, p: Doubles) -> Doubles:
        return searched_quantile(self, p, upper=True)

    def moments(self) -> Moments:
        raw = [sum(c / (i + k + 1) for i, c in enumerate(self.coefficients)) for k in range(5)]
        second, third, fourth = (
            float(sum(math.comb(n, k) * raw[k] * (-raw[1]) ** (n - k) for k in range(n + 1)))
            for n in (2, 3, 4)
        )
        return Moments(float(raw[1]), second, third / second**1.5, fourth / second**2 - 3)


class PolynomialParams(Fields):
    coefficients: RealList = Field(description="Of 1, x, x^2, ... in that order, on any scale.")


@distribution("polynomial", example={"coefficients": [1, 2, -1]})
def polynomial(params: PolynomialParams) -> Polynomial:
    """Density proportional to a polynomial on [0, 1]."""
    if len(params.coefficients) > MOST_COEFFICIENTS:
        raise LimitError(
            f"A polynomial has at most {MOST_COEFFICIENTS} coefficients. Give a longer one as a "
            "formula for 'from_pdf'.",
            "coefficients",
        )
    return Polynomial(params.coefficients)


def _flat_weight(dist: Polynomial) -> float:
    constant, *others = dist.coefficients
    return float(constant + sum(c for c in others if c < 0))


def _objection(dist: Polynomial) -> str | None:
    if _flat_weight(dist) >= -min(_ROUNDING * abs(dist.coefficients[0]), _DEEPEST_DIP):
        return None
    return "its negative coefficients outweigh the constant"


@method(
    "ahrens_dieter",
    source="Ahrens and Dieter 1974",
    cost="2 or 3 uniforms, with no rejection",
    valid="a constant that is at least the sum of the negative coefficients' sizes",
    objection=_objection,
    quick=True,
)
def ahrens_dieter(dist: Polynomial) -> Sampler:
    """A mixture of x^i for each positive coefficient, and of 1 - x^i for each negative one."""
    coefficients = np.array(dist.coefficients, np.float64)
    powers = np.arange(len(coefficients))
    falling = (coefficients < 0) & (powers > 0)
    weights = np.where(falling, -powers, 1) * coefficients / (powers + 1)
    weights[0] = max(_flat_weight(dist), 0.0)
    ends = np.cumsum(weights)
    ends /= ends[-1]

    def draw(lanes: Lanes) -> Doubles:
        pick, u = lanes.uniforms(2)
        power = np.searchsorted(ends, pick)
        values: Doubles = np.exp(np.log(u) / (power + 1))
        values[falling[power]] *= lanes.take(falling[power]).uniform()
        return values

    uniforms = 2 + float(weights[falling].sum())
    return Sampler(draw, Expected(uniforms=uniforms), nanoseconds=40.0, finite=True)
