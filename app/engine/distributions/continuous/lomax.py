"""The Lomax distribution: a Pareto that starts at 0."""

from scipy import stats

from app.engine.catalogue.spellings import spell
from app.engine.distributions.scipy_adapter.declaration import declare_family

declare_family(stats.lomax)


spell(
    "lomax",
    orders={"c loc": "as in SciPy", "c scale": "the usual order"},
    aliases={"c": "shape alpha a", "scale": "lambda"},
)
