"""Seeded samples of typed distributions by every method, to compare between maths libraries."""

import json
import sys
from pathlib import Path

import numpy as np

from app.engine.catalogue import registry
from app.engine.catalogue.resolve import resolve, set_up
from app.engine.catalogue.spec import DistributionSpec
from app.engine.core.errors import VariateError
from app.engine.generators.registry import seeded
from app.engine.requests.draw import Draw
from app.engine.requests.plan import Plan

# Of each family: symmetric, heavy-tailed and truncated.
DISTRIBUTIONS = [
    "from_cf('exp(-abs(t)^1.5)')",
    "from_cf('pi*t/sinh(pi*t)')",
    "from_cf('exp(7*i*t)/(1-i*t)^3', truncate=[8, null])",
    "from_pdf('exp(-x^2/2) + exp(-(x-6)^2/2)')",
    "from_pdf('(1+x^2)^-0.8')",
    "from_pdf('exp(-abs(x)^1.5)', truncate=[-1, 1])",
    "from_cdf('0.5+atan(x)/pi')",
    "from_cdf('1/(1+exp(-x))', truncate=[-3, 3])",
    "from_quantile('tan(pi*(u-0.5))', truncate=[-300, 300])",
    "from_hazard('1.5*sqrt(t)')",
    "from_hazard('2/(1+t)')",
    "from_hazard('0.1*exp(-0.2*t)', truncate=[1, 5])",
    "from_pmf('6-abs(k-7)', support=[2, 12])",
    "from_pmf('k^-2.5', support=[1, null])",
    "from_pmf('exp(-k^2/50)', truncate=[-9, 9])",
    "from_moments([0, 1, 0, 5], support=[-6, 6])",
    "from_moments([0, 1, 0.3, 2.6], truncate=[-1, null])",
    "from_moments([0, 1, 0, 3, 0, 15, 0], kind='discrete')",
    "from_series(proposal=uniform(-1, 1), term='(x^2/2)^k/factorial(k)')",
    "from_series(proposal=cauchy, term='(0.1/(1+x^2))^k', truncate=[0, null])",
    "from_joint_pdf(['x', 'y'], logpdf='-(1-x)^2 - 20*(y-x^2)^2')",
    "from_joint_pdf(['x', 'y'], pdf='(1+x^2+y^2)^-1.5 + exp(-(x-9)^2-y^2)')",
    "from_joint_pdf(['x', 'y'], pdf='exp(3*cos(x-y) + sin(y))', support=[[-3, 3], [-3, 3]])",
    "from_joint_pdf(['a', 'b'], pdf='prod(normcdf([1, -1, 1, -1, 1]*(a + b*[3, 1, 2, 4, 5])))')",
    "from_joint_pdf(['a', 'b'], logpdf='9*(a*log(b)-lgamma(a)) + 4*a - 20*b', "
    "support=[[0, null], [0, null]])",
]
SEARCHES = ("bisection", "regula_falsi", "newton", "adaptive_inversion")
# Another grid or bound changes the first digits of most values. Last bits, magnified by a
# difference or a far tail, stay well below this.
_TOLERANCE = 1e-6


@np.errstate(all="ignore")
def samples_of(dist, without=()):
    """By method; None for one that refuses."""
    resolved, found = resolve(DistributionSpec(distribution=dist)), {}
    if resolved.name == "from_quantile":
        # Its cdf is itself a search, so each of these takes seconds.
        without = (*without, *SEARCHES)
    for method in registry.applicable_methods(resolved.dist):
        if method.generator is None and method.name not in without:
            try:
                plan = Plan(resolved, method, "iid", set_up(resolved, method))
            except VariateError:
                found[method.name] = None
            else:
                source = seeded(None, {}, 424_243, 5).source
                found[method.name] = Draw(plan, source, 200, 1001).values().tolist()
    return found


def assert_same(found, other):
    assert found.keys() == other.keys()
    assert any(found.values())
    for method, values in found.items():
        assert (values is None) == (other[method] is None), method
        if values is not None:
            reach = _TOLERANCE * np.median(np.abs(values))
            np.testing.assert_allclose(values, other[method], _TOLERANCE, reach, err_msg=method)


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(json.dumps({dist: samples_of(dist) for dist in DISTRIBUTIONS}))
