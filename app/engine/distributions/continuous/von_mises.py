"""The von Mises distribution, of angles."""

from scipy import stats

from app.engine.catalogue.spellings import spell
from app.engine.distributions.scipy_adapter.declaration import declare_family

declare_family(
    stats.vonmises,
    "An angle within pi of `loc`, with density proportional to exp(kappa cos(x - loc)).",
)
declare_family(
    stats.vonmises_line,
    "The von Mises as a distribution on [-pi, pi], with density proportional to exp(kappa cos(x)).",
)


spell("vonmises", "vonmises_line", aliases={"loc": "mu", "kappa": "concentration"})
