"""The uniform (Haar) distribution of orthogonal matrices."""

from typing import Annotated

import numpy as np
from pydantic import Field

from app.engine.catalogue.registry import distribution, method
from app.engine.catalogue.sampler import Sampler
from app.engine.catalogue.spellings import spell
from app.engine.core.arrays import Doubles
from app.engine.core.fields import Fields
from app.engine.core.numbers import Number
from app.engine.core.vectors import check_length
from app.engine.distributions.multivariate.random_matrix import RandomMatrix
from app.engine.kernels.matrices import reflection_products


class OrthoGroup(RandomMatrix):
    def __init__(self, dim: int) -> None:
        super().__init__(dim, dim * (dim + 1) // 2, np.empty(0))

    def default_method(self) -> str:
        return "householder"

    def matrices(self, normals: Doubles, chis: Doubles) -> Doubles:
        out = np.zeros((len(normals), *self.shape))
        reflection_products(normals, np.empty((2, self.dim)), out)
        return out


class OrthoGroupParams(Fields):
    dim: Annotated[int, Number(minimum=1, whole=True)] = Field(description="The number of rows.")


@distribution("ortho_group", example={"dim": 3}, aliases=["haar", "orthogonal_matrix"])
def ortho_group(params: OrthoGroupParams) -> OrthoGroup:
    """A uniform (Haar) orthogonal matrix. Its determinant is 1 or -1, with equal chances."""
    check_length(params.dim**2, "dim")
    return OrthoGroup(params.dim)


@method("householder", source="Stewart 1980", cost="dim (dim + 1) / 2 normals")
def householder(dist: OrthoGroup) -> Sampler:
    """A product of random reflections, with each column's sign corrected."""
    return dist.sampler()


spell("ortho_group", aliases={"dim": "d dimension"})
