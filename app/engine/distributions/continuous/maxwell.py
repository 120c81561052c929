"""The Maxwell distribution: the length of a normal vector in three dimensions."""

from scipy import stats

from app.engine.catalogue.spellings import spell
from app.engine.distributions.continuous.chi import chi_variates
from app.engine.distributions.scipy_adapter.declaration import declare_family

declare_family(
    stats.maxwell,
    "The speed of a gas molecule: the length of a vector of three standard normals.",
    transformation=lambda lanes: chi_variates(lanes, 3.0),
)


spell(
    "maxwell",
    orders={"scale": "the usual parameter", "loc": "as in SciPy"},
    aliases={"scale": "a sigma"},
)
