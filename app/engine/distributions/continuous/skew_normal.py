"""The skew normal distribution."""

from typing import Any

import numpy as np
from scipy import stats

from app.engine.catalogue.spellings import spell
from app.engine.distributions.scipy_adapter.declaration import declare_family
from app.engine.generators.lanes import Lanes


def _skew_normal(lanes: Lanes, a: Any) -> Any:
    size = np.hypot(1, a)
    return a / size * np.abs(lanes.normal()) + lanes.normal() / size


declare_family(stats.skewnorm, aliases=["skew_normal"], transformation=_skew_normal)


spell("skewnorm", aliases={"a": "alpha shape", "loc": "xi", "scale": "omega"})
