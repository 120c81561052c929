"""The log-logistic distribution, also called Fisk's."""

from scipy import stats

from app.engine.catalogue.spellings import spell
from app.engine.distributions.scipy_adapter.declaration import declare_family

declare_family(stats.fisk, aliases=["log_logistic"])


spell("fisk", aliases={"c": "shape"})
