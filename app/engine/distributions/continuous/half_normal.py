"""The half-normal and folded normal distributions: the size of a normal variate."""

import numpy as np
from scipy import stats

from app.engine.catalogue.spellings import spell
from app.engine.distributions.scipy_adapter.declaration import declare_family

declare_family(stats.halfnorm, aliases=["half_normal"])
declare_family(
    stats.foldnorm,
    aliases=["folded_normal"],
    transformation=lambda lanes, c: np.abs(c + lanes.normal()),
)


spell(
    "halfnorm", orders={"scale": "as in PyTorch", "loc": "as in SciPy"}, aliases={"scale": "sigma"}
)
