"""The logistic distribution."""

from scipy import stats

from app.engine.distributions.scipy_adapter.declaration import declare_family

declare_family(stats.logistic)
