"""The PERT distribution: a beta from a least, a likeliest and a greatest value."""

from app.engine.catalogue.registry import distribution
from app.engine.core.distribution import Continuous
from app.engine.distributions.continuous.beta import Beta
from app.engine.distributions.continuous.triangular import ThreePoints
from app.engine.distributions.continuous.uniform import Uniform


@distribution("pert", example={"low": 1, "mode": 2, "high": 5}, quick=True)
def pert(params: ThreePoints) -> Continuous:
    """The beta distribution on `low` to `high` whose mean is (low + 4 mode + high) / 6."""
    if (found := params.width_and_peak()) is None:
        return Uniform(params.low, params.low)
    return Beta(1 + 4 * found[1], 5 - 4 * found[1], params.low, found[0], params.high)
