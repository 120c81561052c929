"""Pin the seeded values of whatever has no pin yet: `python -m tools.pin_values`.

A pin that exists is never rewritten.
"""

import json
from collections import Counter
from collections.abc import Iterator
from typing import Any

from app.engine.catalogue import registry
from app.engine.catalogue.resolve import choose_method, resolve
from app.engine.catalogue.spec import DistributionSpec
from app.engine.generators.registry import generators
from tests.cases import all_cases, compiled
from tests.support.pins import PINS, observed, stored

_CASES_A_METHOD = 3
_LONGEST_REQUEST = 500


def wanted() -> Iterator[dict[str, Any]]:
    for dist in registry.distributions():
        yield {"distribution": dist.name, "params": dict(dist.example)}
    counts: Counter[registry.Method] = Counter()
    cases = [
        (request, case, choose_method(resolve(DistributionSpec.parse(request))))
        for request, case in all_cases()
    ]
    # A long request is pinned only for a method that has no short one.
    short = {method for request, _, method in cases if len(json.dumps(request)) < _LONGEST_REQUEST}
    for request, case, method in cases:
        is_wanted = counts[method] < _CASES_A_METHOD or case in compiled.CASES
        if is_wanted and (len(json.dumps(request)) < _LONGEST_REQUEST or method not in short):
            counts[method] += 1
            yield request | ({"generator": case.generator} if case.generator else {})
    for generator in generators():
        named = {"generator": generator.name, "generator_params": dict(generator.example)}
        yield from ({"distribution": dist, **named} for dist in ("uniform", "exponential"))
        if generator.splits:
            yield {"distribution": "uniform", "stream": 3, **named}
    for design in ("antithetic", "latin_hypercube", "sobol"):
        yield from ({"distribution": dist, "design": design} for dist in ("uniform", "poisson(9)"))
    # Past the first block, where a sequential generator's order of dealing shows.
    yield {
        "distribution": "normal",
        "method": "cauchy_rejection",
        "generator": "minstd",
        "n": 40_000,
    }


if __name__ == "__main__":
    known = [pin["request"] for pin in stored()]
    with PINS.open("a") as file:
        for request in wanted():
            if (request := json.loads(json.dumps(request))) not in known:
                known.append(request)
                print(json.dumps({"request": request, **observed(request)}), file=file)
