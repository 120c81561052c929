"""The generalised Pareto distribution, of excesses over a threshold."""

from scipy import stats

from app.engine.catalogue.spellings import spell
from app.engine.distributions.scipy_adapter.declaration import declare_family

declare_family(stats.genpareto, aliases=["generalized_pareto"])


spell("genpareto", aliases={"c": "shape xi", "loc": "mu", "scale": "sigma"})
