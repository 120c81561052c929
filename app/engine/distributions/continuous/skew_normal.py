"""The skew normal distribution."""

from typing import Any

import numpy as np
from scipy import stats

from app.engine.catalogue.spellings import spell
from app.engine.distributions.scipy_adapter.declaration import declare_family
from app.engine.formulas.fused import fused
from app.engine.generators.lanes import Lanes


@fused
def _blend(folded: Any, plain: Any, delta: Any, size: Any) -> Any:
    return delta * np.abs(folded) + plain / size


def _skew_normal(lanes: Lanes, a: Any) -> Any:
    size = np.hypot(1, a)
    return _blend(lanes.normal(), lanes.normal(), a / size, size)


declare_family(
    stats.skewnorm,
    "A normal that leans right for a positive `a`, and left for a negative one.",
    aliases=["skew_normal"],
    transformation=_skew_normal,
)


spell("skewnorm", aliases={"a": "alpha shape", "loc": "xi", "scale": "omega"})
