"""The logistic distribution."""

import math

from scipy import special, stats

from app.engine.catalogue.estimates import (
    location_scale_forms,
)
from app.engine.catalogue.spellings import spell
from app.engine.distributions.scipy_adapter.declaration import declare_family

declare_family(stats.logistic, aliases=["logis"])


spell(
    "logistic",
    order="loc scale",
    aliases={"loc": "mu", "scale": "s sigma theta"},
    forms=location_scale_forms(special.logit, (0.0, math.pi / math.sqrt(3))),
)
