"""The von Mises distribution, of angles."""

from scipy import stats

from app.engine.catalogue.spellings import spell
from app.engine.distributions.scipy_adapter.declaration import declare_family

declare_family(stats.vonmises)
declare_family(stats.vonmises_line)


spell("vonmises", "vonmises_line", aliases={"loc": "mu", "kappa": "concentration"})
