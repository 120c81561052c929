"""The F distribution: a ratio of two chi-squared variates, each over its degrees of freedom."""

from typing import Any

from scipy import stats

from app.engine.catalogue.spellings import spell
from app.engine.distributions.scipy_adapter.declaration import declare_family
from app.engine.generators.lanes import Lanes
from app.engine.methods.standard_variates import (
    gamma_ratio,
    times_exp,
)

F_ALIASES = {"dfn": "df1 dfnum nu1 d1", "dfd": "df2 dfden nu2 d2"}


def _f(lanes: Lanes, dfn: Any, dfd: Any) -> Any:
    above, logs_above = gamma_ratio(lanes, dfn / 2)
    below, logs_below = gamma_ratio(lanes, dfd / 2)
    return times_exp(above / below, logs_above - logs_below)


declare_family(
    stats.f,
    "The ratio of two chi-squared variates, each divided by its degrees of freedom.",
    aliases=["fisher_f", "snedecor_f"],
    spellings={"dfn": ["df1"], "dfd": ["df2"]},
    transformation=_f,
    unbounded=["dfn", "dfd"],
)


spell("f", aliases=F_ALIASES, relatives=("ncf",))
