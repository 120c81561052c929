"""Calls with one reading are accepted, and mean what their writers' libraries document."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from app.engine.catalogue import registry
from app.engine.catalogue.binding import bind
from app.engine.catalogue.libraries import all_signatures
from app.engine.catalogue.parameter_names import names_of
from app.engine.catalogue.spellings import spellings_of
from app.engine.core.call_form import Call
from app.engine.core.errors import InvalidRequestError, VariateError
from tests.support.engine import draw, plan
from tests.support.fit import assert_fits, seed_for

ACCEPTED = {
    "normal(100, 15)": stats.norm(100, 15),
    "norm(5, 2)": stats.norm(5, 2),
    "norm(mean=5, sd=2)": stats.norm(5, 2),
    "normal(location=5, std=2)": stats.norm(5, 2),
    "Normal(\u03bc=5, \u03c3=2)": stats.norm(5, 2),
    "normal(5, variance=4)": stats.norm(5, 2),
    "normal(mu=5, tau=0.25)": stats.norm(5, 2),
    "N(3, 1)": stats.norm(3, 1),
    "standard_normal": stats.norm(),
    "lognormal(0, 0.5)": stats.lognorm(0.5),
    "lognormal(log(100), 1/2)": stats.lognorm(0.5, scale=100),
    "lognorm(0.5, 1, 2)": stats.lognorm(0.5, 1, 2),
    "lognorm(meanlog=1, sdlog=2)": stats.lognorm(2, scale=math.e),
    "lognormal(s=0.5, scale=3)": stats.lognorm(0.5, scale=3),
    "uniform(2, 5)": stats.uniform(2, 3),
    "unif(min=-np.pi, max=np.pi)": stats.uniform(-math.pi, 2 * math.pi),
    "exponential(lambda=2)": stats.expon(scale=0.5),
    "expon(rate=2)": stats.expon(scale=0.5),
    "gamma(k=2, theta=3)": stats.gamma(2, scale=3),
    "gamma(concentration=2, rate=3)": stats.gamma(2, scale=1 / 3),
    "standard_gamma(2)": stats.gamma(2),
    "inverse_gamma(3, 2)": stats.invgamma(3, scale=2),
    "beta(shape1=2, shape2=5)": stats.beta(2, 5),
    "beta_proportion(0.25, 8)": stats.beta(2, 6),
    "student_t(nu=9)": stats.t(9),
    "student_t(4, 1, 2)": stats.t(4, 1, 2),
    "standard_t(4)": stats.t(4),
    "t(df=5, ncp=1)": stats.nct(5, 1),
    "chisq(3)": stats.chi2(3),
    "chisq(df=3, ncp=2)": stats.ncx2(3, 2),
    "f(dfnum=3, dfden=7)": stats.f(3, 7),
    "cauchy(median=1, scale=2)": stats.cauchy(1, 2),
    "laplace(mean=1, b=2)": stats.laplace(1, 2),
    "cauchy(1, 2)": stats.cauchy(1, 2),
    "logis(location=1, scale=2)": stats.logistic(1, 2),
    "gumbel(1, 2)": stats.gumbel_r(1, 2),
    "weibull_min(shape=2, scale=3)": stats.weibull_min(2, scale=3),
    "gev(xi=0.2, mu=1, sigma=2)": stats.genextreme(-0.2, 1, 2),
    "pareto_type_2(1, 2, 3)": stats.lomax(3, 1, 2),
    "power(3)": stats.powerlaw(3),
    "exp_mod_normal(1, 2, 4)": stats.exponnorm(1 / 8, 1, 2),
    "scaled_inv_chi_square(6, 2)": stats.invgamma(3, scale=12),
    "negative_binomial(5, 0.25)": stats.nbinom(5, 0.25),
    "nbinom(size=3, mu=2)": stats.nbinom(3, 0.6),
    "neg_binomial(3, 4)": stats.nbinom(3, 0.8),
    "neg_binomial_2(2, 3)": stats.nbinom(3, 0.6),
    "binomial(size=10, prob=0.3)": stats.binom(10, 0.3),
    "binom(size=10, prob=0.3)": stats.binom(10, 0.3),
    "bernoulli_logit(1)": stats.bernoulli(special.expit(1)),
    "poisson_log(1)": stats.poisson(math.e),
    "integers(0, 10)": stats.randint(0, 10),
    "integers(10)": stats.randint(0, 10),
    "integers(1, 6, endpoint=True)": stats.randint(1, 7),
    "hyper(m=5, n=7, k=3)": stats.hypergeom(12, 5, 3),
    "hypergeom(ngood=5, nbad=7, nsample=3)": stats.hypergeom(12, 5, 3),
    "randint(0, 10, truncate=[2, inf])": stats.randint(2, 10),
    "mixture([normal(0, 1, truncate=[0, null])])": stats.halfnorm(),
}


@pytest.mark.parametrize("call", ACCEPTED)
def test_a_call_with_one_reading_means_it_and_its_reply_redraws_it(call):
    values = draw(call, 4000, seed=seed_for(call))
    assert_fits(values, ACCEPTED[call].cdf)
    facts = plan(call).facts()
    again = {name: facts[name] for name in ("distribution", "params", "truncate")}
    assert np.array_equal(draw(again, 4000, seed=seed_for(call)), values)


@pytest.mark.parametrize(
    ("call", "word"),
    [
        ("uniform(2, 5)", "SciPy"),
        ("mixture([uniform(2, 5), normal()])", "SciPy"),
        ("geom(prob=0.2)", "loc=-1"),
        ("geom(prob=0.2, truncate=[2, 9])", "loc=-1"),
        ("Geometric(0.2)", "loc=-1"),
        ("NegativeBinomial(5, 0.25)", "PyTorch"),
        ("uniform(0, 5)", None),
        ("uniform(low=2, high=5)", None),
        ("geom(p=0.2)", None),
        ("geom(prob=0.2, loc=-1)", None),
    ],
)
def test_there_is_a_warning_where_a_library_would_differ(call, word):
    assert [word in warning for warning in plan(call).warnings] == ([True] if word else [])


@pytest.mark.parametrize(
    ("call", "pointer", "said"),
    [
        ("normal(0, mean=1)", "/distribution", "twice"),
        ("normal(std=1, sigma=2)", "/params/sigma", "another name"),
        ("normal(sd=1, variance=1)", "/params/variance", "can't be worked out"),
        ("normal(std=1, men=2)", "/params/men", "Did you mean 'mean'"),
        ("gamma(mean=5)", "/params/mean", "mean and sd"),
        ("rnorm(1, 2, 3, 4)", "/distribution", "rnorm(n, mean, sd)"),
        ("poisson(2, truncate=3)", "/truncate", "list"),
        ("poisson(2, truncate=[inf, null])", "/truncate/0", "finite"),
        ("normal(0, 1/0)", "/distribution", "Can't read"),
        ("normal(0, 9^9^9)", "/distribution", "finite"),
        ("normal(0, inf)", "/params/sd", "finite"),
        ("student_t(df=-inf)", "/params/df", "above 0"),
        ("beta(0, 0)", "/params/b", "both"),
        ("dirichlet([0, 0])", "/params/alpha", ""),
    ],
)
def test_a_bad_call_is_refused_where_it_is_bad(call, pointer, said):
    with pytest.raises(InvalidRequestError) as caught:
        plan(call)
    assert caught.value.faults[0].pointer == pointer
    assert said in caught.value.detail


def test_truncate_is_given_once():
    with pytest.raises(InvalidRequestError, match="twice"):
        plan("poisson(2, truncate=[1, null])", truncate=[2, None])


def test_binding_never_looks_at_values():
    size, spread = object(), object()
    bound = bind(Call("lognormal", (), {"mean": size, "std": spread, "truncate": [size, None]}))
    assert (bound.arguments, bound.truncate) == ({"mean": size, "sd": spread}, [size, None])
    assert bound.estimates == ["mean", "sd"]
    assert bind(Call("norm", (size, spread))).arguments == {"loc": size, "scale": spread}
    with pytest.raises(InvalidRequestError, match="2 readings"):
        bind(Call("gamma", (size, spread)))


@pytest.mark.parametrize("declared", registry.distributions(), ids=lambda each: each.name)
def test_every_alias_and_order_names_a_parameter(declared):
    spellings, names = spellings_of(declared.name), names_of(declared.name)
    estimates = {name for form in spellings.forms for name in form.takes}
    assert set(names.every.values()) <= declared.params.model_fields.keys() | estimates
    known = {name for each in spellings.relatives for name in names_of(each).every} | {*names.every}
    assert {name for order in spellings.orders for name in order.split()} <= known


def test_every_library_s_function_leads_to_a_distribution():
    assert {
        each.name for each in all_signatures() if not registry.declared_as(each.distribution)
    } == set()


_VALUES = st.sampled_from(
    ["0", "1", "2", "0.5", "-1", "[1, 2]", "[]", "'a'", "null", "true", "inf"]
)
_KEYWORDS = st.sampled_from(["", "", "", "size=", "n=", "mean=", "sd=", "p5=", "p95=", "truncate="])


@given(
    st.sampled_from(["", "np.random.", "stats.", "torch.", "random.", "x <- "]),
    st.sampled_from(sorted({each.name for each in all_signatures() if each.library != "SciPy"})),
    st.lists(st.tuples(_KEYWORDS, _VALUES), max_size=4),
)
def test_any_call_is_planned_or_refused(prefix, name, arguments):
    call = f"{prefix}{name}({', '.join(map(''.join, sorted(arguments)))})"
    try:
        said = plan(call).facts()["distribution"]
    except VariateError as error:
        said = error.detail
    assert said


@pytest.mark.parametrize(
    ("call", "point"),
    [
        ("gamma(0, loc=2)", 2),
        ("chi2(0)", 0),
        ("beta(0, 2)", 0),
        ("beta(2, 0)", 1),
        ("nbinom(0, 0.5)", 0),
    ],
)
def test_a_shape_of_zero_gives_one_point(call, point):
    assert set(draw(call, 1000)) == {point}
    assert plan(call).dist.cdf(np.array([point - 1, point])).tolist() == [0, 1]


def test_a_shape_of_zero_leaves_the_other_rows_and_shares_alone():
    rows = draw({"distribution": "gamma", "params": {"shape": [0, 2.5] * 50}}, 100)
    assert not rows[::2].any()
    assert np.array_equal(rows[1::2], draw("gamma(2.5)", 100)[1::2])
    for design in ("iid", "sobol"):
        shares = draw("dirichlet([0.5, 0, 8])", 1024, design=design)
        assert not shares[:, 1].any()
        np.testing.assert_allclose(shares.sum(axis=1), 1)


@pytest.mark.parametrize(
    ("call", "limit"),
    [
        ("student_t(inf)", stats.norm()),
        ("nct(inf, 2)", stats.norm(2)),
        ("f(3, inf)", stats.chi2(3, scale=1 / 3)),
        ("f(inf, 6)", stats.invgamma(3, scale=3)),
        ("truncnorm(-inf, inf)", stats.norm()),
        ("truncnorm(0, inf)", stats.halfnorm()),
        ("truncexpon(inf)", stats.expon()),
        ("truncpareto(2, inf)", stats.pareto(2)),
        ("truncweibull_min(2, 0, inf)", stats.weibull_min(2)),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_an_infinite_parameter_gives_the_limit_s_functions(call, limit):
    p = np.array([1e-6, 0.1, 0.6, 1 - 1e-6])
    dist, x = plan(call).dist, limit.ppf(p)
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(dist.cdf(x), p, rtol=1e-8)
        np.testing.assert_allclose(dist.pdf(x), limit.pdf(x), rtol=1e-8)
        np.testing.assert_allclose(dist.quantile(p), x, rtol=1e-8)
    assert_fits(draw(call, 4000, seed=seed_for(call)), limit.cdf)
