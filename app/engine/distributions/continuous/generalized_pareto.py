"""The generalised Pareto distribution, of excesses over a threshold."""

from scipy import stats

from app.engine.distributions.scipy_adapter.declaration import declare_family

declare_family(stats.genpareto, aliases=["generalized_pareto"])
