"""The generalised extreme value distribution, of maxima."""

from scipy import stats

from app.engine.catalogue.spellings import Form, spell
from app.engine.distributions.scipy_adapter.declaration import declare_family

declare_family(stats.genextreme, aliases=["gev", "generalized_extreme_value"])


# `xi` is the shape of Coles (2001), R and Julia. SciPy's `c` has the other sign.
spell(
    "genextreme",
    aliases={"loc": "mu", "scale": "sigma"},
    ambiguous={
        "shape": {
            "xi": "positive for a heavy tail, as in R and Julia",
            "c": "negative for a heavy tail, as in SciPy",
        }
    },
    forms=(Form(("xi",), lambda xi: {"c": -xi}, ("c",)),),
)
