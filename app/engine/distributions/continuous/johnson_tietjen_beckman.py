"""The distribution of Johnson, Tietjen and Beckman (1980)."""

import math
from typing import Any

import numpy as np
from pydantic import Field
from scipy import special, stats

from app.engine.catalogue.registry import distribution
from app.engine.core.fields import also
from app.engine.core.numbers import Positive
from app.engine.core.parameters import LocationScale
from app.engine.distributions.scipy_adapter.adapter import TRANSFORMATIONS, ScipyFamily, named
from app.engine.generators.lanes import Lanes
from app.engine.methods.standard_variates import (
    log_gamma,
)
from app.engine.numerics.incomplete_gamma import log_upper_gamma


class _JohnsonTietjenBeckman(stats.rv_continuous):  # type: ignore[misc]
    def _logpdf(self, x: Any, a: Any, b: Any) -> Any:
        return log_upper_gamma(b - a, np.log(np.abs(x)) / a) - special.gammaln(b) - math.log(2)


_JOHNSON_TIETJEN_BECKMAN = _JohnsonTietjenBeckman(name="johnson_tietjen_beckman", shapes="a, b")


class JohnsonTietjenBeckmanParams(LocationScale):
    a: Positive = Field(
        description="The power to which the gamma variate is raised.",
        validation_alias=also("a", "tau"),
    )
    b: Positive = Field(
        description="The shape of the gamma variate.", validation_alias=also("b", "alpha")
    )


@distribution("johnson_tietjen_beckman", example={"a": 0.5, "b": 2}, quick=True)
def johnson_tietjen_beckman(params: JohnsonTietjenBeckmanParams) -> ScipyFamily:
    """A uniform on (-1, 1) times a gamma variate of shape `b` to the power `a`."""
    return named(_JOHNSON_TIETJEN_BECKMAN, (params.a, params.b), params.loc, params.scale)


def _johnson_tietjen_beckman(lanes: Lanes, a: Any, b: Any) -> Any:
    return (2 * lanes.uniform() - 1) * np.exp(a * log_gamma(lanes, b))


TRANSFORMATIONS["johnson_tietjen_beckman"] = _johnson_tietjen_beckman
