"""A histogram as a distribution: uniform within each bin."""

import numpy as np
from pydantic import Field

from app.engine.bases.finite import check_some_weight
from app.engine.catalogue.registry import distribution
from app.engine.catalogue.spellings import spell
from app.engine.core.errors import InvalidRequestError
from app.engine.core.fields import Fields
from app.engine.core.numbers import RealList, WeightList
from app.engine.distributions.continuous.piecewise_linear import PiecewiseLinear, widths_between


class HistogramParams(Fields):
    edges: RealList = Field(description="The ends of the bins, in ascending order.")
    weights: WeightList = Field(
        description="Each bin's probability, on any scale: a count will do, and a density will not."
    )


@distribution("histogram", example={"edges": [0, 1, 2, 5], "weights": [2, 5, 3]})
def histogram(params: HistogramParams) -> PiecewiseLinear:
    """A bin chosen by its weight, and a uniform value within it."""
    bins = len(widths_between(params.edges, "edges"))
    if len(params.weights) != bins:
        raise InvalidRequestError(
            f"{bins + 1:,} edges make {bins:,} bins, and there are {len(params.weights):,} "
            "weights. Give the edges first, and one more of them than of weights.",
            "weights",
        )
    check_some_weight(params.weights, "weights")
    return PiecewiseLinear(params.edges, params.weights, (np.ones(bins), np.ones(bins)))


spell("histogram", aliases={"edges": "bins breaks bin_edges", "weights": "counts p probabilities"})
