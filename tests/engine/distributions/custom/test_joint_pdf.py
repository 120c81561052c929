"""Typed joint densities, against closed forms and quadrature."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

from app.engine.core.errors import DrawError, InvalidRequestError
from app.engine.distributions.custom.from_joint_pdf.rejection import sampler_of
from app.engine.generators.registry import seeded
from app.engine.requests.draw import Draw
from tests.support.diagnostics import diagnose, failures, verdict_on
from tests.support.engine import draw, plan
from tests.support.fit import assert_count, assert_fits, assert_mean
from tests.support.joint_densities import joint
from tests.support.models import columns, model

N = 30_000
UNIT, POSITIVE = [0, 1], [0, None]
BANANA = joint("x y", logpdf="-x^2/2 - 2*(y - x^2)^2")
TWO_MODES = joint("x y", pdf="exp(-(x^2 + y^2)/2) + 3e4*exp(-((x-1000)^2 + (y+3e4)^2)/2e-4)")


def test_a_narrow_mode_far_from_a_wide_one():
    x, y = draw(TWO_MODES, N).T
    far = x > 500
    assert_count(far.sum(), N, 0.75)
    assert_fits(y[far], stats.norm(-3e4, 0.01).cdf)
    assert_fits(x[~far] ** 2 + y[~far] ** 2, stats.chi2(2).cdf)


def test_modes_that_are_given_as_lists():
    constants = {"w": [1, 2, 5], "mx": [0, 1e6, -70], "my": [0, 5, 1e3], "s": [1, 1e-3, 20]}
    pdf = "sum(w/s^2*exp(-((x - mx)^2 + (y - my)^2)/(2*s^2)))"
    x, y = draw(joint("x y", pdf=pdf, constants=constants), N).T
    assert_count(np.sum(x > 1e5), N, 2 / 8)
    assert_count(np.sum(y > 500), N, 5 / 8)


def test_two_modes_in_five_dimensions():
    pdf = "exp(-sum([a,b,c,d,f]^2)/2) + 16*exp(-2*sum(([a,b,c,d,f] - m)^2))"
    m = [50, -40, 30, 100, 7]
    v = draw(joint("a b c d f", pdf=pdf, constants={"m": m}), N)
    far = v[:, 0] > 25
    assert_count(far.sum(), N, 1 / 3)
    assert_fits(4 * np.square(v[far] - m).sum(axis=1), stats.chi2(5).cdf)


def squares(v):
    return np.square(v).sum(axis=1)


KNOWN = {
    "one variable": (
        joint("t", pdf="t^2*exp(-t)", support=POSITIVE),
        lambda v: v[:, 0],
        stats.gamma(3),
    ),
    "Rosenbrock": (
        joint("x y", logpdf="-(1-x)^2 - 100*(y-x^2)^2"),
        lambda v: (1 - v[:, 0]) ** 2 + 100 * (v[:, 1] - v[:, 0] ** 2) ** 2,
        stats.expon(),
    ),
    "ring": (
        joint("x y", logpdf="-(x^2 + y^2 - 25)^2/2"),
        squares,
        stats.norm(25),
    ),
    "funnel": (
        joint("v x", logpdf="-v^2/18 - v/2 - x^2*exp(-v)/2"),
        lambda v: v[:, 0],
        stats.norm(0, 3),
    ),
    "textbook normal": (
        joint(
            "x y",
            pdf="exp(-((x-1e3)^2 - 2*r*(x-1e3)*y/s + (y/s)^2)/(2*(1-r^2)))",
            constants={"r": 0.9999, "s": 1e-3},
        ),
        lambda v: v[:, 0] - 1e3 * v[:, 1],
        stats.norm(1e3, math.sqrt(2e-4)),
    ),
    "ball": (joint("a b c d f", pdf="a^2+b^2+c^2+d^2+f^2 < 1"), squares, stats.beta(2.5, 1)),
    "simplex by conditions": (
        joint("x y z", pdf="(x > 0)*(y > 0)*(z > 0)*(x + y + z < 1)*sqrt(1-x-y-z)"),
        lambda v: v[:, 0] + v[:, 2],
        stats.beta(2, 2.5),
    ),
    "simplex in logarithms": (
        joint("x y", logpdf="where(x+y < 1, log(x) + 3*log(1-x-y), -inf)", support=[UNIT] * 2),
        lambda v: v[:, 0],
        stats.beta(2, 5),
    ),
    "ends near the largest double": (
        joint("x y", pdf="exp(-x^2/2 - (x - y)^2)", support=[[-1e308, 1e308]] * 2),
        lambda v: v[:, 0],
        stats.norm(),
    ),
    "Cauchy": (joint("x y", pdf="(1 + x^2 + y^2)^-1.5"), lambda v: v[:, 1], stats.cauchy()),
    "poles at the ends": (
        joint("x y", pdf="y/sqrt(x*(1-x))", support=[UNIT] * 2),
        lambda v: v[:, 0],
        stats.arcsine(),
    ),
    "a pole at a point": (
        joint("x y", pdf="exp(-x^2 - y^2)/hypot(x, y)"),
        squares,
        stats.gamma(0.5),
    ),
    "underflow": (
        joint("x y", pdf="x^3000*(1-x)^7000*y^2*exp(-1e4 - y)", support=[UNIT, POSITIVE]),
        lambda v: v[:, 0],
        stats.beta(3001, 7001),
    ),
}


@pytest.mark.parametrize("name", KNOWN)
def test_a_known_distribution(name):
    request, statistic, known = KNOWN[name]
    assert_fits(statistic(draw(request, N)), known.cdf)


@pytest.mark.parametrize(
    ("count", "slopes", "offset", "noise"), [(12, 1, 0, 1), (50, 1, 2000, 1e-4), (1000, 3, 5, 1e4)]
)
def test_a_linear_regression_with_unknown_sigma(count, slopes, offset, noise):
    """Under the prior 1/sigma the posterior is known (Gelman et al. 2013, 14.2)."""
    random = np.random.default_rng(count)
    design = np.vstack([np.ones(count), offset + random.normal(size=(slopes, count))]).T
    y = design.sum(axis=1) + noise * random.normal(size=count)
    names = [f"b{j}" for j in range(slopes + 1)]
    mean = " + ".join(f"b{j}*x{j}" for j in range(slopes + 1))
    request = joint(
        " ".join([*names, "sigma"]),
        logpdf=f"sum(-log(sigma) - ((y - ({mean}))/sigma)^2/2) - log(sigma)",
        constants={"y": y.tolist()} | {f"x{j}": x.tolist() for j, x in enumerate(design.T)},
        support={"sigma": POSITIVE},
    )
    v = draw(request, N)
    fit, (residual,), *_ = np.linalg.lstsq(design, y)
    assert_fits(residual / v[:, -1] ** 2, stats.chi2(count - len(names)).cdf)
    whitened = (v[:, :-1] - fit) @ np.linalg.qr(design, "r").T / v[:, -1:]
    assert_fits(squares(whitened), stats.chi2(len(names)).cdf)


@pytest.mark.parametrize("support", [[[-5, 12], [-10, 70]], None])
def test_a_logistic_regression_against_quadrature(support):
    """The bioassay of Racine et al. (1986)."""
    y, dose = np.array([0, 1, 3, 5]), np.array([-0.86, -0.3, -0.05, 0.73])
    request = joint(
        "a b",
        logpdf="sum(y*(a + b*dose) - 5*log1p(exp(a + b*dose)))",
        constants={"y": y.tolist(), "dose": dose.tolist()},
        support=support,
    )
    a, b = (np.linspace(*ends, 500) for ends in support or [[-10, 25], [-10, 130]])
    eta = a[:, None, None] + b[:, None] * dose
    weights = np.exp((y * eta - 5 * np.logaddexp(0, eta)).sum(axis=2))
    v, details = draw(request, 4 * N), plan(request).dist.details
    assert_mean(v[:, 0], weights.sum(axis=1) @ a / weights.sum())
    assert_mean(v[:, 1], weights.sum(axis=0) @ b / weights.sum())
    integral = math.log(weights.sum() * (a[1] - a[0]) * (b[1] - b[0]))
    assert abs(details["log_integral"] - integral) < 5 * details["log_integral_error"]


X = np.array([0.3, -1.2, 2.0, 0.7, -0.4])
# Between them these use every rule of the bounds and of the logarithm.
FORMULAS = {
    "2 + sin(3*x*y) + cos(x - y)": lambda x, y: 2 + np.sin(3 * x * y) + np.cos(x - y),
    "normcdf(3*x - y)*expit(x*y)": lambda x, y: special.ndtr(3 * x - y) * special.expit(x * y),
    "exp(tanh(2*x) + atan(x*y) - abs(x + y)^3 + x^3/9)": lambda x, y: np.exp(
        np.tanh(2 * x) + np.arctan(x * y) - np.abs(x + y) ** 3 + x**3 / 9
    ),
    "max(exp(-x^2), min(x*y, 0.5))": lambda x, y: np.maximum(
        np.exp(-(x**2)), np.minimum(x * y, 0.5)
    ),
    "gamma(x + 2.1)*beta(y + 3, 2)/cosh(x*y)": lambda x, y: (
        special.gamma(x + 2.1) * special.beta(y + 3, 2) / np.cosh(x * y)
    ),
    "(x + 2)^(y + 2) + 1/(x - 3)^2 - 1/(y - 3)": lambda x, y: (
        (x + 2) ** (y + 2) + 1 / (x - 3) ** 2 - 1 / (y - 3)
    ),
    "where(x > y, erfc(x), besseli(0, y + 2)) + mod(x, 0.7)": lambda x, y: (
        np.where(x > y, special.erfc(x), special.i0(y + 2)) + np.mod(x, 0.7)
    ),
    "sd(x*d + y^2*d^2) + max(d*x) - min(d*y) + cumsum(d*x)[3]^2": lambda x, y: (
        np.std(np.outer(x, X) + np.outer(y**2, X**2), axis=1, ddof=1)
        + np.outer(x, X).max(axis=1)
        - np.outer(y, X).min(axis=1)
        + (x * X[:4].sum()) ** 2
    ),
    "prod(1 + (d*x - y)^2)^-0.5*any(d*x > y)": lambda x, y: (
        np.prod(1 + (np.outer(x, X) - y[:, None]) ** 2, axis=1) ** -0.5
        * (np.outer(x, X) > y[:, None]).any(axis=1)
    ),
    "exp(-sum([x, y]*[2*x + y, x + 3*y - 1]))*(x*y)^2": lambda x, y: (
        np.exp(-x * (2 * x + y) - y * (x + 3 * y - 1)) * (x * y) ** 2
    ),
}


@pytest.mark.parametrize("pdf", FORMULAS)
@np.errstate(all="ignore")
def test_the_envelope_covers_the_density_and_has_all_of_its_mass(pdf):
    dist = plan(joint("x y", pdf=pdf, constants={"d": X.tolist()}, support=[[-2, 2]] * 2)).dist
    (fitted,) = dist.factors
    envelope, random = fitted.envelope, np.random.default_rng(1)
    which = np.resize(np.arange(len(envelope.top)), 50_000)
    # Most are near a corner, where a bound is tightest.
    points, heights = envelope.propose(
        which, random.beta(0.3, 0.3, (2, len(which))).clip(1e-9, 1 - 1e-9)
    )
    inside = (np.abs(points) < 2).all(axis=0)
    points, heights = points[:, inside], heights[inside]
    expected = FORMULAS[pdf](*points)
    np.testing.assert_allclose(np.exp(dist.density.log(points)), expected, 1e-9, 1e-12)
    assert (expected <= np.exp(heights)).all()
    grid = np.meshgrid(*[np.arange(-2 + 1 / 200, 2, 1 / 100)] * 2)
    integral = FORMULAS[pdf](*map(np.ravel, grid)).mean() * 16
    assert dist.details["log_integral"] == pytest.approx(math.log(integral), abs=0.01)


@pytest.mark.parametrize(
    ("params", "words"),
    [
        ({"pdf": "1/(1 + x^2 + y^2)"}, "no finite integral"),
        ({"pdf": "exp(-(x - y)^2)"}, "no finite integral"),
        ({"pdf": "exp(-x^2)"}, "does not depend on 'y'"),
        ({"pdf": "1/x", "support": [UNIT] * 2}, "pole"),
        ({"pdf": "1 - x^2 - y^2", "support": [[-1, 1]] * 2}, "is negative at"),
        ({"logpdf": "log(1 - x - y)", "support": [UNIT] * 2}, "has no value at"),
        ({"pdf": "x + y > 3", "support": [UNIT] * 2}, "is 0 all over"),
        ({"logpdf": "1e13 - x^2 - y^2"}, "too few of its digits"),
        ({"logpdf": "-(x - d)^2 - y^2", "constants": {"d": [1, 2]}}, "Reduce a list with sum"),
        ({"pdf": "1", "support": [UNIT]}, "for each of the 2 variables"),
        ({"pdf": "1", "support": [UNIT, [1, 0]]}, "lower of two ends"),
        ({"pdf": "1", "constants": {"x": 1}}, "names two things"),
        ({"logpdf": "-1e40*(x - 1)^2 - (y - x)^2"}, "spike"),
        ({"pdf": "1", "logpdf": "0"}, "not both"),
    ],
)
def test_refusals(params, words):
    with pytest.raises(InvalidRequestError, match=words):
        plan(joint("x y", **params))


def test_what_is_left_out_is_reported(client):
    exact = client.post("/sample", json=BANANA).json()
    assert (exact["exact"], exact["error_bound"], exact["warnings"]) == (True, None, [])
    # The mass beyond a radius r is r^-0.3.
    heavy = client.post("/sample", json=joint("x y", pdf="(1 + x^2 + y^2)^-1.15")).json()
    radius = min(high for _, high in heavy["details"]["searched"])
    assert not heavy["exact"]
    assert radius**-0.3 / 2 < heavy["error_bound"] < 1e-6
    assert "heavy" in heavy["warnings"][0]


def banana_with_envelope_raised(by):
    planned = plan(BANANA)
    (fitted,) = planned.dist.factors
    envelope = replace(fitted.envelope, top=fitted.envelope.top + by)
    fitted = replace(fitted, envelope=envelope, acceptance=fitted.acceptance * math.exp(-by))
    return replace(planned, sampler=sampler_of(fitted)), seeded(None, {}, 1, 0).source


def test_a_density_above_the_envelope_stops_the_draw():
    with pytest.raises(DrawError, match="above its envelope"):
        Draw(*banana_with_envelope_raised(-0.1), 1000).values()


def test_several_proposals_a_trial_keep_the_distribution_and_the_slices():
    loose = banana_with_envelope_raised(3)
    v = Draw(*loose, N).values()
    assert_fits(v[:, 1] - v[:, 0] ** 2, stats.norm(0, 0.5).cdf)
    np.testing.assert_array_equal(Draw(*loose, 7, 1000).values(), v[1000:1007])


def test_independent_groups_keep_their_columns_and_slices():
    request = joint(
        "a b c u d",
        pdf="7*exp(-a^2/2 - (d - a)^2/2 - b)/sqrt(b)/(1 + c^2)",
        support={"b": POSITIVE, "u": [2, 4]},
    )
    v = draw(request, N)
    a, b, c, u, d = v.T
    assert_fits(a**2 + (d - a) ** 2 + 2 * b, stats.chi2(3).cdf)
    assert_fits((np.arctan(c) / np.pi + u / 2) % 1, stats.uniform.cdf)
    assert_fits(c, stats.cauchy.cdf)
    np.testing.assert_array_equal(draw(request, 7, offset=1000), v[1000:1007])
    integral = plan(request).dist.details["log_integral"]
    assert integral == pytest.approx(math.log(28 * math.pi**2.5), abs=0.01)


def test_foreign_syntax_gets_a_suggestion(client):
    for typed in ("np.exp(-x**2 - 2y**2)", "f(x, y) = e^{-x^2 - 2y^2}"):
        reply = client.post("/sample", json=joint("x y", pdf=typed) | {"n": 5000, "seed": 1})
        assert reply.status_code == 422
        v = np.array(client.post("/sample", json=reply.json()["suggestions"][0]).json()["values"])
        assert_fits(v[:, 1], stats.norm(0, 0.5).cdf)


def test_a_scale_that_needs_a_support_gets_one_suggested(client):
    reply = client.post("/sample", json=joint("m s", logpdf="-5*log(s) - (1 + m^2)/s^2"))
    assert reply.status_code == 422
    assert reply.json()["suggestions"][0]["params"]["support"] == [[None, None], [0, None]]


def test_as_a_line_of_a_model():
    lines = [
        "a, b ~ from_joint_pdf(['a', 'b'], logpdf='-sum((d - a)^2)/2 - (b - a)^2/2')",
        "gap = b - a",
    ]
    found = columns(model(*lines, constants={"d": [1, 2, 3, 6]}), N)
    assert_fits(found["a"], stats.norm(3, 0.5).cdf)
    assert_fits(found["gap"], stats.norm.cdf)


def test_diagnostics_pass_the_sampler_and_fail_wrong_samples(client):
    assert diagnose(client, TWO_MODES, n=10_000)["passed"] is True
    v = draw(TWO_MODES, 10_000)
    too_few_far = v[(v[:, 0] < 500) | (np.arange(len(v)) % 4 > 0)]
    too_wide = draw(BANANA, 10_000) * [1, 1.1]
    for values, request in ((too_few_far, TWO_MODES), (too_wide, BANANA)):
        assert "detailed_balance" in failures(verdict_on(values, request))
