"""The Rice distribution: the length of a shifted normal vector in the plane."""

import numpy as np
from scipy import stats

from app.engine.distributions.scipy_adapter.declaration import declare_family
from app.engine.formulas.fused import fused

_length = fused(lambda b, x, y: np.hypot(b + x, y))

declare_family(
    stats.rice,
    "The length of a vector of two normals with sd 1, whose mean is `b` from the origin.",
    aliases=["rician"],
    transformation=lambda lanes, b: _length(b, lanes.normal(), lanes.normal()),
)
