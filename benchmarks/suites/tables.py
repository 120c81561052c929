"""The quantile table beside SciPy's `NumericalInversePolynomial`."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.stats.sampling import NumericalInversePolynomial

from app.engine.catalogue.spec import DistributionSpec
from app.engine.generators.registry import seeded
from app.engine.requests.draw import Draw
from app.engine.requests.plan import Planner
from benchmarks.measure import Row, side_by_side, speed_up

_N = 2**18
_PEER = "SciPy `NumericalInversePolynomial`"
_TYPED = DistributionSpec.parse({"distribution": "from_pdf", "params": {"pdf": "exp(-x^2/2)"}})
_NAMED = DistributionSpec.parse({"distribution": "normal", "method": "table"})


class _Density:
    """In plain Python, which SciPy calls faster than it does NumPy."""

    def pdf(self, x: float) -> float:
        return math.exp(-x * x / 2)


def _peer() -> NumericalInversePolynomial:
    return NumericalInversePolynomial(_Density(), random_state=np.random.default_rng(1))


def rows() -> Iterator[Row]:
    planner, peer = Planner(), _peer()
    source = seeded(None, {}, 1, 0).source
    for work, spec in [("`table` on the normal", _NAMED), ("Draws from a typed density", _TYPED)]:
        ours = Draw(planner.plan(spec), source, _N, 0).values
        yield speed_up(work, _PEER, ours, lambda: peer.rvs(_N), n=_N, target=4)

    first, theirs, repeat = side_by_side(
        lambda: Planner().plan(_TYPED).facts(), _peer, lambda: planner.plan(_TYPED).facts()
    )
    note = f"{first * 1e3:.3g} ms against {theirs * 1e3:.3g}"
    yield Row("Set-up for a smooth typed density", _PEER, first / theirs, 10, True, note=note)
    note = f"{repeat * 1e6:.3g} µs, to find it in the cache"
    yield Row("The same request again", "its first set-up", repeat / first, 0.01, True, note=note)
