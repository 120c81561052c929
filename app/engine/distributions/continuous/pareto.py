"""The Pareto distribution."""

from scipy import stats

from app.engine.catalogue.spellings import spell
from app.engine.distributions.scipy_adapter.declaration import declare_family

declare_family(stats.pareto, spellings={"b": ["shape", "alpha"]})


spell("pareto", aliases={"scale": "xm x_m xmin x_min y_min theta"})
