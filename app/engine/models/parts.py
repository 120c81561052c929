"""What `model` and `compound` share: a design is applied to each of their draws."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import TypeAlias

from app.engine.catalogue.sampler import Sampler
from app.engine.core.distribution import Distribution
from app.engine.generators.lanes import Lanes
from app.engine.models.row_distributions.base import Points

# A design's points, by the name of the draw that they are for.
NamedPoints: TypeAlias = Mapping[str, Callable[[Lanes], Points]]


class DrawnInParts(Distribution):
    @abstractmethod
    def dimensions(self) -> dict[str, int]:
        """How many of a design's points each named draw takes."""

    @abstractmethod
    def sampler(self, design: NamedPoints | None = None) -> Sampler: ...
