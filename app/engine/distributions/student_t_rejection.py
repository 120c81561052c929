"""Student's t law by rejection from a flat top with inverse-square tails."""

import math

import numpy as np
from scipy import special

from app.engine.arrays import Doubles
from app.engine.catalogue import method
from app.engine.distributions.student_t import StudentT
from app.engine.methods.classical import (
    centred,
    rejection_cost,
    rejection_sampler,
    squeezed_trial,
)
from app.engine.methods.rejection import Trial
from app.engine.numbers import smallest
from app.engine.sampler import Sampler
from app.engine.uniform.lanes import Lanes


@method(
    "kinderman_monahan_ramage",
    source="Kinderman, Monahan and Ramage 1977",
    cost="4 / (sqrt(df) B(df / 2, 1 / 2)) trials, under 1.6; half as many density evaluations",
    valid="df at least 1",
    objection=lambda law: None if smallest(law.df) >= 1 else "it needs df of at least 1",
    takes_lists=True,
    quick=True,
)
def kinderman_monahan_ramage(law: StudentT) -> Sampler:
    """Rejection from min(1, 1 / x^2), with a quick acceptance under 1 - |x| / 2."""
    peak = special.poch(law.df / 2, 0.5) / np.sqrt(law.df) / math.sqrt(math.pi)

    def trial(lanes: Lanes) -> Trial:
        df = lanes.own(law.df)
        top, bottom, u = lanes.uniforms(3)
        x = centred(top) / bottom
        height = u / np.maximum(1, x * x)
        density = np.exp(-(df + 1) / 2 * np.log1p(x * x / df))
        return squeezed_trial(x, height <= 1 - np.abs(x) / 2, height <= density)

    def curves(z: Doubles) -> dict[str, Doubles]:
        return {
            "envelope": peak / np.maximum(1, z * z),
            "squeeze": peak * np.maximum(1 - np.abs(z) / 2, 0),
        }

    expected = rejection_cost(4 * peak, 3, 2 * peak)
    return rejection_sampler(law.loc, law.scale, trial, expected, None if law.listed else curves)
