"""The von Mises distribution, of angles."""

import numpy as np
from scipy import stats

from app.engine.catalogue.spellings import spell
from app.engine.core.arrays import Array, Doubles
from app.engine.distributions.scipy_adapter.declaration import declare_family
from app.engine.generators.lanes import Lanes
from app.engine.methods.rejection import Trial, until_accepted

declare_family(
    stats.vonmises,
    "An angle within pi of `loc`, with density proportional to exp(kappa cos(x - loc)).",
)
declare_family(
    stats.vonmises_line,
    "The von Mises as a distribution on [-pi, pi], with density proportional to exp(kappa cos(x)).",
)


def von_mises_angles(lanes: Lanes, kappa: Doubles) -> Array:
    """About 0, with a `kappa` for each variate. By rejection from a wrapped Cauchy.

    With z = kappa (1 - cos x), the density is in proportion to exp(-z), and the proposal's to
    1 / (1 + 2z). Their ratio is greatest at z = 1/2, and at least 65% of trials pass.
    """

    def trial(some: Lanes) -> Trial:
        (u, v), own = some.uniforms(2), some.own(kappa)
        half_tangent = np.tan(np.pi * (u - 0.5)) / (2 * np.sqrt(own + 0.25))
        z = 2 * (own * half_tangent**2) / (1 + half_tangent**2)
        return Trial(2 * np.arctan(half_tangent), v <= (0.5 + z) * np.exp(0.5 - z))

    return until_accepted(lanes, trial)


spell("vonmises", "vonmises_line", aliases={"loc": "mu", "kappa": "concentration"})
