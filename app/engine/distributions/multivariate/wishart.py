"""The Wishart distribution."""

from typing import Annotated

import numpy as np
from pydantic import Field

from app.engine.catalogue.registry import distribution, method
from app.engine.catalogue.sampler import Sampler
from app.engine.catalogue.spellings import spell
from app.engine.core.arrays import Doubles
from app.engine.core.errors import InvalidRequestError, located
from app.engine.core.fields import Fields
from app.engine.core.numbers import Number
from app.engine.core.vectors import check_length
from app.engine.distributions.multivariate.random_matrix import RandomMatrix
from app.engine.kernels.matrices import bartlett_products
from app.engine.numerics.covariance import Factor, Matrix, factorised

# Past this, terms of both signs might overflow in one sum.
_LARGEST_ENTRY = 1e250


class Wishart(RandomMatrix):
    is_inverse = False

    def __init__(self, excess: float, factor: Factor) -> None:
        """`excess` is df - (dim - 1), which keeps its digits where it is tiny."""
        dim = len(factor.deviations)
        steps = np.arange(dim) if self.is_inverse else np.arange(dim)[::-1]
        super().__init__(dim, dim * (dim - 1) // 2, np.asarray(excess + steps, np.float64))
        self.excess, self.warnings = excess, factor.warnings
        # The scale is rootᵀ root. Where it is singular, the last rows are 0.
        self._root = np.zeros(self.shape)
        self._root[: factor.rank] = np.eye(dim) if factor.root is None else factor.root.T
        self._root *= factor.deviations
        self._is_upper = not np.tril(self._root, -1).any()

    def default_method(self) -> str:
        return "bartlett"

    def matrices(self, normals: Doubles, chis: Doubles) -> Doubles:
        work, out = np.empty((self.dim + 1, self.dim)), np.empty((len(chis), *self.shape))
        bartlett_products(normals, chis, self._root, self._is_upper, self.is_inverse, work, out)
        return out


class WishartParams(Fields):
    df: Annotated[float, Number(above=0)] = Field(
        description="The degrees of freedom: any number above the number of rows less 1."
    )
    scale: Matrix = Field(
        description="The scale matrix, which may be singular. A list stands for a diagonal one, "
        "and a number for one of a single row."
    )

    def excess_and_factor(self) -> tuple[float, Factor]:
        scale = np.atleast_1d(self.scale)
        dim = len(scale)
        check_length(dim**2, "scale")
        if not self.df > dim - 1:
            raise InvalidRequestError(
                f"'df' must be above {dim - 1:,} for a matrix of {dim:,} rows, and it is "
                f"{self.df:g}. Raise it.",
                "df",
            )
        if max(self.df, 1) * max(scale.max().item(), 1) > _LARGEST_ENTRY:
            raise InvalidRequestError(
                f"'df', 'scale' and their product must be at most {_LARGEST_ENTRY:g}. Use smaller "
                "units.",
                "scale",
            )
        with located("scale"):
            return self.df - (dim - 1), factorised(scale)


EXAMPLE = {"df": 6, "scale": [[2, 0.5], [0.5, 1]]}


@distribution("wishart", example=EXAMPLE)
def wishart(params: WishartParams) -> Wishart:
    """The sum of the outer products of `df` normal vectors that have the covariance `scale`."""
    return Wishart(*params.excess_and_factor())


@method(
    "bartlett",
    source="Bartlett 1933; Smith and Hocking 1972",
    cost="1 gamma variate a row, and 1 normal for each pair of rows",
)
def bartlett(dist: Wishart) -> Sampler:
    """Build the matrix from a triangular factor whose entries are independent."""
    return dist.sampler()


spell("wishart", aliases={"df": "nu dof", "scale": "V S Sigma scale_matrix covariance_matrix"})
