"""The Pareto distribution."""

from scipy import stats

from app.engine.distributions.scipy_adapter.declaration import declare_family

declare_family(stats.pareto, spellings={"b": ["shape", "alpha"]})
