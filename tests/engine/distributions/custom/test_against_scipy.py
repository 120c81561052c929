"""Known distributions, typed as formulas, against SciPy's functions for them."""

from typing import NamedTuple

import numpy as np
import pytest
from scipy import stats

from app.engine.formulas import parse
from app.engine.formulas.algebra import derivative
from app.engine.formulas.operations import CONDITIONS, OPERATIONS
from tests.support.engine import draw, plan
from tests.support.fit import assert_fits, seed_for
from tests.support.inversion import assert_accurate, typed

POSITIVE, UNIT = [0, None], [0, 1]


class Known(NamedTuple):
    dist: object
    support: list | None
    pdf: str
    cdf: str
    hazard: str | None = None
    quantile: str | None = None


KNOWN = {
    "normal": Known(stats.norm(), None, "exp(-x^2/2)", "(1+erf(x/sqrt(2)))/2", None, "norminv(u)"),
    "cauchy": Known(stats.cauchy(), None, "1/(1+x^2)", "0.5+atan(x)/pi", None, "tan(pi*(u-0.5))"),
    "logistic": Known(
        stats.logistic(), None, "exp(x)/(1+exp(x))^2", "1/(1+exp(-x))", None, "log(u/(1-u))"
    ),
    "laplace": Known(stats.laplace(), None, "exp(-abs(x))", "where(x<0,exp(x)/2,1-exp(-x)/2)"),
    "gumbel": Known(
        stats.gumbel_r(), None, "exp(-x-exp(-x))", "exp(-exp(-x))", None, "-log(-log(u))"
    ),
    "student": Known(stats.t(2), None, "(2+x^2)^-1.5", "0.5+x/(2*sqrt(2+x^2))"),
    "exponential": Known(stats.expon(), POSITIVE, "exp(-x)", "1-exp(-x)", "1", "-log(1-u)"),
    "rayleigh": Known(stats.rayleigh(), POSITIVE, "x*exp(-x^2/2)", "1-exp(-x^2/2)", "t"),
    "weibull below 1": Known(
        stats.weibull_min(0.5), POSITIVE, "exp(-sqrt(x))/sqrt(x)", "1-exp(-sqrt(x))", "0.5/sqrt(t)"
    ),
    "weibull above 1": Known(
        stats.weibull_min(5), POSITIVE, "x^4*exp(-x^5)", "1-exp(-x^5)", "5*t^4", "(-log(1-u))^0.2"
    ),
    "erlang": Known(stats.gamma(2), POSITIVE, "x*exp(-x)", "1-(1+x)*exp(-x)", "t/(1+t)"),
    "gamma": Known(
        stats.gamma(0.3),
        POSITIVE,
        "x^-0.7*exp(-x)",
        "gammainc(0.3,x)",
        "t^-0.7*exp(-t)/gamma(0.3)/gammaincc(0.3,t)",
    ),
    "lognormal": Known(
        stats.lognorm(1),
        POSITIVE,
        "exp(-log(x)^2/2)/x",
        "normcdf(log(x))",
        "exp(-log(t)^2/2)/(t*sqrt(2*pi)*(1-normcdf(log(t))))",
    ),
    "half-normal": Known(
        stats.halfnorm(),
        POSITIVE,
        "exp(-x^2/2)",
        "erf(x/sqrt(2))",
        "sqrt(2/pi)/erfcx(t/sqrt(2))",
    ),
    "half-cauchy": Known(
        stats.halfcauchy(), POSITIVE, "1/(1+x^2)", "2/pi*atan(x)", "1/((1+t^2)*atan(1/t))"
    ),
    "half-logistic": Known(
        stats.halflogistic(), POSITIVE, "1/cosh(x/2)^2", "tanh(x/2)", "1/(1+exp(-t))"
    ),
    "gompertz": Known(
        stats.gompertz(0.1), POSITIVE, "exp(x-0.1*exp(x))", "1-exp(-0.1*(exp(x)-1))", "0.1*exp(t)"
    ),
    "lomax": Known(stats.lomax(0.5), POSITIVE, "(1+x)^-1.5", "1-(1+x)^-0.5", "0.5/(1+t)"),
    "pareto": Known(stats.pareto(3), [1, None], "x^-4", "1-x^-3", "3/t", "(1-u)^(-1/3)"),
    "log-logistic": Known(
        stats.fisk(3), POSITIVE, "x^2/(1+x^3)^2", "x^3/(1+x^3)", "3*t^2/(1+t^3)", "cbrt(u/(1-u))"
    ),
    "burr": Known(stats.burr12(2, 3), POSITIVE, "x/(1+x^2)^4", "1-(1+x^2)^-3", "6*t/(1+t^2)"),
    "frechet": Known(
        stats.invweibull(2), POSITIVE, "x^-3*exp(-x^-2)", "exp(-x^-2)", "2/t^3/(exp(t^-2)-1)"
    ),
    "levy": Known(
        stats.levy(),
        POSITIVE,
        "exp(-1/(2*x))/x^1.5",
        "erfc(1/sqrt(2*x))",
        "exp(-1/(2*t))/(t^1.5*sqrt(2*pi)*erf(1/sqrt(2*t)))",
    ),
    "uniform": Known(stats.uniform(), UNIT, "1", "x", "1/(1-t)", "u"),
    "power": Known(stats.beta(1, 3), UNIT, "(1-x)^2", "1-(1-x)^3", "3/(1-t)"),
    "beta": Known(stats.beta(2, 2), UNIT, "x*(1-x)", "x^2*(3-2*x)", "6*t/((1-t)*(1+2*t))"),
    "arcsine": Known(
        stats.arcsine(),
        UNIT,
        "1/sqrt(x*(1-x))",
        "2/pi*asin(sqrt(x))",
        "1/(2*sqrt(t*(1-t))*asin(sqrt(1-t)))",
        "sin(pi*u/2)^2",
    ),
    "semicircle": Known(
        stats.semicircular(), [-1, 1], "sqrt(1-x^2)", "0.5+(x*sqrt(1-x^2)+asin(x))/pi"
    ),
    "triangular": Known(stats.triang(0.5), UNIT, "min(x,1-x)", "where(x<0.5,2*x^2,1-2*(1-x)^2)"),
}
FORMS = [
    (name, form)
    for name, known in KNOWN.items()
    for form in ("pdf", "cdf", "hazard", "quantile")
    if getattr(known, form)
]
every_form = pytest.mark.parametrize(("name", "form"), FORMS)


def request_for(name, form):
    known = KNOWN[name]
    return typed(form, getattr(known, form), None if form == "quantile" else known.support)


@every_form
def test_the_inverse_is_within_its_bound(name, form):
    assert_accurate(request_for(name, form), KNOWN[name].dist.cdf)


@every_form
def test_the_sample_fits(name, form):
    values = draw(request_for(name, form), 10_000, seed=seed_for(name + form))
    assert_fits(values, KNOWN[name].dist.cdf)


@every_form
def test_the_functions_agree(name, form):
    dist, known = plan(request_for(name, form)).dist, KNOWN[name].dist
    p = np.array([1e-4, 0.01, 0.3, 0.51, 0.9, 0.9999])
    x = known.ppf(p)
    with np.errstate(all="ignore"):
        assert dist.support == known.support()
        np.testing.assert_allclose(dist.cdf(x), p, rtol=1e-8)
        np.testing.assert_allclose(dist.reference_cdf(x), p, rtol=1e-8)
        np.testing.assert_allclose(dist.sf(x), 1 - p, rtol=1e-8)
        np.testing.assert_allclose(dist.pdf(x), known.pdf(x), rtol=1e-7)
        np.testing.assert_allclose(dist.quantile(p), x, rtol=1e-8)
        np.testing.assert_allclose(dist.upper_quantile(1 - p), x, rtol=1e-8)
        outside = np.array([dist.support[0] - 1, dist.support[1] + 1])
        assert dist.cdf(outside).tolist() == [0, 1]
        assert dist.sf(outside).tolist() == [1, 0]
        assert dist.pdf(outside).tolist() == [0, 0]
        assert dist.quantile(np.array([0.0, 1.0])).tolist() == list(dist.support)


@pytest.mark.parametrize("form", ["pdf", "cdf", "hazard"])
@pytest.mark.parametrize("name", ["erlang", "lognormal", "beta", "pareto", "levy"])
def test_moments_are_given_where_they_exist(name, form):
    found = vars(plan(request_for(name, form)).dist.moments()).values()
    expected = np.array(KNOWN[name].dist.stats("mvsk"))
    assert [each is not None for each in found] == np.isfinite(expected).tolist()
    given = [each for each in found if each is not None]
    np.testing.assert_allclose(given, expected[np.isfinite(expected)], rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize(
    ("text", "known"),
    [("t^2", stats.weibull_min(2)), ("t^0.01", stats.weibull_min(0.01)),
     ("-log(1-normcdf(log(t)))", stats.lognorm(1)), ("2*log(1+t)", stats.lomax(2))],
)  # fmt: skip
def test_a_cumulative_hazard(text, known):
    assert_accurate(typed("cumulative_hazard", text), known.cdf)


@pytest.mark.parametrize(
    ("field", "given"),
    [("pdf", "exp(-x^2)"), ("cdf", "expit(x)"), ("quantile", "u^2"), ("hazard", "t"),
     ("hazard", ["t", "1"]), ("pmf", "2^-abs(k)"), ("moments", [0, 1])],
)  # fmt: skip
def test_the_call_form_takes_the_function_without_its_name(field, given):
    assert (draw(f"from_{field}({given!r})", 5) == draw(typed(field, given), 5)).all()


@pytest.mark.parametrize(
    "name", [name for name in OPERATIONS if name.isidentifier() and name not in CONDITIONS]
)
def test_every_function_has_the_right_derivative(name):
    arguments = ["0.3+x/2", "0.9+x^2", "0.2+x/3"][: OPERATIONS[name].arity]
    if name in ("acosh", "zeta"):
        arguments = ["2+x"]
    formula = parse("-x" if name == "negate" else f"{name}({','.join(arguments)})", ["x"])
    x, step = np.array([0.21, 0.63]), 1e-6
    by_differences = (formula(x + step) - formula(x - step)) / (2 * step)
    assert np.isfinite(by_differences).all()
    np.testing.assert_allclose(derivative(formula)(x), by_differences, rtol=1e-6, atol=1e-8)
