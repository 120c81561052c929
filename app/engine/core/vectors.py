"""Distributions whose variates are vectors of one length."""

from collections.abc import Callable
from dataclasses import dataclass

from app.engine.core.arrays import LARGEST_DOUBLE, Array, Doubles, Flags
from app.engine.core.budget import limits
from app.engine.core.distribution import Distribution, Univariate
from app.engine.core.errors import LimitError, Step


@dataclass(frozen=True)
class Transform:
    """A map from `dimension` independent uniforms to one variate, for designs to drive."""

    dimension: int
    # (tail, upper) as for `Inverse.at_tail`, with a row a uniform and a column a variate.
    at_tails: Callable[[Doubles, Flags], Array]
    nanoseconds: float
    error_bound: float | None = None


class VectorDistribution(Distribution):
    @property
    def length(self) -> int:
        return self.shape[0]

    def marginal(self, j: int) -> Univariate | None:
        """The distribution of item `j`; None where it is not known."""
        return None

    def covariance(self) -> Doubles | None:
        """The whole matrix, so ask only for short vectors. None if it is unknown or infinite."""
        return None

    def transform(self) -> Transform | None:
        """None where the distribution is not drawn as a function of a fixed number of uniforms."""
        return None


def check_length(length: float, *path: Step) -> None:
    most = limits().max_vector_length
    if not length <= most:
        said = f"{length:,.10g}" if length <= LARGEST_DOUBLE else "far more"
        raise LimitError(
            f"One variate may take at most {most:,} numbers, and this takes {said}. "
            "Ask for a smaller one.",
            *path,
        )
