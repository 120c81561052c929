"""A column of a table whose distribution has no name."""

import numpy as np

from app.engine.core.distribution import Distribution
from app.engine.formulas import Kind


class Column(Distribution):
    """It says only what the column holds. Its table draws it."""

    def __init__(self, kind: Kind) -> None:
        self.kind, self.shape, self.labels = kind, kind.shape, kind.labels
        self.ragged = kind.ragged is not None
        is_whole = (kind.whole or kind.labels is not None) and not self.ragged
        self.dtype = np.int64 if is_whole else np.float64

    @property
    def width(self) -> float:
        return self.kind.width

    def default_method(self) -> str:
        return "ancestral"
