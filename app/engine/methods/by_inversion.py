"""Distributions that a design, a copula or an order statistic draws through their quantile
function.
"""

import numpy as np

from app.engine.bases.tabulated import table_of
from app.engine.catalogue.nesting import ChoiceAmong
from app.engine.catalogue.registry import NoOptions
from app.engine.catalogue.resolve import Resolved
from app.engine.core.arrays import Doubles, Flags
from app.engine.core.budget import limits
from app.engine.core.distribution import Continuous, Discrete, Univariate
from app.engine.core.errors import InapplicableMethodError, InvalidRequestError, located
from app.engine.core.names import folded, quoted
from app.engine.methods.inversion import Inverse, inverse_of

_TABLE_NANOSECONDS = 15.0
# A value with less mass than this has under 256 of the 2^52 uniforms.
_LEAST_RESOLVED_MASS = 2.0**-44


def tails_of(uniforms: Doubles) -> tuple[Doubles, Flags]:
    """Uniforms as `Inverse.at_tail` takes them."""
    return np.minimum(uniforms, 1 - uniforms), uniforms > 0.5


def asks_for_table(resolved: Resolved) -> bool:
    return isinstance(resolved.dist, Continuous) and folded(resolved.spec.method or "") == "table"


def check_inverted(resolved: Resolved, user: str, *, may_tabulate: bool = False) -> None:
    """Refuse whatever `user`, which works by inversion, would otherwise have to ignore."""
    spec, dist = resolved.spec, resolved.dist
    if dist.listed:
        raise InvalidRequestError(
            f"{user} does not take lists of parameters. Give one value of each.", "params"
        )
    is_inverted = spec.method is None or folded(spec.method) == "inversion"
    if not is_inverted and not (may_tabulate and asks_for_table(resolved)):
        raise InapplicableMethodError(
            f"{user} works by inversion, so it can't use the method {quoted(spec.method)}. "
            "Leave 'method' out.",
            "method",
        ).offering("'method' left out", {"method": None, "options": None})
    with located("options"):
        NoOptions.parse(spec.options)
    for index, component in enumerate(dist.components if isinstance(dist, ChoiceAmong) else ()):
        with located("params", "components", index):
            check_inverted(component, user)
    if isinstance(dist, Discrete) and dist.table_size() > limits().max_table_size:
        _check_resolved(dist, user)


def _check_resolved(dist: Discrete, user: str) -> None:
    if dist.pmf(dist.quantile(np.array([0.25, 0.5, 0.75]))).min() < _LEAST_RESOLVED_MASS:
        raise InvalidRequestError(
            f"{user} takes one uniform a value, and this distribution has too many values for one "
            "to tell apart. Use a continuous distribution in its place.",
            "params",
        )


def inverse_for(resolved: Resolved, user: str) -> Inverse:
    """The distribution's own inverse; or its table, which is faster and not exact, if that is asked
    for.
    """
    dist = resolved.dist
    assert isinstance(dist, Univariate)
    check_inverted(resolved, user, may_tabulate=True)
    if isinstance(dist, Continuous) and asks_for_table(resolved):
        table = table_of(dist)
        return Inverse(table.at_tail, table.error_bound, _TABLE_NANOSECONDS)
    return inverse_of(dist)
