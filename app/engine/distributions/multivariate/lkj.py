"""The LKJ distribution of correlation matrices (Lewandowski, Kurowicka and Joe 2009)."""

from typing import Annotated

import numpy as np
from pydantic import Field

from app.engine.catalogue.registry import distribution
from app.engine.catalogue.spellings import spell
from app.engine.core.arrays import Doubles
from app.engine.core.fields import Fields
from app.engine.core.numbers import AS_GOOD_AS_INFINITE, Number
from app.engine.core.vectors import check_length
from app.engine.distributions.multivariate.wishart import Wishart
from app.engine.kernels.matrices import to_correlations
from app.engine.numerics.covariance import Factor


class Lkj(Wishart):
    """The correlations of a Wishart matrix with an identity scale and df = 2 eta + dim - 1."""

    def __init__(self, dim: int, eta: float) -> None:
        super().__init__(2 * min(eta, 1e300), Factor(np.ones(dim), None))
        self.eta = eta

    def matrices(self, normals: Doubles, chis: Doubles) -> Doubles:
        out = super().matrices(normals, chis)
        to_correlations(np.empty(self.dim), out)
        return out


class LkjParams(Fields):
    dim: Annotated[int, Number(minimum=1, whole=True)] = Field(description="The number of rows.")
    eta: Annotated[float, Number(above=0, infinity=AS_GOOD_AS_INFINITE)] = Field(
        1.0,
        description="At 1 all correlation matrices are equally likely. More favours weak "
        "correlations, and less favours strong ones.",
    )


@distribution("lkj", example={"dim": 3, "eta": 2})
def lkj(params: LkjParams) -> Lkj:
    """A correlation matrix, with a density in proportion to its determinant to the power
    eta - 1.
    """
    check_length(params.dim**2, "dim")
    return Lkj(params.dim, params.eta)


spell("lkj", order="dim eta", aliases={"dim": "d K dimension", "eta": "concentration η"})
