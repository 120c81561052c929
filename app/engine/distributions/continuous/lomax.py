"""The Lomax distribution: a Pareto that starts at 0."""

from scipy import stats

from app.engine.distributions.scipy_adapter.declaration import declare_family

declare_family(stats.lomax)
