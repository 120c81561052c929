"""Order statistics of a sample from any distribution on the line, without drawing the sample."""

import math
from functools import cached_property
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy import special, stats

from app.engine.bases.finite import Finite
from app.engine.bases.quantile_search import searched_quantile
from app.engine.bases.tabulated import quantile_at_tail
from app.engine.catalogue.nesting import magnified_warnings, on_the_line, one_part, total_error
from app.engine.catalogue.registry import distribution, method
from app.engine.catalogue.sampler import Expected, Sampler
from app.engine.catalogue.spec import NestedDistribution
from app.engine.core.arrays import LARGEST_INTEGER, LARGEST_SAFE_INTEGER, Array, Doubles, Flags
from app.engine.core.batches import in_batches, in_pieces
from app.engine.core.distribution import (
    SMALLEST_TRUSTED_TAIL,
    Continuous,
    Discrete,
    Distribution,
    MassTable,
    Univariate,
)
from app.engine.core.errors import InvalidRequestError, located
from app.engine.core.fields import Fields
from app.engine.core.numbers import Number
from app.engine.core.tail_integrals import log_tail_integral
from app.engine.core.vectors import Transform, VectorDistribution, check_length
from app.engine.generators.lanes import Lanes
from app.engine.methods.by_inversion import check_inverted, tails_of
from app.engine.methods.inversion import Inverse, inverse_of
from app.engine.methods.table_lookup import too_long_for_a_table
from app.engine.methods.vector_variates import (
    as_variates,
    draw_gammas,
    exponential_quantiles,
    normal_quantiles,
)
from app.engine.numerics.beta_tails import LARGE_SHAPE, beta_cdf, large_beta_at

_MASS_LEFT_OUT = 2.0**-66
_NEGLIGIBLE, _WORST_BLUR = 1e-11, 1e-3
_MOST_MASS_PAST_INT64 = 1e-9
# A table of the sampled distribution is too coarse for a rank that magnifies its errors more than
# this.
_MOST_FOR_PIECES, _MOST_FOR_MASSES = 2.0, 1000.0


def _shares(below: Doubles, above: Doubles) -> tuple[Doubles, Flags]:
    """below / (below + above), as a tail and a side."""
    return np.minimum(below, above) / (below + above), above < below


def _log_ranks(a: float, b: float, log_below: Doubles, log_above: Doubles, less: int) -> Doubles:
    """log(u^(a - less) (1 - u)^(b - less) / B(a, b)), from the logarithms of u and 1 - u."""
    powers = [
        (shape - less) * logs if shape > less else 0.0 * np.exp(logs)
        for shape, logs in ((a, log_below), (b, log_above))
    ]
    return np.asarray(sum(powers) - special.betaln(a, b))


class OrderStatistic(Univariate):
    """The quantile of `of` at a beta(a, b) variate: a - 1 values lie below it, and b - 1 above."""

    quantile_is_fast = False

    def __init__(self, of: Univariate, size: int, rank: int) -> None:
        self.of, self.a, self.b = of, rank, size + 1 - rank
        self.dtype, self.warnings = of.dtype, of.warnings
        self.is_extreme = 1 in (self.a, self.b)
        self.function_error = self.error_from(of.function_error)

    def default_method(self) -> str:
        return "beta_inversion"

    def inverse_of_sampled(self) -> Inverse:
        return inverse_of(self.of)

    def error_from(self, error: float | None) -> float | None:
        """What an error in the cdf of `of` becomes, with the rounding of a narrow beta variate."""
        rounding = 2.0**-50 * math.sqrt(min(self.a, self.b)) + self.blur
        return total_error(
            [(self.magnification, error), (1, rounding if rounding > _NEGLIGIBLE else None)]
        )

    @cached_property
    def tail_steps(self) -> tuple[float, float]:  # type: ignore[override]
        lower, upper = self.of.tail_steps
        return lower and lower * self.magnification, upper and upper * self.magnification

    @property
    def blur(self) -> float:
        """The error from the steps in which `of` sees the tail that this rank lies in."""
        return self.tail_steps[self.a > self.b]

    def extreme_uniform(self, tail: Doubles, upper: Flags) -> tuple[Doubles, Flags]:
        """The quantile of the least or the greatest of so many uniforms."""
        is_greatest = self.b == 1
        logs = np.where(upper == is_greatest, np.log1p(-tail), np.log(tail)) / max(self.a, self.b)
        near, far = -np.expm1(logs), np.exp(logs)
        return np.minimum(near, far), (near < far) == is_greatest

    @cached_property
    def magnification(self) -> float:
        """The peak of the beta density: by this much an error in the cdf of `of` can grow."""
        few, many = sorted((self.a, self.b))
        if few == 1:
            return many
        return float(stats.beta.pdf((few - 1) / (few + many - 2), float(few), float(many)))

    @property
    def support(self) -> tuple[float, float]:
        return self.of.support

    def cdf(self, x: Array) -> Doubles:
        return beta_cdf(float(self.a), float(self.b), self.of.cdf(x), self.of.sf(x))

    def sf(self, x: Array) -> Doubles:
        return beta_cdf(float(self.b), float(self.a), self.of.sf(x), self.of.cdf(x))

    def far_log_tail(self, x: Array, upper: bool) -> Doubles:
        """A beta distribution's lower tail, as an integral over the log-odds."""
        a, b = (float(self.b), float(self.a)) if upper else (float(self.a), float(self.b))
        odds = (self.of.logcdf(x) - self.of.logsf(x)) * (-1 if upper else 1)

        def log_density(t: Doubles) -> Doubles:
            return _log_ranks(a, b, special.log_expit(t), special.log_expit(-t), 0)

        logs = log_tail_integral(log_density, np.where(np.isfinite(odds), odds, 0.0), -math.inf)
        return np.where(np.isfinite(odds), logs, odds)

    def quantile(self, p: Doubles) -> Array:
        return searched_quantile(self, p, upper=False)

    def upper_quantile(self, p: Doubles) -> Array:
        return searched_quantile(self, p, upper=True)


class ContinuousOrderStatistic(OrderStatistic, Continuous):
    of: Continuous
    tabulate_from = "cdf"

    def __init__(self, of: Continuous, size: int, rank: int) -> None:
        super().__init__(of, size, rank)
        self.atoms = of.atoms
        if of.quantile_is_fast and (self.is_extreme or min(self.a, self.b) > LARGE_SHAPE):
            self.quantile_is_fast, self.tabulate_from = True, "quantile"

    def default_method(self) -> str:
        only_tabled = not self.of.quantile_is_fast and self.of.function_error is None
        coarse = only_tabled and self.magnification > _MOST_FOR_PIECES
        return "table" if coarse else "beta_inversion"

    @property
    def landmarks(self) -> tuple[float, ...]:  # type: ignore[override]
        return (*self.of.landmarks, self.quantile(np.array([0.5])).item())

    def _closed_form(self, p: Doubles, *, upper: bool) -> Array:
        tail, beyond_half = tails_of(p)
        if self.is_extreme:
            return quantile_at_tail(self.of, *self.extreme_uniform(tail, beyond_half != upper))
        z = normal_quantiles(tail, beyond_half != upper)
        return quantile_at_tail(self.of, *_shares(*large_beta_at(float(self.a), float(self.b), z)))

    def quantile(self, p: Doubles) -> Array:
        return self._closed_form(p, upper=False) if self.quantile_is_fast else super().quantile(p)

    def upper_quantile(self, p: Doubles) -> Array:
        if self.quantile_is_fast:
            return self._closed_form(p, upper=True)
        return super().upper_quantile(p)

    def unseen_mass(self, x: Doubles) -> float:
        """The density leans on the cdf of `of`, whose error does not fall with the tail."""
        steps = np.where(self.of.cdf(x) < 0.5, *self.of.tail_steps)
        unseen = self.of.unseen_mass(x) + (self.of.function_error or 0.0) + float(steps.max())
        return self.magnification * unseen

    def pdf(self, x: Doubles) -> Doubles:
        below, above, a, b = self.of.cdf(x), self.of.sf(x), float(self.a), float(self.b)
        low = below < above
        ranks = stats.beta.pdf(np.minimum(below, above), np.where(low, a, b), np.where(low, b, a))
        return np.where(ranks == 0, 0.0, ranks * self.of.pdf(x))

    @np.errstate(all="ignore")
    def logpdf(self, x: Doubles) -> Doubles:
        logs = np.log(self.pdf(x))
        far = ~(logs > math.log(SMALLEST_TRUSTED_TAIL)) & np.isfinite(x)
        if far.any():
            tails = self.of.logcdf(x[far]), self.of.logsf(x[far])
            found = _log_ranks(float(self.a), float(self.b), *tails, 1) + self.of.logpdf(x[far])
            logs[far] = np.where(np.isnan(found), logs[far], found)
        return logs


class DiscreteOrderStatistic(OrderStatistic, Discrete):
    of: Discrete

    def default_method(self) -> str:
        searched = self.magnification > _MOST_FOR_MASSES
        return "guide_table" if searched and not too_long_for_a_table(self) else "beta_inversion"

    def inverse_of_sampled(self) -> Inverse:
        if self.magnification <= _MOST_FOR_MASSES:
            return inverse_of(self.of)

        def at_tail(tail: Doubles, upper: Flags) -> Array:
            values = np.empty(tail.shape, self.dtype)
            for side in (False, True):
                values[upper == side] = searched_quantile(self.of, tail[upper == side], upper=side)
            return values

        return Inverse(at_tail, self.of.function_error, 10_000.0)

    def _before(self, k: Array) -> Array:
        return k - 1 if self.dtype == np.int64 else np.nextafter(k, -np.inf)

    @np.errstate(all="ignore")
    def logpmf(self, k: Array) -> Doubles:
        logs = np.log(self.pmf(k))
        far = (logs < math.log(SMALLEST_TRUSTED_TAIL)) & (self.of.logpmf(k) > -np.inf)
        if far.any():
            k, before = k[far], self._before(k[far])
            lower = self.cdf(k) < 0.5
            whole = np.where(lower, self.logcdf(k), self.logsf(before))
            rest = np.where(lower, self.logcdf(before), self.logsf(k))
            logs[far] = whole + np.log(-np.expm1(rest - whole))
        return logs

    def pmf(self, k: Array) -> Doubles:
        before, below = self._before(k), self.cdf(k)
        mass = np.where(below < 0.5, below - self.cdf(before), self.sf(before) - self.sf(k))
        return np.where(self.of.pmf(k) > 0, np.maximum(mass, 0.0), 0.0)

    @cached_property
    def _run(self) -> tuple[int, int] | None:
        """The integers that hold the mass, which may lie beyond the table of `of`."""
        if isinstance(self.of, Finite) or self.dtype != np.int64:
            return None
        edge = np.array([_MASS_LEFT_OUT])
        return self.quantile(edge).item(), self.upper_quantile(edge).item() + 1

    def table_size(self) -> float:
        return self.of.table_size() if self._run is None else self._run[1] - self._run[0]

    def mass_table(self) -> MassTable:
        points = self.of.mass_table().values if self._run is None else np.arange(*self._run)
        return MassTable(points, in_pieces(self.pmf, points, 1024))


def _one_of(of: Univariate, size: int, rank: int) -> OrderStatistic:
    if isinstance(of, Continuous):
        return ContinuousOrderStatistic(of, size, rank)
    return (DiscreteOrderStatistic if isinstance(of, Discrete) else OrderStatistic)(of, size, rank)


class SortedSample(VectorDistribution):
    def __init__(self, of: Univariate, size: int) -> None:
        self.of, self.shape, self.dtype, self.warnings = of, (size,), of.dtype, of.warnings

    def default_method(self) -> str:
        return "exponential_spacings"

    def marginal(self, j: int) -> Univariate:
        return _one_of(self.of, self.length, j + 1)

    def transform(self) -> Transform:
        inverse = inverse_of(self.of)

        def at_tails(tail: Doubles, upper: Flags) -> Array:
            gaps = exponential_quantiles(tail, upper)
            below, above = np.cumsum(gaps[:-1], axis=0), np.cumsum(gaps[:0:-1], axis=0)[::-1]
            values = in_batches(
                lambda *sums: inverse.at_tail(*_shares(*sums)), below, above, dtype=self.dtype
            )
            # Rounding in the quantile function must not put neighbours out of order.
            return as_variates(np.maximum.accumulate(values, axis=0))

        return Transform(
            self.length + 1,
            at_tails,
            (40 + inverse.nanoseconds) * self.length,
            total_error([(self.length, inverse.error_bound)]),
        )


_Whole = Annotated[int, Number(minimum=1, maximum=LARGEST_SAFE_INTEGER, whole=True)]


class OrderStatisticParams(Fields):
    of: NestedDistribution = Field(description="The distribution that is sampled.")
    size: _Whole = Field(description="The size of the sample.")
    rank: _Whole | None = Field(
        None, description="1 for the least, `size` for the greatest. Absent: all, in order."
    )


@distribution("order_statistic", example={"of": "normal", "size": 100, "rank": 100})
def order_statistic(params: OrderStatisticParams) -> Distribution:
    """The value of one rank in a sorted sample, or the whole sorted sample."""
    if params.rank is None:
        check_length(params.size, "size")
    elif params.rank > params.size:
        raise InvalidRequestError(
            f"'rank' is {params.rank:,}, and 'size' is only {params.size:,}. Lower it.", "rank"
        )
    resolved = one_part(params.of, "of")
    with located("of"):
        of = on_the_line(resolved)
        check_inverted(resolved, "An order statistic")
    if of.dtype == np.int64:
        _check_fits_int64(of, params.size, params.rank)
    if params.rank is None:
        for rank in (1, params.size):
            _check_is_in_sight(_one_of(of, params.size, rank))
        return SortedSample(of, params.size)
    dist = _one_of(of, params.size, params.rank)
    _check_is_in_sight(dist)
    return dist


def _check_is_in_sight(dist: OrderStatistic) -> None:
    if not dist.blur <= _WORST_BLUR:
        raise InvalidRequestError(
            "The tail of this distribution is known too coarsely for so large a sample: a "
            f"probability would be off by {min(dist.blur, 1):.1g}. Lower 'size', or give the "
            "distribution by its density.",
            "size",
        )


def _check_fits_int64(of: Univariate, size: int, rank: int | None) -> None:
    edge = np.array([LARGEST_INTEGER])
    beyond = _one_of(of, size, rank or size).sf(edge) + _one_of(of, size, rank or 1).cdf(-edge)
    if beyond[0] > _MOST_MASS_PAST_INT64:
        raise InvalidRequestError(
            "So large a sample has values past the range of a 64-bit integer. Lower 'size'.", "size"
        )


@method(
    "beta_inversion",
    source="Devroye 1986, II.2 and V.4",
    cost="1 quantile, and 1 uniform for the least or the greatest, else 2 gamma variates",
)
def beta_inversion(dist: OrderStatistic) -> Sampler:
    """The quantile function at the same order statistic of uniforms, which is a beta variate."""
    inverse = dist.inverse_of_sampled()
    error = dist.error_from(inverse.error_bound)
    shapes = np.array([[dist.a], [dist.b]], np.float64)

    def draw(lanes: Lanes) -> Array:
        if dist.is_extreme:
            return inverse.at_tail(*dist.extreme_uniform(*tails_of(lanes.uniform())))
        return inverse.at_tail(*_shares(*draw_gammas(lanes, shapes).body))

    return Sampler(
        draw,
        Expected(uniforms=1) if dist.is_extreme else Expected(),
        error,
        25 + inverse.nanoseconds,
        warnings=magnified_warnings(error),
    )


@method(
    "exponential_spacings",
    source="Lurie and Hartley 1972; Devroye 1986, V.3",
    cost="size + 1 uniforms and size quantiles",
)
def exponential_spacings(dist: SortedSample) -> Sampler:
    """The quantile function at partial sums of exponentials, over their total. It needs no sort."""
    transform = dist.transform()
    return Sampler(
        lambda lanes: transform.at_tails(*tails_of(lanes.uniforms(transform.dimension))),
        Expected(uniforms=transform.dimension),
        transform.error_bound,
        transform.nanoseconds,
        warnings=magnified_warnings(transform.error_bound),
    )
