"""The noncentral F distribution."""

from typing import Any

import numpy as np
from scipy import stats

from app.engine.catalogue.spellings import spell
from app.engine.distributions.continuous.f import F_ALIASES
from app.engine.distributions.continuous.noncentral_chi_squared import (
    excess,
)
from app.engine.distributions.scipy_adapter.declaration import declare_family
from app.engine.formulas.fused import Fused
from app.engine.generators.lanes import Lanes
from app.engine.methods.standard_variates import (
    log_gamma_ratio,
)


def _ratio(u: Any, x: Any, y: Any, central: Any, below: Any, dfn: Any, nc: Any) -> Any:
    return (np.exp(central) + excess(u, x, y, nc) / dfn) / np.exp(below)


def _ratio_by_logs(u: Any, x: Any, y: Any, central: Any, below: Any, dfn: Any, nc: Any) -> Any:
    return np.exp(np.logaddexp(central, np.log(excess(u, x, y, nc)) - np.log(dfn)) - below)


_fused_ratio = Fused(_ratio, _ratio_by_logs)


def _noncentral_f(lanes: Lanes, dfn: Any, dfd: Any, nc: Any) -> Any:
    u, x, y = lanes.uniform(), lanes.normal(), lanes.normal()
    central, below = log_gamma_ratio(lanes, dfn / 2), log_gamma_ratio(lanes, dfd / 2)
    return _fused_ratio(u, x, y, central, below, dfn, nc)


declare_family(
    stats.ncf,
    "An F ratio whose numerator is a noncentral chi-squared, with noncentrality `nc`.",
    aliases=["noncentral_f"],
    transformation=_noncentral_f,
    unbounded=["dfn", "dfd"],
)


spell("ncf", aliases=F_ALIASES | {"nc": "ncp nonc lambda noncentrality"})
