"""The noncentral F distribution."""

from typing import Any

import numpy as np
from scipy import stats

from app.engine.catalogue.spellings import spell
from app.engine.distributions.continuous.f import F_ALIASES
from app.engine.distributions.continuous.noncentral_chi_squared import log_noncentral_ratio
from app.engine.distributions.scipy_adapter.declaration import declare_family
from app.engine.generators.lanes import Lanes
from app.engine.methods.standard_variates import (
    log_gamma_ratio,
)


def _noncentral_f(lanes: Lanes, dfn: Any, dfd: Any, nc: Any) -> Any:
    return np.exp(log_noncentral_ratio(lanes, dfn, nc) - log_gamma_ratio(lanes, dfd / 2))


declare_family(
    stats.ncf, aliases=["noncentral_f"], transformation=_noncentral_f, unbounded=["dfn", "dfd"]
)


spell("ncf", aliases=F_ALIASES | {"nc": "ncp nonc lambda noncentrality"})
