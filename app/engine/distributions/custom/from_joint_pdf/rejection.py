"""Drawing under an envelope, which every proposal checks."""

import math

import numpy as np

from app.engine.bases.finite import finite_of
from app.engine.catalogue.sampler import Sampler
from app.engine.core.arrays import Doubles
from app.engine.core.errors import DrawError
from app.engine.distributions.custom.from_joint_pdf.envelope import Fitted, violation
from app.engine.generators.lanes import Lanes
from app.engine.kernels.boxes import log
from app.engine.methods.rejection import Trial, until_accepted
from app.engine.methods.table_lookup import alias

_MOST_PROPOSALS_A_TRIAL = 32


def sampler_of(fitted: Fitted) -> Sampler:
    envelope, density, rate = fitted.envelope, fitted.envelope.density, fitted.acceptance
    choose_box = alias(finite_of(None, envelope.weights)).draw
    # Where few are accepted, a trial makes several proposals, and keeps the first that is.
    batch = min(2 ** max(math.frexp(0.2 / rate)[1] - 1, 0), _MOST_PROPOSALS_A_TRIAL)

    def propose(lanes: Lanes) -> Trial:
        which, uniforms = choose_box(lanes), lanes.uniforms(len(density.names) + 1)
        x, heights = envelope.propose(which, uniforms[1:])
        excess = density.log(x) - heights
        if not (is_covered := excess <= 0).all():
            raise DrawError(
                f"The sample was withheld. {violation(density, x[:, is_covered.argmin()])}"
            )
        return Trial(x.T, log(uniforms[0]) < excess)

    def trial(lanes: Lanes) -> Trial:
        with lanes.spread(batch) as several:
            made = propose(several)
        first = made.accepted.reshape(-1, batch).argmax(axis=1) + batch * np.arange(lanes.size)
        return Trial(made.values[first], made.accepted[first], batch * lanes.size)

    @np.errstate(all="ignore")
    def draw(lanes: Lanes) -> Doubles:
        return until_accepted(lanes, propose if batch == 1 else trial)

    trials = 1 / (1 - (1 - rate) ** batch)
    return Sampler(
        draw,
        nanoseconds=trials * batch * (30 + 15 * len(density.names) + density.graph.nanoseconds),
    )
