"""Student's t distribution."""

import math
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from pydantic import Field
from scipy import special, stats

from app.engine.bases.scipy_backed import ScipyContinuous
from app.engine.catalogue.fits import (
    LOCATION,
    POSITIVE,
    LocationScaleFamily,
    Parameter,
    Start,
    fit,
    mean_and_sd,
    median_and_spread,
)
from app.engine.catalogue.registry import distribution, method
from app.engine.catalogue.sampler import Sampler
from app.engine.catalogue.spellings import spell
from app.engine.core.arrays import Array, Doubles
from app.engine.core.distribution import list_length
from app.engine.core.numbers import PerVariate, PositiveOrInfinite, smallest
from app.engine.core.parameters import LocationScale
from app.engine.distributions.continuous.gamma import (
    MARSAGLIA_TSANG,
    half_of,
    marsaglia_tsang_trials,
    two_parts,
)
from app.engine.distributions.continuous.normal import ZIGGURAT_TRIALS
from app.engine.generators.lanes import Lanes
from app.engine.kernels.gamma import STUDENT_T, shape_rows
from app.engine.methods.classical import (
    centred,
    rejection_cost,
    rejection_sampler,
    squeezed_trial,
)
from app.engine.methods.compiled import kernel_sampler
from app.engine.methods.rejection import Trial
from app.engine.numerics.log_masses import log_beta

# From e^50 out, with df below 1e20, df / x^2 is lost to rounding.
_LOG_FAR, _LIGHT = 50.0, 1e20


class StudentT(ScipyContinuous):
    quantile_is_costly = True

    def __init__(self, df: PerVariate, loc: PerVariate = 0.0, scale: PerVariate = 1.0) -> None:
        self.listed = list_length(df, loc, scale)
        self.df, self.loc, self.scale = df, loc, scale

    def freeze(self) -> Any:
        return stats.t(self.df, self.loc, self.scale)

    @np.errstate(all="ignore")
    def _call(self, name: str, x: Array, at_a_point: Callable[[Any], Any]) -> Array:
        """SciPy squares x, which overflows; that far out the tail is exactly a power."""
        values, df = super()._call(name, x, at_a_point), np.maximum(self.df, 1e-300)
        log_factor = (df / 2 - 1) * np.log(df) - special.betaln(df / 2, 0.5)
        if name in ("ppf", "isf"):
            log_size = (log_factor - np.log(np.minimum(x, 1 - x))) / df
            size = np.copysign(np.exp(log_size + np.log(self.scale)), x - 0.5)
            far = self.loc + (size if name == "ppf" else -size)
            return np.where((log_size > _LOG_FAR) & (x != 0.5) & (df < _LIGHT), far, values)
        log_size = np.log(np.abs(x - self.loc)) - np.log(self.scale)
        logs = log_factor - df * log_size
        if name.endswith("pdf"):
            logs = logs + np.log(df) - log_size - np.log(self.scale)
        else:
            logs = np.where((x > self.loc) == (name == "sf"), logs, np.log1p(-np.exp(logs)))
        far = logs if name == "logpdf" else np.exp(logs)
        return np.where((log_size > _LOG_FAR) & (df < _LIGHT), far, values)

    def default_method(self) -> str:
        return "normal_over_chi"


class StudentTParams(LocationScale):
    df: PositiveOrInfinite = Field(
        description="The degrees of freedom; any positive number. `inf` gives the normal."
    )


@distribution("t", example={"df": 3}, quick=True)
@distribution("student_t", example={"df": 5}, aliases=["students_t"], quick=True)
def student_t(params: StudentTParams) -> StudentT:
    """Student's t: a bell whose tails are heavier for fewer degrees of freedom, `df`."""
    return StudentT(params.df, params.loc, params.scale)


@method(
    "normal_over_chi",
    source=f"Devroye 1986, IX.5; {MARSAGLIA_TSANG}",
    cost="1 normal and 1 gamma variate",
    takes_lists=True,
    quick=True,
)
def normal_over_chi(dist: StudentT) -> Sampler:
    """A normal over the root of a chi-squared variate divided by df."""
    shape = half_of(dist.df)
    return kernel_sampler(
        STUDENT_T,
        *(dist.loc, dist.scale, *shape_rows(shape)),
        nanoseconds=7.0,
        expected=two_parts(ZIGGURAT_TRIALS, marsaglia_tsang_trials(shape)),
    )


@method(
    "kinderman_monahan_ramage",
    source="Kinderman, Monahan and Ramage 1977",
    cost="4 / (sqrt(df) B(df / 2, 1 / 2)) trials, under 1.6; half as many density evaluations",
    valid="df at least 1",
    objection=lambda dist: None if smallest(dist.df) >= 1 else "it needs df of at least 1",
    takes_lists=True,
    quick=True,
)
def kinderman_monahan_ramage(dist: StudentT) -> Sampler:
    """Rejection from min(1, 1 / x^2), with a quick acceptance under 1 - |x| / 2."""
    peak = special.poch(dist.df / 2, 0.5) / np.sqrt(dist.df) / math.sqrt(math.pi)

    def trial(lanes: Lanes) -> Trial:
        df = lanes.own(dist.df)
        top, bottom, u = lanes.uniforms(3)
        x = centred(top) / bottom
        height = u / np.maximum(1, x * x)
        density = np.exp(-(df + 1) / 2 * np.log1p(x * x / df))
        return squeezed_trial(x, height <= 1 - np.abs(x) / 2, height <= density)

    def curves(z: Doubles) -> dict[str, Doubles]:
        return {
            "envelope": peak / np.maximum(1, z * z),
            "squeeze": peak * np.maximum(1 - np.abs(z) / 2, 0),
        }

    expected = rejection_cost(4 * peak, 3, 2 * peak)
    return rejection_sampler(dist.loc, dist.scale, trial, expected, None if dist.listed else curves)


spell(
    "student_t",
    "t",
    order="df loc scale",
    aliases={"loc": "mu mean", "scale": "sigma"},
    relatives=("nct",),
)


@fit("student_t", "t")
class StudentTFit(LocationScaleFamily):
    parameters: ClassVar = {
        "df": Parameter("positive", limit="normal"),
        "loc": LOCATION,
        "scale": POSITIVE,
    }

    def starts(self, x: Doubles) -> list[Start]:
        median, spread = median_and_spread(x)
        return [(10, *mean_and_sd(x)), (4, median, 1.3 * spread), (1, median, spread)]

    def standard_logpdf(self, z: Doubles, df: Any) -> Any:
        return -(df + 1) / 2 * np.log1p(z * z / df) - (log_beta(df / 2, 0.5) + np.log(df) / 2)

    def standard_logcdf(self, z: Doubles, df: Any) -> Any:
        return np.log(special.stdtr(df, z))
