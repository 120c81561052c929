"""Each request in docs/recipes.md samples its distribution, at the cost that the page states."""

import json
import math
import re
from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats

from app.engine.generators.tally import Tally
from tests.support.engine import draw
from tests.support.fit import STANDARD_ERRORS, assert_fits, seed_for

N = 50_000
PAGE = (Path(__file__).parents[3] / "docs" / "recipes.md").read_text(encoding="utf-8")
SECTIONS = dict(part.split("\n", 1) for part in PAGE.split("\n## ")[1:] if "```http" in part)
PHI = stats.norm.cdf


def cost_model(x):
    """Normal given the hours and the incidents: summed over both, then interpolated."""
    z, weights = np.polynomial.hermite_e.hermegauss(80)
    hours, incidents = np.exp(6 + 0.3 * z)[:, None], np.arange(25)
    chances = weights[:, None] / weights.sum() * stats.poisson.pmf(incidents, hours / 200)
    grid = np.linspace(0, 250_000, 1000)
    below = special.ndtr((grid[:, None, None] - 90 * hours - 2500 * incidents) / (10 * hours))
    return np.interp(x, grid, (below * chances).sum(axis=(1, 2)))


def lux_with_y_kept(x):
    q = -np.expm1(-x)
    return np.where(q < 0.5, 2 * q * math.log(2), 2 * q - 1 - 2 * q * np.log(q))


def absolute_deviation(x):
    turn = 2 * math.pi
    return x + (x * np.sin(turn * x) / turn + (np.cos(turn * x) - 1) / turn**2) / 4


def symmetric(lower_half):
    return lambda x: np.where(x < 0, lower_half(x), 1 - lower_half(-x))


def polynomial_hazard(t):
    return -np.expm1(-t - 2 * t**2 - 3 * t**3)


# Each recipe's cdf (one an item, for a vector) and its trials, from the mathematics.
KNOWN = {
    "A Bayesian posterior": (stats.beta(314, 9708).cdf, 1),
    "A bathtub failure rate": (lambda t: -np.expm1(-0.1 * t**0.5 - 0.02 * t - 1e-4 * t**3), 1),
    "A cost model": (cost_model, 1),
    "Vaduva's rejection": (
        lambda x: special.erf(x**0.5) / special.erf(1),
        2 / (math.sqrt(math.pi) * math.erf(1)),
    ),
    "Lux's rejection": (
        lambda x: np.where(x < math.log(2), -4 / 3 * np.expm1(-x), 1 - 4 / 3 * np.exp(-2 * x)),
        4 / 3,
    ),
    "Lux's rejection with Y kept": (lux_with_y_kept, 1),
    "Generalised rejection": (
        lambda x: 1 - (special.exp1(x) - special.exp1(2 * x)) / math.log(2),
        1 / math.log(2),
    ),
    "The absolute-deviation squeeze": (absolute_deviation, 1.125),
    "The maximum of two densities": (symmetric(lambda x: PHI(x + 1) / 2 / PHI(1)), 1 / PHI(1)),
    "The minimum of two densities": (
        symmetric(lambda x: PHI(x - 1) / 2 / PHI(-1)),
        1 / (2 * PHI(-1)),
    ),
    "The geometric mean of two densities": (stats.semicircular.cdf, 2 / math.pi * (8 / 3) ** 0.5),
    "Khintchine's table": (
        [
            lambda x: -np.expm1(-x) + x * special.exp1(x),
            PHI,
            lambda x: 2 * x - x**2,
            stats.expon.cdf,
            stats.beta(1, 4).cdf,
            lambda x: x - x * np.log(x),
            lambda x: 3 * x - 2 * x**1.5,
            stats.gennorm(4).cdf,
        ],
        1,
    ),
    "An exponential over a function of a uniform": (
        lambda x: 1 - np.sqrt(math.pi / x) * special.erf(x**0.5) / 2,
        1,
    ),
    "A polynomial hazard by inversion": (polynomial_hazard, 1),
    "A polynomial hazard as a minimum": (polynomial_hazard, 1),
    "Rejection in two dimensions": ([stats.beta(2.5, 2.5, -1, 2).cdf] * 2, 8 / math.pi),
}


def test_every_recipe_has_a_known_distribution():
    assert list(SECTIONS) == list(KNOWN)
    assert PAGE.count("```http") == len(KNOWN)


@pytest.mark.parametrize("title", KNOWN)
def test_recipe(title, client):
    text, (cdf, trials) = SECTIONS[title], KNOWN[title]
    request = json.loads(re.search(r"POST /sample\n\n(.*?)```", text, re.DOTALL)[1])
    assert len(client.sample(**request)["values"]) == request.pop("n")
    del request["seed"]
    tally = Tally()
    values = draw(request, N, seed=seed_for(title), tally=tally)
    for column, each in zip(values.reshape(N, -1).T, np.atleast_1d(cdf), strict=True):
        assert_fits(column, each)

    sentence = re.search(r"Cost:\s(.*?)\.\n", text, re.DOTALL)[1]
    stated = {unit: float(number) for number, unit in re.findall(r"([\d.]+)\s(\w+?)s?\b", sentence)}
    assert stated.get("trial", 1) == pytest.approx(trials, abs=5e-5)
    counted = {
        "trial": tally.trials,
        "uniform": tally.uniforms,
        "evaluation": tally.density_evaluations,
    }
    assert stated
    for unit, cost in stated.items():
        # The trials are geometric; each needs the density with a fixed chance.
        deviation = math.sqrt(cost * (cost - 1 if unit != "evaluation" else cost + 1) / N)
        assert counted[unit] / N == pytest.approx(cost, abs=STANDARD_ERRORS * deviation)
