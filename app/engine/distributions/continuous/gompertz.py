"""The Gompertz distribution, of lifetimes."""

from scipy import stats

from app.engine.distributions.scipy_adapter.declaration import declare_family

declare_family(
    stats.gompertz, "A lifetime whose failure rate, c exp(x), grows exponentially with age."
)
