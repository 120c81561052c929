"""Laws that a design, a copula or an order statistic draws through their quantile function."""

import numpy as np

from app.engine.arrays import Doubles, Flags
from app.engine.catalogue import NoOptions
from app.engine.errors import InapplicableMethodError, InvalidRequestError, located
from app.engine.law import Univariate
from app.engine.methods.inversion import Inverse, inverse_of
from app.engine.mixed_laws import Mixture
from app.engine.names import folded, quoted
from app.engine.resolve import Resolved


def tails_of(uniforms: Doubles) -> tuple[Doubles, Flags]:
    """Uniforms as `Inverse.at_tail` takes them."""
    return np.minimum(uniforms, 1 - uniforms), uniforms > 0.5


def check_inverted(resolved: Resolved, user: str) -> None:
    """Refuse whatever `user`, which works by inversion, would otherwise have to ignore."""
    spec, law = resolved.spec, resolved.law
    if law.listed:
        raise InvalidRequestError(
            f"{user} does not take lists of parameters. Give one value of each.", "params"
        )
    if spec.method is not None and folded(spec.method) != "inversion":
        raise InapplicableMethodError(
            f"{user} works by inversion, so it can't use the method {quoted(spec.method)}. "
            "Leave 'method' out.",
            "method",
        )
    with located("options"):
        NoOptions.parse(spec.options)
    for index, component in enumerate(law.components if isinstance(law, Mixture) else ()):
        with located("params", "components", index):
            check_inverted(component, user)


def inverse_for(resolved: Resolved, user: str) -> Inverse:
    assert isinstance(resolved.law, Univariate)
    check_inverted(resolved, user)
    return inverse_of(resolved.law)
