"""Typed joint densities on one thread, beside rejection that is written by hand in NumPy.

Each rival is given a tight box and the density's true maximum. Neither side's set-up is timed.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from app.engine.catalogue.spec import DistributionSpec
from app.engine.core.arrays import Doubles
from app.engine.generators.registry import seeded
from app.engine.requests.draw import Draw
from app.engine.requests.plan import Planner
from benchmarks.measure import Row, speed_up

_ROWS, _BATCH = 50_000, 16_384
_DEATHS, _DOSES = np.array([0, 1, 3, 5]), np.array([-0.86, -0.3, -0.05, 0.73])


def _by_hand(ratio: Callable[..., Doubles], box: list[list[float]], n: int) -> Doubles:
    random, found, count = np.random.default_rng(1), [], 0
    while count < n:
        x = np.array([random.uniform(low, high, _BATCH) for low, high in box])
        found.append(x[:, random.random(_BATCH) < ratio(*x)].T)
        count += len(found[-1])
    return np.concatenate(found)[:n]


def _bioassay(a: Doubles, b: Doubles) -> Doubles:
    eta = a + b * _DOSES[:, None]
    return np.asarray(np.exp(_DEATHS @ eta - 5 * np.log1p(np.exp(eta)).sum(axis=0) + 5.89))


_CASES: dict[str, tuple[dict[str, Any], Callable[..., Doubles], list[list[float]]]] = {
    "a logistic regression's posterior": (
        {
            "variables": ["a", "b"],
            "logpdf": "sum(y*(a + b*dose) - 5*log1p(exp(a + b*dose)))",
            "constants": {"y": _DEATHS.tolist(), "dose": _DOSES.tolist()},
        },
        _bioassay,
        [[-5, 12], [-10, 70]],
    ),
    "a banana": (
        {"variables": ["x", "y"], "logpdf": "-x^2/2 - 2*(y - x^2)^2"},
        lambda x, y: np.exp(-x * x / 2 - 2 * (y - x * x) ** 2),
        [[-4, 4], [-2, 18]],
    ),
    "two modes": (
        {"variables": ["x", "y"], "pdf": "exp(-(x^2 + y^2)/2) + exp(-((x-8)^2 + (y-8)^2)/2)"},
        lambda x, y: np.exp(-(x * x + y * y) / 2) + np.exp(-((x - 8) ** 2 + (y - 8) ** 2) / 2),
        [[-5, 13]] * 2,
    ),
    "a simplex in four variables": (
        {"variables": ["a", "b", "c", "d"], "pdf": "a*(a + b + c + d < 1)"},
        lambda a, b, c, d: a * (a + b + c + d < 1),
        [[0, 1]] * 4,
    ),
}


def rows(n: int = _ROWS) -> Iterator[Row]:
    for name, (params, ratio, box) in _CASES.items():
        spec = DistributionSpec(distribution="from_joint_pdf", params=params | {"support": box})
        ours = Draw(Planner().plan(spec, "iid"), seeded(None, {}, 1, 0).source, n).values
        theirs = partial(_by_hand, ratio, box, n)
        yield speed_up(f"from_joint_pdf, {name}", "NumPy", ours, theirs, n=n, target=1, rounds=5)
