"""The Rice distribution: the length of a shifted normal vector in the plane."""

import numpy as np
from scipy import stats

from app.engine.distributions.scipy_adapter.declaration import declare_family

declare_family(
    stats.rice,
    aliases=["rician"],
    transformation=lambda lanes, b: np.hypot(b + lanes.normal(), lanes.normal()),
)
