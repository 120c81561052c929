"""Each family reaches the maximum of its likelihood, which SciPy's own functions work out."""

import numpy as np
import pytest
from scipy import optimize, stats

from app.engine.catalogue.fits import families
from tests.support.fitting import best, fitted

# SciPy's distribution from our parameters, and true values to recover.
FAMILIES = {
    "normal": (stats.norm, [(5, 2), (1e9, 1e-3), (0, 1e-200)]),
    "lognormal": (
        lambda m, s: stats.lognorm(s, scale=np.exp(m)),
        [(1, 0.5), (-200, 4), (20, 1e-5)],
    ),
    "gamma": (lambda a, s: stats.gamma(a, scale=s), [(2.5, 4e8), (0.05, 1), (1e5, 1e-9)]),
    "weibull": (lambda c, s: stats.weibull_min(c, scale=s), [(1.7, 3e-7), (0.2, 1e30), (500, 9)]),
    "exponential": (lambda rate: stats.expon(scale=1 / rate), [(2,), (1e-100,)]),
    "beta": (stats.beta, [(2, 5), (0.3, 0.6), (3, 4e6)]),
    "student_t": (stats.t, [(4, 1e6, 2), (0.7, 0, 1e-9), (9, -3, 1e12)]),
    "logistic": (stats.logistic, [(3, 2), (1e7, 1e-2)]),
    "loglogistic": (lambda c, s: stats.fisk(c, scale=s), [(3, 2), (0.4, 1e15)]),
    "gumbel": (stats.gumbel_r, [(3, 2), (-1e8, 5)]),
    "generalized_extreme_value": (
        stats.genextreme,
        [(-0.3, 5, 2), (0.35, 1e7, 3), (-1.5, 0, 1e-6)],
    ),
    "generalized_pareto": (lambda c, s: stats.genpareto(c, 0, s), [(0.4, 1e9), (-0.3, 2), (2, 1)]),
    "lomax": (lambda c, s: stats.lomax(c, scale=s), [(2.5, 1e-5), (0.5, 1e8)]),
    "pareto": (lambda b, s: stats.pareto(b, scale=s), [(2.5, 1e6)]),
    "uniform": (lambda low, high: stats.uniform(low, high - low), [(2, 5)]),
    "laplace": (stats.laplace, [(1e3, 2)]),
    "cauchy": (stats.cauchy, [(1e3, 2)]),
    "rayleigh": (lambda s: stats.rayleigh(0, s), [(1e-4,)]),
    "half_normal": (lambda s: stats.halfnorm(0, s), [(3,)]),
    "inverse_gaussian": (lambda m, s: stats.invgauss(m / s, scale=s), [(2, 3), (1e6, 1e5)]),
    "inverse_gamma": (lambda a, s: stats.invgamma(a, scale=s), [(3, 2e5)]),
    "frechet": (lambda c, s: stats.invweibull(c, scale=s), [(3, 2e5)]),
    "poisson": (stats.poisson, [(4,), (0.02,), (3e6,)]),
    "geometric": (stats.geom, [(0.2,), (1e-6,)]),
    "binomial": (stats.binom, [(10, 0.6), (1, 0.3), (400, 0.7)]),
    "negative_binomial": (stats.nbinom, [(3, 0.3), (0.2, 1e-4), (40, 0.6)]),
}
CASES = [(name, truth) for name, (_, truths) in FAMILIES.items() for truth in truths]
WITH_CORNERS = ("pareto", "uniform", "laplace")
SMOOTH = [name for name in FAMILIES if name not in WITH_CORNERS]


def drawn(name, truth, n):
    return FAMILIES[name][0](*truth).rvs(n, random_state=np.random.default_rng(11)).astype(float)


def log_density(dist, x):
    return dist.logpmf(x) if hasattr(dist, "logpmf") else dist.logpdf(x)


def check_is_the_maximum(fit, likelihood, truth):
    """It is SciPy's likelihood there, and none of its neighbours has more."""
    found = np.array(list(fit.params.values()), float)
    assert fit.log_likelihood == pytest.approx(likelihood(found), rel=1e-8, abs=1e-5)
    assert fit.log_likelihood >= likelihood(np.array(truth, float)) - 1e-6
    errors = np.array([each or 0 for each in fit.standard_errors.values()])
    if fit.distribution == "binomial":
        errors[0] = 0
    for nudge in np.random.default_rng(1).normal(size=(8, len(found))):
        assert not likelihood(found + 0.003 * nudge * errors) > fit.log_likelihood + 1e-6


def test_every_family_is_tested():
    assert set(FAMILIES) == {family.name for family in families()}


@pytest.mark.parametrize(("name", "truth"), CASES)
def test_known_parameters_are_recovered_at_any_scale(name, truth):
    """Within 4.5 standard errors: over all the cases, a false alarm has a chance under 1e-3."""
    x, make = drawn(name, truth, 5000), FAMILIES[name][0]
    fit = best(x, name)
    check_is_the_maximum(fit, lambda at: log_density(make(*at), x).sum(), truth)
    for (parameter, value), true in zip(fit.params.items(), truth, strict=True):
        error = fit.standard_errors[parameter]
        assert value == pytest.approx(
            true, rel=0.03 if error is None else 0, abs=4.5 * (error or 0)
        )


@pytest.mark.parametrize("name", SMOOTH)
def test_censored_and_truncated_data_have_their_own_likelihood(name):
    make, (truth, *_) = FAMILIES[name]
    x, random = drawn(name, truth, 3000), np.random.default_rng(2)
    step = 1 if hasattr(make(*truth), "pmf") else 0
    least, lower, upper = np.quantile(x, [0.1, 0.35, 0.8], method="lower")
    x = x[x >= least]
    kinds = random.integers(0, 2, len(x))
    is_beyond, is_between = (x >= upper) & (kinds == 0), (x <= lower) & (kinds == 1)
    low = np.select([is_beyond, is_between], [upper, np.nan], x)
    high = np.select([is_beyond, is_between], [np.nan, lower], x)

    def likelihood(at):
        dist = make(*at)
        return (
            log_density(dist, x[~is_beyond & ~is_between]).sum()
            + is_beyond.sum() * dist.logsf(upper - step)
            + is_between.sum() * np.log(dist.cdf(lower) - dist.cdf(least - step))
            - len(x) * dist.logsf(least - step)
        )

    check_is_the_maximum(best(low, name, upper=high, window=(least, np.inf)), likelihood, truth)


def test_standard_errors_are_those_of_the_information():
    x = drawn("normal", (5, 2), 400)
    expected = {"mean": x.std() / 20, "sd": x.std() / np.sqrt(800)}
    assert best(x, "normal").standard_errors == pytest.approx(expected, rel=1e-3)
    lives = drawn("exponential", (2,), 400)
    fit = best(np.minimum(lives, 0.5), "exponential", censored=lives > 0.5)
    rate = np.sum(lives <= 0.5) / np.minimum(lives, 0.5).sum()
    assert fit.params["rate"] == pytest.approx(rate, rel=1e-6)
    assert fit.standard_errors["rate"] == pytest.approx(
        rate / np.sum(lives <= 0.5) ** 0.5, rel=1e-3
    )


def test_a_parameter_may_be_held_by_any_of_its_names():
    x = drawn("weibull", (2, 3), 500)
    fit = best(x, "weibull(shape=2)")
    assert fit.params == pytest.approx({"shape": 2, "scale": np.mean(x**2) ** 0.5}, rel=1e-7)
    assert (list(fit.standard_errors), fit.aic) == (["scale"], 2 - 2 * fit.log_likelihood)
    assert best(x, "weibull_min(c=2)").params == best(x, "weibull(2)").params == fit.params
    assert best(x, "gamma(rate=4)").params["scale"] == 0.25
    whole = best(x, "normal(mean=2, sd=1)")
    assert whole.log_likelihood == pytest.approx(stats.norm.logpdf(x, 2).sum())


def test_an_origin_or_a_range_may_be_given():
    x = 10 + 90 * drawn("beta", (2, 5), 500)
    fit = best(x, "beta(loc=10, scale=90)")
    expected = stats.beta.fit(x, floc=10, fscale=90)
    assert list(fit.params.values()) == pytest.approx(expected, rel=1e-5)
    assert fit.log_likelihood == pytest.approx(stats.beta.logpdf(x, *expected).sum())


def test_the_number_of_trials_is_the_best_whole_number():
    x = drawn("binomial", (30, 0.4), 300)
    profile = {n: stats.binom.logpmf(x, n, x.mean() / n).sum() for n in range(int(x.max()), 400)}
    assert best(x, "binomial").params["n"] == max(profile, key=profile.get)


@pytest.mark.parametrize("name", ["student_t", "generalized_extreme_value", "lomax", "gamma"])
def test_no_search_from_elsewhere_does_better_on_data_of_another_family(name):
    random = np.random.default_rng(3)
    x = np.concatenate([random.lognormal(0, 1, 60), random.normal(30, 1, 15)])
    fit, make = best(x, name), FAMILIES[name][0]
    for factors in random.lognormal(0, 0.7, (2, len(fit.params))):
        with np.errstate(all="ignore"):
            other = optimize.minimize(
                lambda at: np.nan_to_num(-make(*at).logpdf(x).sum(), nan=1e30, posinf=1e30),
                factors * list(fit.params.values()),
                method="Nelder-Mead",
            )
        assert -other.fun <= fit.log_likelihood + 1e-6


def test_a_family_at_its_limit_says_so_and_ranks_below_the_simpler_one():
    normal, t = fitted(np.linspace(0, 1, 200), "student_t", "normal").fits
    assert (normal.distribution, t.standard_errors["df"]) == ("normal", None)
    assert t.log_likelihood == pytest.approx(normal.log_likelihood, abs=1e-4)
    assert "normal" in t.warnings[0]
