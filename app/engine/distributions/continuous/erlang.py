"""The Erlang distribution: a gamma whose shape is a whole number."""

from app.engine.catalogue.registry import distribution
from app.engine.distributions.continuous.gamma import Gamma, GammaParams


@distribution("erlang", example={"a": 3}, quick=True)
def erlang(params: GammaParams) -> Gamma:
    """A sum of exponentials. As in SciPy, a shape that is not whole gives the gamma
    distribution.
    """
    return Gamma(params.shape, params.chosen_scale(), params.loc)
