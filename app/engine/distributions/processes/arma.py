"""The stationary autoregressive moving-average series.

It is a moving sum of a pure autoregression. That one starts stationary by the recursion of Durbin
and Levinson, run backwards, which also tells whether a stationary series exists.
"""

from decimal import Decimal, localcontext
from typing import Annotated, Any, TypeAlias

import numpy as np
from pydantic import Field, PlainValidator

from app.engine.catalogue.registry import distribution, method
from app.engine.catalogue.sampler import Sampler
from app.engine.catalogue.spellings import spell
from app.engine.core.arrays import Doubles
from app.engine.core.budget import checkpoint, slow_work_ahead
from app.engine.core.distribution import Univariate, list_length
from app.engine.core.errors import InvalidRequestError
from app.engine.core.fields import Fields
from app.engine.core.numbers import NonNegative, Number, Real
from app.engine.core.vectors import Transform, VectorDistribution, check_length
from app.engine.distributions.processes.gaussian_paths import (
    bridged_normals,
    normal_or_point,
    step_normals,
)
from app.engine.distributions.processes.time_grid import (
    STEPS_ALIASES,
    Steps,
    by_path,
    check_moderate,
)
from app.engine.generators.lanes import Lanes
from app.engine.kernels.paths import arma_steps

_MOST_LAGS, _MOST_LAGS_AT_ONCE = 1000, 8
_DIGITS = 80
# Nearer than this to a unit root, the coefficients' own rounding decides which side they are on.
_LEAST_GAP = Decimal("1e-14")
# Past this ratio of variances, the noise would be lost in rounding the values.
_LARGEST_GAIN = Decimal("1e22")
_LARGEST_PLAIN_SPREAD = 100
_POLYNOMIAL_HINT = (
    " If they are a lag polynomial, as statsmodels takes it, leave out the leading 1 and turn the "
    "other signs."
)
_COEFFICIENTS = Number(minimum=-1e100, maximum=1e100, form="either")


def _lags(value: Any) -> Doubles:
    if isinstance(value, list) and not value:
        return np.empty(0)
    found = np.array(_COEFFICIENTS.check(value), np.float64, ndmin=1)
    if len(found) > _MOST_LAGS:
        raise ValueError(f"must have at most {_MOST_LAGS:,} coefficients")
    return found


Lags: TypeAlias = Annotated[
    Doubles, PlainValidator(_lags, json_schema_input_type=list[float] | float)
]


def _predictors(ar: Doubles) -> tuple[Doubles, Doubles]:
    """For each k up to the order: the best weights of k values before, and the sd that is left."""
    order = len(ar)
    if order > _MOST_LAGS_AT_ONCE:
        slow_work_ahead()
    predictors, spreads = np.zeros((order + 1, order)), np.ones(order + 1)
    with localcontext(prec=_DIGITS):
        weights, variance = [Decimal(each) for each in ar.tolist()], Decimal(1)
        for known in range(order, 0, -1):
            checkpoint()
            predictors[known, :known] = weights
            *rest, partial = weights
            left = 1 - partial * partial
            if left < _LEAST_GAP or variance > _LARGEST_GAIN * left:
                raise _not_stationary(ar, is_clear=left < _LEAST_GAP)
            variance /= left
            spreads[known - 1] = variance.sqrt()
            weights = [(a + partial * b) / left for a, b in zip(rest, rest[::-1], strict=True)]
    return predictors, spreads


def predictors_by_row(ar: Doubles) -> tuple[Doubles, Doubles]:
    """`_predictors` for each row. Doubles serve for those that are well inside the unit circle."""
    rows, order = ar.shape
    predictors, spreads = np.zeros((rows, order + 1, order)), np.ones((rows, order + 1))
    weights, is_plain = ar, np.ones(rows, np.bool_)
    for known in range(order, 0, -1):
        checkpoint()
        predictors[:, known, :known] = weights
        rest, partial = weights[:, :-1], weights[:, -1:]
        left = (1 - partial) * (1 + partial)
        spreads[:, known - 1] = spreads[:, known] / np.sqrt(left[:, 0])
        is_plain &= spreads[:, known - 1] < _LARGEST_PLAIN_SPREAD
        weights = (rest + partial * rest[:, ::-1]) / left
    for row in np.flatnonzero(~is_plain):
        predictors[row], spreads[row] = _predictors(ar[row])
    return predictors, spreads


def standard_series(
    normals: Doubles, predictors: Doubles, spreads: Doubles, ma: Doubles
) -> Doubles:
    """Of mean 0, from noise of sd 1. The coefficients are for all paths, or for each."""
    out = np.empty((len(normals), normals.shape[1] - ma.shape[1]))
    arma_steps(normals, predictors, spreads, ma, out)
    return out


def _not_stationary(ar: Doubles, *, is_clear: bool) -> InvalidRequestError:
    is_polynomial = len(ar) > 1 and bool(ar[0] == 1)
    return InvalidRequestError(
        f"These coefficients are {'not' if is_clear else 'too nearly not'} stationary: every root "
        "of 1 - ar[0] z - ar[1] z^2 - ... must be outside the unit circle. Make them smaller, or "
        "use brownian_motion for a random walk." + _POLYNOMIAL_HINT * is_polynomial,
        "ar",
    )


class ArmaParams(Fields):
    ar: Lags = Field(
        [], validate_default=True, description="The weights of the values 1, 2, ... steps before."
    )
    ma: Lags = Field(
        [], validate_default=True, description="The weights of the noise 1, 2, ... steps before."
    )
    steps: Steps = Field(description="The number of values.")
    sd: NonNegative = Field(1.0, description="The sd of the noise, not of the values.")
    mean: Real = Field(0.0, description="The mean of the values.")


class Arma(VectorDistribution):
    def __init__(self, params: ArmaParams) -> None:
        self.ar, self.ma, self.sd, self.mean = params.ar, params.ma, params.sd, params.mean
        self.shape, self.listed = (params.steps,), list_length(params.sd, params.mean)
        self.normals = params.steps + len(self.ma)
        self.predictors, self.spreads = _predictors(self.ar)
        self.nanoseconds = 25 + self.normals * (5.0 + len(self.ar) + len(self.ma) / 2)
        check_moderate(self.mean, self.sd * self.spreads[0] * (1 + np.abs(self.ma).sum()))

    def default_method(self) -> str:
        return "stationary_recursion"

    def _standard(self, normals: Doubles) -> Doubles:
        return standard_series(normals, self.predictors[None], self.spreads[None], self.ma[None])

    def from_normals(self, normals: Doubles, lanes: Lanes | None = None) -> Doubles:
        out = self._standard(normals)
        sd, mean = (by_path(x if lanes is None else lanes.own(x)) for x in (self.sd, self.mean))
        if (sd != 1).any():
            out *= sd
        if mean.any():
            out += mean
        return out

    def marginal(self, j: int) -> Univariate | None:
        if self.listed:
            return None
        gain = np.linalg.norm(self._standard(np.eye(len(self.ma) + 1)))
        return normal_or_point(float(self.mean), float(self.sd * gain))

    def transform(self) -> Transform:
        return Transform(
            self.normals,
            lambda tail, upper: self.from_normals(bridged_normals(tail, upper)),
            self.nanoseconds + 45 * self.normals,
        )


@distribution("arma", example={"ar": [0.7], "ma": [0.3], "steps": 5}, quick=True)
def arma(params: ArmaParams) -> Arma:
    """A series x[t] = ar[0] x[t-1] + ... + e[t] + ma[0] e[t-1] + ..., with normal noise e. It is
    stationary from its first value.
    """
    check_length(params.steps, "steps")
    dist = Arma(params)
    if len(params.ma) > 1 and params.ma[0] == 1:
        dist.warnings = (
            "'ma' starts with 1, which is taken as the weight of the noise one step before. If it "
            "is a lag polynomial, as statsmodels takes it, leave out the leading 1.",
        )
    elif len(params.ar) > 1 and params.ar[0] == 1 and list(params.ma) == [1]:
        dist.warnings = (
            "'ar' and 'ma' start with 1, which is taken as the weight of one step before. If they "
            "are lag polynomials, as statsmodels takes them, leave out each leading 1 and change "
            "the signs in 'ar'.",
        )
    return dist


spell(
    "arma",
    order="ar ma steps sd",
    aliases={"ar": "phi", "ma": "theta", "steps": f"{STEPS_ALIASES} nsample", "sd": "sigma scale"},
)


@method(
    "stationary_recursion",
    source="Durbin 1960; Brockwell and Davis 1991, 5.2",
    cost="1 normal a step, and 1 for each weight in `ma`",
    takes_lists=True,
    quick=True,
)
def stationary_recursion(dist: Arma) -> Sampler:
    """The first values from their stationary distribution, and the rest by the recursion."""
    return Sampler(
        lambda lanes: dist.from_normals(step_normals(lanes, dist.normals), lanes),
        nanoseconds=dist.nanoseconds,
    )
