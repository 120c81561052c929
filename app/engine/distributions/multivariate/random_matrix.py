"""What distributions of square matrices share: each is a function of some normals and gammas."""

from abc import abstractmethod

import numpy as np

from app.engine.catalogue.sampler import Sampler
from app.engine.core.arrays import Doubles, Flags
from app.engine.core.vectors import Transform, VectorDistribution
from app.engine.generators.lanes import Lanes
from app.engine.kernels.gamma import GAMMA, shape_rows
from app.engine.methods.vector_variates import (
    GAMMA_QUANTILE_NANOSECONDS,
    as_variates,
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
        """The variates, from a row of `normals` and of `chis` for each."""

    def sampler(self) -> Sampler:
        shapes = self._gamma_shapes[:, 0]
        # A gamma of a tiny shape may underflow where its root does not, so it is drawn scaled up.
        lifts = np.where(shapes < 1, 2.0**500, 1.0)
        rows = np.array([np.zeros(len(shapes)), 2 * lifts**2, *shape_rows(shapes)])

        def draw(lanes: Lanes) -> Doubles:
            base, chis = lanes.anchored(), np.empty((lanes.size, 0))
            if len(shapes):
                with lanes.tally.as_input():
                    squares = (
                        base.keyed("chis").items(self.dim).run(GAMMA, np.tile(rows, lanes.size))
                    )
                chis = np.sqrt(squares).reshape(-1, self.dim) / lifts
            return self.matrices(normal_rows(base, self._normals), chis)

        return Sampler(draw, nanoseconds=self.nanoseconds)

    def transform(self) -> Transform:
        count = len(self._gamma_shapes)

        def at_tails(tail: Doubles, upper: Flags) -> Doubles:
            gammas = gamma_quantiles(self._gamma_shapes, tail[:count], upper[:count])
            normals = as_variates(normal_quantiles(tail[count:], upper[count:]))
            powers = 0.0 if gammas.logs is None else 0.5 * gammas.logs / self._gamma_shapes
            return self.matrices(normals, as_variates(np.sqrt(2 * gammas.body) * np.exp(powers)))

        nanoseconds = self.nanoseconds + 30 * self._normals + GAMMA_QUANTILE_NANOSECONDS * count
        return Transform(count + self._normals, at_tails, nanoseconds)
