"""The tests of von Mises-Fisher directions: the angle from the mean, and the way of leaning."""

import math

import numpy as np
from scipy import integrate, special

from app.diagnostics.independence import check_contingency
from app.diagnostics.univariate import Examined, Examiner, examine_numbers
from app.engine.catalogue.resolve import named_distribution
from app.engine.core.arrays import Doubles
from app.engine.distributions.multivariate.sphere import Sphere
from app.engine.distributions.multivariate.vonmises_fisher import VonMisesFisher

_ROUNDING = 1e-9
# Past this, the angles are too near the rounding of the coordinates.
_GREATEST_KAPPA = 1e22
_LEAST_FOR_PAIRS = 100


def examine_directions(
    values: Doubles, dist: VonMisesFisher, examiner: Examiner
) -> Examined | None:
    findings, mu = examiner.findings, dist.mu
    findings.require("length", int((np.abs(np.square(values).sum(axis=1) - 1) > _ROUNDING).sum()))
    if dist.length == 1:
        away = named_distribution("bernoulli", p=float(special.expit(-2 * dist.kappa)))
        return examine_numbers((values @ mu < 0).astype(np.int64), away, examiner.about("reversed"))
    if dist.kappa > _GREATEST_KAPPA:
        findings.cannot_judge("At this concentration the angles are lost in rounding.")
        return None
    offsets = values - mu
    angles = 2 * np.arctan2(np.linalg.norm(offsets, axis=1), np.linalg.norm(values + mu, axis=1))
    levels = _angle_cdf(angles, dist.kappa, dist.length)
    found = examine_numbers(
        levels, named_distribution("uniform"), examiner.about("cdf of the angle")
    )
    leans = offsets - np.outer(offsets @ mu, mu)
    lengths = np.maximum(np.linalg.norm(leans, axis=1), 1e-300)
    # The two coordinates that are furthest from `mu`.
    for j in np.argsort(np.abs(mu), kind="stable")[: min(2, dist.length - 1)].tolist():
        shares = np.clip(leans[:, j] / lengths / math.sqrt(1 - mu[j] ** 2), -1, 1)
        about = examiner.about(f"lean towards item {j}")
        shares = np.where(shares < 0, -1.0, 1.0) if dist.length == 2 else shares
        lean = examine_numbers(shares, Sphere(dist.length - 1).marginal(0), about).transformed
        if lean and examiner.dependence is None and len(values) >= _LEAST_FOR_PAIRS:
            check_contingency("independence", levels, lean.uniforms, about.findings)
    return found


def _angle_cdf(angles: Doubles, kappa: float, dim: int) -> Doubles:
    """By quadrature of exp(kappa cos a) sin(a)^(dim - 2), about its mode."""
    power, reach = dim - 2, 20 / math.sqrt(kappa + dim)
    mode = math.atan2(math.sqrt(power * (power + math.hypot(power, 2 * kappa)) / 2), kappa)
    grid = np.linspace(max(mode - reach, 0), min(mode + reach, math.pi), 2**16)
    logs = special.xlogy(power, np.sin(grid)) - 2 * kappa * np.sin(grid / 2) ** 2
    levels = integrate.cumulative_trapezoid(np.exp(logs - logs.max()), initial=0)
    return np.asarray(np.interp(angles, grid, levels / levels[-1]))
