"""The Laplace distribution."""

import math
from typing import Any

import numpy as np

from app.engine.bases.standard_form import StandardForm
from app.engine.catalogue.estimates import (
    location_scale_forms,
)
from app.engine.catalogue.fits import LocationScaleFamily, Start, fit, mean_and_sd
from app.engine.catalogue.registry import distribution, method
from app.engine.catalogue.sampler import Expected, Sampler
from app.engine.catalogue.spellings import spell
from app.engine.core.arrays import Doubles
from app.engine.core.distribution import Moments
from app.engine.core.parameters import LocationScale
from app.engine.generators.lanes import Lanes
from app.engine.methods.classical import fused_quantile, quantile_sampler, standard_sampler


def _quantile(p: Any) -> Any:
    return np.copysign(np.log(2 * np.minimum(p, 1 - p)), p - 0.5)


_PLACED_QUANTILE = fused_quantile(_quantile)


class Laplace(StandardForm):
    def standard_moments(self) -> Moments:
        return Moments(0.0, 2.0, 0.0, 3.0)

    def default_method(self) -> str:
        return "inversion"

    def standard_pdf(self, z: Doubles) -> Doubles:
        return np.exp(-np.abs(z)) / 2

    def standard_logpdf(self, z: Doubles) -> Doubles:
        return -np.abs(z) - math.log(2)

    def standard_tail(self, z: Doubles, upper: bool) -> Doubles:
        beyond = self.standard_pdf(z)
        return np.where((z > 0) == upper, beyond, 1 - beyond)

    def standard_quantile(self, p: Doubles, upper: bool) -> Doubles:
        return np.asarray(-_quantile(p) if upper else _quantile(p))


@distribution("laplace", example={"loc": 0, "scale": 1}, aliases=["double_exponential"], quick=True)
def laplace(params: LocationScale) -> Laplace:
    """A sharp peak between two exponential tails, with density proportional to exp(-|x|)."""
    return Laplace(params.loc, params.scale)


@method("inversion", source="Devroye 1986, II.2", cost="1 uniform", takes_lists=True, quick=True)
def inversion(dist: Laplace) -> Sampler:
    """The logarithm of twice the nearer tail of a uniform, with the sign of its side."""
    return quantile_sampler(dist, _PLACED_QUANTILE)


def _signed_exponential(lanes: Lanes) -> Doubles:
    side, u = lanes.uniforms(2)
    return np.asarray(np.copysign(np.log(u), side - 0.5))


@method("composition", source="Devroye 1986, II.4", cost="2 uniforms", takes_lists=True, quick=True)
def composition(dist: Laplace) -> Sampler:
    """An even mixture of an exponential and its mirror image."""
    return standard_sampler(
        dist.loc, dist.scale, _signed_exponential, Expected(uniforms=2), nanoseconds=10.0
    )


spell(
    "laplace",
    order="loc scale",
    aliases={"loc": "mu", "scale": "b sigma theta"},
    forms=location_scale_forms(_quantile, (0.0, math.sqrt(2))),
)


@fit("laplace")
class LaplaceFit(LocationScaleFamily):
    default_from = 50

    def closed_form(self, x: Doubles) -> dict[str, Doubles]:
        return {"loc": np.median(x, axis=1)}

    def starts(self, x: Doubles) -> list[Start]:
        median = float(np.median(x))
        return [(median, mean_and_sd(np.abs(x - median))[0])]

    def standard_logpdf(self, z: Doubles) -> Any:
        return -np.abs(z) - math.log(2)

    def standard_logcdf(self, z: Doubles) -> Any:
        return np.where(z < 0, z - math.log(2), np.log1p(-np.exp(-z) / 2))
