"""What distributions of square matrices share: each is a function of some normals and gammas."""

from abc import abstractmethod

import numpy as np

from app.engine.catalogue.sampler import Sampler
from app.engine.core.arrays import Doubles, Flags
from app.engine.core.vectors import Transform, VectorDistribution
from app.engine.generators.lanes import Lanes
from app.engine.methods.vector_variates import (
    GAMMA_QUANTILE_NANOSECONDS,
    Gammas,
    as_variates,
    draw_gammas,
    gamma_quantiles,
    normal_quantiles,
    normal_rows,
)


class RandomMatrix(VectorDistribution):
    def __init__(self, dim: int, normals: int, degrees: Doubles) -> None:
        """A matrix takes so many normals, and a chi variate with each of `degrees` of freedom."""
        self.dim, self.shape, self._normals = dim, (dim, dim), normals
        self._gamma_shapes = np.maximum(degrees[:, None] / 2, 5e-324)

    @property
    def gives(self) -> str:
        return f"{self.dim:,} by {self.dim:,} matrices"

    @property
    def nanoseconds(self) -> float:
        return 40 + 12 * self.width + 0.2 * self.dim**3

    @abstractmethod
    def matrices(self, normals: Doubles, chis: Doubles) -> Doubles:
        """The variates, from a row of `normals` and a column of `chis` for each."""

    def sampler(self) -> Sampler:
        def draw(lanes: Lanes) -> Doubles:
            normals = normal_rows(lanes.anchored(), self._normals)
            return self.matrices(normals, self._chis(draw_gammas(lanes, self._gamma_shapes)))

        return Sampler(draw, nanoseconds=self.nanoseconds)

    def transform(self) -> Transform:
        count = len(self._gamma_shapes)

        def at_tails(tail: Doubles, upper: Flags) -> Doubles:
            gammas = gamma_quantiles(self._gamma_shapes, tail[:count], upper[:count])
            normals = as_variates(normal_quantiles(tail[count:], upper[count:]))
            return self.matrices(normals, np.ascontiguousarray(self._chis(gammas)))

        nanoseconds = self.nanoseconds + 30 * self._normals + GAMMA_QUANTILE_NANOSECONDS * count
        return Transform(count + self._normals, at_tails, nanoseconds)

    def _chis(self, gammas: Gammas) -> Doubles:
        chis = np.sqrt(2 * gammas.body)
        if gammas.logs is not None:
            chis *= np.exp(0.5 * gammas.logs / self._gamma_shapes)
        return chis
