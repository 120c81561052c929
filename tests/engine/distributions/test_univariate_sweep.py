"""Every univariate distribution, over many orders of magnitude: values in its support, or a
refusal.
"""

import numpy as np
import pytest

from app.engine.catalogue import registry
from app.engine.core.budget import Budget
from app.engine.core.distribution import Continuous, Univariate
from app.engine.core.errors import VariateError
from app.engine.requests.evaluation import evaluate
from tests.support.engine import draw, plan
from tests.support.fit import seed_for

pytestmark = pytest.mark.filterwarnings("ignore:::scipy")

_DECADES = (1, 3, 8, 20, 308)
_EDGES = (0, 1, 2, 0.5, 5e-324, 1e-308, 1 - 2**-53, 1 + 2**-52, 2**53, 2**63 - 1, 1.7e308)


def numeric_fields(declared):
    """The schemas of its single-number parameters; None unless they are all that it needs."""
    schema = declared.params.model_json_schema()

    def number(field):
        if field.get("type") in ("number", "integer"):
            return field
        return next(filter(None, map(number, field.get("anyOf", ()))), None)

    fields = {name: number(field) for name, field in schema.get("properties", {}).items()}
    fields = {name: field for name, field in fields.items() if field}
    return fields if set(declared.example) <= set(fields) else None


NAMED = [
    declared
    for declared in registry.distributions()
    if issubclass(declared.dist_type, Univariate) and numeric_fields(declared)
]


def _any_number(random, schema, decades):
    low = schema.get("minimum", schema.get("exclusiveMinimum", -np.inf))
    high = schema.get("maximum", schema.get("exclusiveMaximum", np.inf))
    if decades > 8 and random.random() < 0.15:
        return _EDGES[random.integers(len(_EDGES))]
    size, sign = 10 ** random.uniform(-decades, decades), int(random.choice([-1, 1]))
    if schema["type"] == "integer":
        return int(min(max(size, 1 / size), high)) * (sign if low < 0 else 1)
    if high - low < 10:
        gap = (high - low) / (1 + max(size, 1 / size))
        return low + gap if sign < 0 else high - gap
    return low + size if np.isfinite(low) else sign * size


def swept_distributions(declared, rounds):
    random, fields = np.random.default_rng(seed_for(declared.name)), numeric_fields(declared)
    for turn in range(rounds):
        names = [name for name in fields if name in declared.example or random.random() < 0.2]
        decades = _DECADES[turn % len(_DECADES)]
        params = {name: _any_number(random, fields[name], decades) for name in names}
        yield {"distribution": declared.name, "params": params}


def _check(dist):
    try:
        values = draw(dist, 300)
    except VariateError:
        return False
    built = plan(dist).dist
    with np.errstate(all="ignore"):
        low, high = built.support
    assert values.dtype == built.dtype
    largest = np.finfo(float).max
    assert np.all((values >= min(low, largest)) & (values <= max(high, -largest))), dist
    _check_functions(built, values[:3].tolist(), dist)
    return True


def _check_functions(built, points, dist):
    density = "pdf" if isinstance(built, Continuous) else "pmf"
    for function, at in [("cdf", points), (density, points), ("quantile", [0, 0.3, 1])]:
        try:
            with Budget(seconds=5):
                assert np.isfinite(evaluate(built, function, at).values).all(), dist
        except VariateError:
            return


def _sweep(declared, rounds):
    example = {"distribution": declared.name, "params": declared.example}
    served = [_check(dist) for dist in swept_distributions(declared, rounds)]
    # Refusing everything would be no way to pass.
    assert any(served) or _check(example)


@pytest.mark.parametrize("declared", NAMED, ids=lambda declared: declared.name)
def test_any_parameters_give_values_in_the_support_or_a_refusal(declared):
    _sweep(declared, 5)


@pytest.mark.deep
@pytest.mark.parametrize("declared", NAMED, ids=lambda declared: declared.name)
def test_many_more_parameters(declared):
    _sweep(declared, 100)
