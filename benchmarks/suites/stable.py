"""The stable distribution beside SciPy's, on one thread."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import stats

from app.engine.catalogue.spec import DistributionSpec
from app.engine.generators.philox import PhiloxSource
from app.engine.requests.draw import Draw
from app.engine.requests.plan import Planner
from benchmarks.measure import Row, speed_up

_N = 500_000


def rows() -> Iterator[Row]:
    for alpha, beta in [(1.5, 0.5), (1.5, 0.0), (0.7, 1.0), (1.0, -0.5)]:
        dist = f"levy_stable({alpha}, {beta})"
        plan = Planner().plan(DistributionSpec.parse({"distribution": dist}))
        generator = np.random.default_rng(1)
        yield speed_up(
            dist,
            "SciPy's `levy_stable.rvs`",
            Draw(plan, PhiloxSource(1), _N).values,
            partial(stats.levy_stable.rvs, alpha, beta, size=_N, random_state=generator),
            n=_N,
            target=4,
        )
