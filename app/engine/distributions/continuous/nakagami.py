"""The Nakagami distribution."""

import numpy as np
from scipy import stats

from app.engine.distributions.scipy_adapter.declaration import declare_family
from app.engine.methods.standard_variates import log_gamma_ratio

declare_family(
    stats.nakagami, transformation=lambda lanes, nu: np.exp(log_gamma_ratio(lanes, nu) / 2)
)
