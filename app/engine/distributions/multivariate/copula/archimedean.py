"""The copulas of Clayton, Gumbel and Frank.

Given a frailty that they share, a variate's items are independent (Marshall and Olkin 1988).
"""

import math
from abc import ABC, abstractmethod

import numpy as np
from scipy import optimize, special

from app.engine.core.arrays import Doubles, Flags
from app.engine.core.errors import InvalidRequestError
from app.engine.core.numbers import AS_GOOD_AS_INFINITE
from app.engine.generators.lanes import Lanes
from app.engine.generators.vector_items import item_variates
from app.engine.kernels import archimedean as kernels
from app.engine.kernels.ziggurat import EXPONENTIAL
from app.engine.methods.vector_variates import (
    Gammas,
    draw_gammas,
    exponential_quantiles,
    gamma_quantiles,
)

# Doubles can't tell a theta that is nearer 0 from independence.
_LEAST_THETA = 1e-30
# A bound such as -1/3 may be missed by its rounding.
_ROUNDING = 1e-12


class Archimedean(ABC):
    """It gives signed tails with a row an item: the mass above, or minus the mass below."""

    # How many uniforms the frailty takes by inversion.
    shared = 2

    def __init__(self, theta: float, count: int) -> None:
        self.theta, self.count = min(max(theta, -AS_GOOD_AS_INFINITE), AS_GOOD_AS_INFINITE), count

    @staticmethod
    @abstractmethod
    def theta_for(kendall: float) -> float:
        """From Kendall's tau, which is from -1 to 1."""

    @abstractmethod
    def objection(self) -> str | None:
        """The range of theta and tau, as a sentence, if theta is outside it."""

    @abstractmethod
    def _tied(self, exponentials: Doubles, uniforms: Doubles) -> Doubles:
        """Both arrays are spent."""

    def tails(self, lanes: Lanes) -> Doubles:
        return self._tied(self._exponentials(lanes), lanes.uniforms(self.shared))

    def tails_at(self, tail: Doubles, upper: Flags) -> Doubles:
        """The same, by inversion. The frailty takes the first uniforms, as it matters most."""
        uniforms = np.where(upper, 1 - np.maximum(tail, 2.0**-53), tail)[: self.shared]
        return self._tied(self._exponentials_at(tail, upper), np.ascontiguousarray(uniforms))

    def _exponentials(self, lanes: Lanes) -> Doubles:
        return item_variates(lanes, self.count, EXPONENTIAL, 0.0, 1.0)

    def _exponentials_at(self, tail: Doubles, upper: Flags) -> Doubles:
        own = slice(self.shared, None)
        return np.ascontiguousarray(exponential_quantiles(tail[own], upper[own]))


def _from_hazards(hazards: Doubles) -> Doubles:
    kernels.from_hazards(hazards.reshape(-1))
    return hazards


class Clayton(Archimedean):
    """Its frailty is a gamma. A negative theta has none, and there the items are shares of a
    simplex (McNeil and Nešlehová 2009).
    """

    shared = 1

    def __init__(self, theta: float, count: int) -> None:
        super().__init__(theta, count)
        self._theta = self.theta if abs(theta) > _LEAST_THETA else _LEAST_THETA
        shape = 1 / self._theta if self._theta > 0 else -1 / self._theta - (count - 1)
        self._shape = np.array([[max(shape, 1e-300)]])

    @staticmethod
    def theta_for(kendall: float) -> float:
        return 2 * kendall / (1 - kendall) if kendall < 1 else math.inf

    def objection(self) -> str | None:
        if self.theta * (self.count - 1) >= -1 - _ROUNDING:
            return None
        return (
            f"With {self.count:,} items, Clayton's copula needs a 'theta' of at least "
            f"{-1 / (self.count - 1):.6g}, or a 'kendall' of at least "
            f"{-1 / (2 * self.count - 3):.6g}."
        )

    def tails(self, lanes: Lanes) -> Doubles:
        return self._given(self._exponentials(lanes), draw_gammas(lanes, self._shape))

    def _tied(self, exponentials: Doubles, uniforms: Doubles) -> Doubles:
        gammas = gamma_quantiles(self._shape, np.minimum(uniforms, 1 - uniforms), uniforms > 0.5)
        return self._given(exponentials, gammas)

    def _given(self, exponentials: Doubles, gammas: Gammas) -> Doubles:
        logs = np.zeros(gammas.body.shape) if gammas.logs is None else gammas.logs / self._shape
        if self._theta > 0:
            kernels.clayton_hazards(self._theta, gammas.body[0], logs[0], exponentials)
            return _from_hazards(exponentials)
        # The sum of all the others, with no subtraction that could cancel.
        others = np.empty_like(exponentials)
        others[:] = gammas.body * np.exp(logs)
        others[1:] += np.cumsum(exponentials[:-1], axis=0)
        others[:-1] += np.cumsum(exponentials[:0:-1], axis=0)[::-1]
        return _from_hazards(np.log1p(exponentials / others) / -self._theta)


class Gumbel(Archimedean):
    @staticmethod
    def theta_for(kendall: float) -> float:
        return 1 / (1 - kendall) if kendall < 1 else math.inf

    def objection(self) -> str | None:
        if self.theta >= 1:
            return None
        return (
            "Gumbel's copula has no negative dependence: it needs a 'theta' of at least 1, or a "
            "'kendall' of at least 0."
        )

    def _tied(self, exponentials: Doubles, uniforms: Doubles) -> Doubles:
        kernels.gumbel_hazards(self.theta, uniforms, exponentials)
        return _from_hazards(exponentials)


class Frank(Archimedean):
    """A negative theta is the positive one with the second item turned over."""

    @staticmethod
    def theta_for(kendall: float) -> float:
        size = abs(kendall)
        if size == 1 or size < 1e-9:
            return kendall * (math.inf if size == 1 else 9)
        root = optimize.brentq(
            lambda theta: _frank_kendall(theta) - size, size, 8 / (1 - size) + 9, xtol=1e-300
        )
        return math.copysign(root, kendall)

    def objection(self) -> str | None:
        if self.theta >= 0 or self.count <= 2:
            return None
        return (
            f"With {self.count:,} items, Frank's copula needs a 'theta' or a 'kendall' of at least "
            "0. It takes a negative one only for two items."
        )

    def _tied(self, exponentials: Doubles, uniforms: Doubles) -> Doubles:
        kernels.frank_tails(max(abs(self.theta), _LEAST_THETA), uniforms, exponentials)
        if self.theta < 0:
            exponentials[1:] *= -1
        return exponentials


def _frank_kendall(theta: float) -> float:
    """1 - 4 (1 - D(theta)) / theta, where D is Debye's function. Near 0 that cancels."""
    if theta < 1:
        k = np.arange(2, 22, 2)
        terms = special.bernoulli(20)[k] * theta ** (k - 1.0) / special.factorial(k + 1)
        return 4 * float(terms.sum())
    gone = -math.expm1(-theta)
    integral = math.pi**2 / 6 + theta * math.log(gone) - float(special.spence(gone))
    return 1 - 4 * (1 - integral / theta) / theta


FAMILIES: dict[str, type[Archimedean]] = {"clayton": Clayton, "gumbel": Gumbel, "frank": Frank}


def archimedean(kind: str, theta: float | None, kendall: float | None, count: int) -> Archimedean:
    family = FAMILIES[kind]
    found = family(family.theta_for(kendall or 0.0) if theta is None else theta, count)
    if objection := found.objection():
        raise InvalidRequestError(objection, "kendall" if theta is None else "theta")
    return found
