"""The classical methods cost what theory says, and their curves lie where they claim to."""

import numpy as np
import pytest
from scipy import integrate, special

from app.engine.distributions.continuous.normal import rectangles
from tests.cases import name_of
from tests.cases.classical import CASES
from tests.support.engine import cost, plan
from tests.support.fit import STANDARD_ERRORS, seed_for

TRIALS, EVALUATIONS, UNIFORMS = "trials", "density_evaluations", "uniforms"
COUNTS = (TRIALS, EVALUATIONS, UNIFORMS, "squeeze_hits", "comparisons")


def by(method, dist, **fields):
    return {"distribution": dist, "method": method, **fields}


# Closed forms from the papers that each method cites, evaluated apart from the engine.
CONSTANTS = [
    (by("laplace_rejection", "normal"), TRIALS, 1.31548924696),
    (by("series", "normal"), TRIALS, 1.31548924696),
    (by("cauchy_rejection", "normal"), TRIALS, 1.52034690107),
    (by("cauchy_rejection", "normal", options={"scale": 0.5}), TRIALS, 2.08983625029),
    (by("cauchy_rejection", "normal", options={"scale": 2}), TRIALS, 2.50662827463),
    (by("cauchy_squeeze", "normal"), EVALUATIONS, 0.768094123003),
    (by("logistic_rejection", "normal"), TRIALS, 1.08084599378),
    (by("ratio_of_uniforms", "normal"), TRIALS, 1.36879312125),
    (by("ratio_of_uniforms", "exponential"), TRIALS, 1.47151776469),
    (by("ratio_of_uniforms", "cauchy"), TRIALS, 1.27323954474),
    # 4 / pi trials a pair is as many uniforms a variate.
    (by("polar", "normal"), TRIALS, 1.27323954474 / 2),
    (by("polar", "normal"), UNIFORMS, 1.27323954474),
    *(
        (by("rayleigh_tail", "normal", truncate=ends), TRIALS, trials)
        for d, trials in [(1, 1.52513527616), (2, 1.18660776641), (3, 1.09436621831)]
        for ends in ([d, None], [None, -d])
    ),
    (by("power_rejection", "beta(2, 3)"), TRIALS, 6),
    (by("power_rejection", "beta(3, 2)"), TRIALS, 4),
    (by("johnk", "beta(0.5, 0.5)"), TRIALS, 1.27323954474),
    (by("johnk", "beta(1, 1)"), TRIALS, 2),
    (by("johnk", "beta(2, 3)"), TRIALS, 10),
    (by("johnk", "beta(5, 5)"), TRIALS, 252),
    *(
        (by("symmetric_squeeze", dist), count, value)
        for a, trials, evaluations in [
            (1, 1.32934038818, 0.21506095739),
            (2, 1.17498200373, 0.199600500384),
            (3, 1.11926358682, 0.168240252786),
            (0.5, 1.27323954474, 0.424413181578),
            (-0.5, 1.27323954474, 1.27323954474),
        ]
        for dist in (f"symmetric_beta({a})", f"beta({a + 1}, {a + 1})")
        for count, value in [(TRIALS, trials), (EVALUATIONS, evaluations)]
    ),
    *(
        (by(method, f"gamma({a})"), TRIALS, trials)
        for method, by_shape in {
            "ahrens_dieter": {0.1: 1.08980617555, 0.5: 1.33593291581, 0.9: 1.38400788726},
            "best": {1.5: 1.87429717266, 2: 1.68583538579, 5: 1.47498710599, 100: 1.38603429805},
            "marsaglia_1977": {1: 1.10431111126, 2: 1.04124862026, 10: 1.00649675796},
        }.items()
        for a, trials in by_shape.items()
    ),
    *(
        (by("kinderman_monahan_ramage", f"student_t({df})"), count, value)
        for df, trials in [(1, 1.27323954474), (3, 1.47021038779), (10, 1.55643353586)]
        for count, value in [(TRIALS, trials), (EVALUATIONS, trials / 2)]
    ),
    (by("nearly_flat", "cauchy"), UNIFORMS, 2.27323954474),
    (by("nearly_flat", "cauchy"), EVALUATIONS, 0.636619772368),
    (by("kronmal_peterson", "cauchy"), UNIFORMS, 2.35911977237),
    (by("kronmal_peterson", "cauchy"), EVALUATIONS, 0.0858802276324),
    (by("series", "kolmogorov"), TRIALS, 1.09458748139),
    (by("uniform_product", "poisson(2)"), UNIFORMS, 3),
    (by("sequential_search", "poisson(2)"), "comparisons", 3),
    *(
        (by("guide_table", f"poisson({mean})", options={"size": 2 * mean}), "comparisons", value)
        for mean, value in [(5, 1.6), (10, 1.55), (20, 1.475), (50, 1.51)]
    ),
]
REQUESTS = [request for case in CASES for request in case.requests()]
_BATCHES = 25
# Student's t with one degree fewer than there are batches passes this as rarely as a normal passes
# STANDARD_ERRORS.
_ERRORS = -special.stdtrit(_BATCHES - 1, special.ndtr(-STANDARD_ERRORS))


MEASURED = {name_of(dist): dist for dist in [dist for dist, _, _ in CONSTANTS] + REQUESTS}


@pytest.mark.parametrize("dist", MEASURED.values(), ids=MEASURED)
def test_the_measured_cost_is_the_declared_one(dist):
    sampler = plan(dist).sampler
    size = 2 * int(np.clip(5e4 / sampler.nanoseconds, 20, 1000))
    seed = seed_for(name_of(dist))
    tallies = [cost(dist, size, seed=seed, stream=stream) for stream in range(_BATCHES)]
    checks = {
        name: [getattr(tally, name) - size * theory for tally in tallies]
        for name in COUNTS
        if (theory := getattr(sampler.expected, name)) is not None
    }
    if (rate := sampler.expected.acceptance_rate) is not None:
        checks["accepted"] = [tally.accepted - rate * tally.trials for tally in tallies]
    for name, excesses in checks.items():
        # An event too rare to have been seen leaves no spread, so one event's worth is added.
        allowed = _ERRORS * np.sqrt(_BATCHES * np.var(excesses, ddof=1) + 1)
        assert abs(np.sum(excesses)) <= allowed, name


@pytest.mark.parametrize(("dist", "count", "value"), CONSTANTS)
def test_the_declared_cost_is_the_published_one(dist, count, value):
    assert getattr(plan(dist).sampler.expected, count) == pytest.approx(value, rel=1e-10)


def test_marsaglia_s_layout():
    assert pytest.approx(0.988891003462) == rectangles.BODY_MASS
    assert len(rectangles.BLOCK_EDGES) == 230


def test_kronmal_and_peterson_s_complement():
    expected = plan("cauchy", method="kronmal_peterson").sampler.expected
    assert 1 - expected.acceptance_rate == pytest.approx(0.318309886184)


ENVELOPED = [
    *(by(method, "normal(mean=1, sd=2)") for method in ("series", "cauchy_squeeze")),
    *(by(method, "normal") for method in ("logistic_rejection", "ratio_of_uniforms")),
    by("rayleigh_tail", "normal(sd=2)", truncate=[-3, -1]),
    by("ratio_of_uniforms", "cauchy"),
    by("ratio_of_uniforms", "exponential"),
    by("series", "kolmogorov"),
    by("ahrens_dieter", "gamma(0.9)"),
    by("best", "gamma(3)"),
    by("marsaglia_1977", "gamma(9)"),
    by("power_rejection", "beta(2, 3)"),
    by("symmetric_squeeze", "beta(3, 3)"),
    by("symmetric_squeeze", "symmetric_beta(0.5)"),
    by("kinderman_monahan_ramage", "student_t(3)"),
]


@pytest.mark.parametrize(
    "dist",
    [*ENVELOPED, by("marsaglia_1961", "normal(sd=3)"), by("symmetric_squeeze", "beta(0.5, 0.5)")],
    ids=name_of,
)
@np.errstate(all="ignore")
def test_the_curves_enclose_the_density(dist):
    planned = plan(dist)
    x = planned.dist.quantile(np.linspace(0.0001, 0.9999, 999))
    density, curves = planned.dist.pdf(x), planned.sampler.curves(x)
    assert np.all(density <= curves["envelope"] * (1 + 1e-9))
    assert np.all(curves.get("squeeze", 0) <= density * (1 + 1e-9))


@pytest.mark.parametrize("dist", ENVELOPED, ids=name_of)
@np.errstate(all="ignore")
def test_the_areas_under_the_curves_are_the_counts(dist):
    sampler = plan(dist).sampler
    t = np.linspace(-12, 12, 200_000)
    areas = {
        name: integrate.trapezoid(height * np.cosh(t), t)
        for name, height in sampler.curves(np.sinh(t)).items()
    }
    assert areas["envelope"] == pytest.approx(sampler.expected.trials, rel=1e-3)
    assert areas.get("squeeze", 0) == pytest.approx(sampler.expected.squeeze_hits or 0, rel=1e-3)
