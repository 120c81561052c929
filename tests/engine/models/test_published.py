"""Models against published work."""

import numpy as np
import pytest
from scipy import stats

from tests.support.engine import draw
from tests.support.fit import STANDARD_ERRORS, assert_count, assert_fits, assert_mean
from tests.support.models import columns, model

N = 400_000
# JCGM 101's own figures come from this many trials.
_THEIR_N = 10**6


def assert_agrees(y, mean, sd, interval, digit, coverage=0.95):
    """With figures that are rounded to `digit`, and have sampling error of their own."""
    error = STANDARD_ERRORS * np.sqrt(1 / len(y) + 1 / _THEIR_N)
    assert abs(y.mean() - mean) <= digit / 2 + error * sd
    assert abs(y.std() - sd) <= digit / 2 + error * sd * np.sqrt(stats.kurtosis(y) + 2) / 2
    # An interval's coverage is far better determined than its ends.
    least, most = (
        np.mean((y >= interval[0] + x) & (y <= interval[1] - x)) for x in (digit / 2, -digit / 2)
    )
    slack = error * np.sqrt(coverage * (1 - coverage))
    assert least - slack <= coverage <= most + slack


_UNIT = "uniform(low=-sqrt(3), high=sqrt(3))"


@pytest.mark.parametrize(
    ("inputs", "sd", "end", "digit"),
    [
        (["normal"] * 4, 2.00, 3.92, 0.01),
        ([_UNIT] * 4, 2.00, 3.88, 0.01),
        ([_UNIT] * 3 + ["uniform(low=-10*sqrt(3), high=10*sqrt(3))"], 10.1, 17.0, 0.1),
    ],
)
def test_the_additive_model_of_jcgm_101_2008_section_9_2(inputs, sd, end, digit):
    lines = [f"x{index} ~ {each}" for index, each in enumerate(inputs)]
    y = columns(model(*lines, "y = x0 + x1 + x2 + x3"), N)["y"]
    assert_agrees(y, 0, sd, (-end, end), digit)


def test_the_mass_calibration_of_jcgm_101_2008_section_9_3():
    request = model(
        "reference ~ normal(100000, 0.050)",
        "added ~ normal(1.234, 0.020)",
        "air ~ uniform(low=1.10, high=1.30)",
        "weight_density ~ uniform(low=7000, high=9000)",
        "reference_density ~ uniform(low=7950, high=8050)",
        "buoyancy = (air - 1.2) * (1/weight_density - 1/reference_density)",
        "y = (reference + added) * (1 + buoyancy) - 100000",
    )
    assert_agrees(columns(request, N)["y"], 1.2341, 0.0754, (1.0834, 1.3825), 1e-4)


@pytest.mark.parametrize(
    ("real_part", "correlation", "mean", "sd", "interval"),
    [
        (0.000, 0.0, 50, 50, (0, 150)),
        (0.010, 0.0, 150, 112, (0, 367)),
        (0.050, 0.0, 2551, 502, (1590, 3543)),
        (0.000, 0.9, 50, 67, (0, 185)),
        (0.010, 0.9, 150, 121, (13, 398)),
        (0.050, 0.9, 2551, 504, (1628, 3555)),
    ],
)
def test_the_power_meter_of_jcgm_101_2008_section_9_4(real_part, correlation, mean, sd, interval):
    request = model(
        "a, b ~ multivariate_normal(mean=[x, 0], cov=0.005^2 * [[1, r], [r, 1]])",
        "y = 1e6 * (a^2 + b^2)",
        constants={"x": real_part, "r": correlation},
    )
    assert_agrees(columns(request, N)["y"], mean, sd, interval, 1)


def test_the_gauge_block_of_jcgm_101_2008_section_9_5():
    request = model(
        "standard ~ student_t(18, loc=50000623, scale=25)",
        "difference ~ student_t(24, loc=215, scale=6)",
        "random_error ~ student_t(5, scale=4)",
        "systematic_error ~ student_t(8, scale=7)",
        "alpha ~ uniform(low=9.5e-6, high=13.5e-6)",
        "theta ~ normal(-0.1, 0.2)",
        "cycle ~ arcsine(loc=-0.5, scale=1)",
        "# A curvilinear trapezoid is a rectangle whose half-width is itself uncertain.",
        "_a ~ uniform(low=0.9e-6, high=1.1e-6)",
        "d_alpha ~ uniform(low=-_a, high=_a)",
        "_t ~ uniform(low=0.025, high=0.075)",
        "d_theta ~ uniform(low=-_t, high=_t)",
        "expansion = standard * (d_alpha*(theta + cycle) + alpha*d_theta)",
        "y = standard + difference + random_error + systematic_error - expansion - 5e7",
    )
    assert_agrees(columns(request, N)["y"], 838, 36, (745, 932), 1, coverage=0.99)


@pytest.mark.parametrize(
    ("lines", "a", "b", "log_of_none"),
    [
        (["claims ~ poisson(6)"], 0, 6, lambda z: 6 * (z - 1)),
        (
            ["risk ~ gamma(3, scale=2)", "claims ~ poisson(risk)"],
            2 / 3,
            4 / 3,
            lambda z: -3 * np.log(3 - 2 * z),
        ),
    ],
)
def test_aggregate_losses_follow_the_recursion_of_panjer_1981(lines, a, b, log_of_none):
    """For counts with P(n) = (a + b/n) P(n - 1), and claims that are rounded and capped at 20."""
    claim = np.diff([0, *stats.lognorm(1, scale=np.exp(1.5)).cdf(np.arange(20) + 0.5), 1])
    masses = [np.exp(log_of_none(claim[0]))]
    for total in range(1, 1500):
        sizes = np.arange(1, min(total, 20) + 1)
        terms = (a + b * sizes / total) * claim[sizes] * masses[: -len(sizes) - 1 : -1]
        masses.append(terms.sum() / (1 - a * claim[0]))
    below = np.cumsum([0, *masses])
    line = "loss ~ compound(count=claims, of=lognormal(1.5, 1), each='min(round(x), 20)')"
    assert_fits(columns(model(*lines, line), 100_000)["loss"], lambda k: below[k + 1])


def test_a_capped_aggregate_loss_follows_its_fourier_transform():
    """As in Embrechts and Frei (2009). Rounding every claim down, and then up, bounds the cdf."""
    step, cells = 2.0**-8, 2**17
    claim = np.diff([0, *stats.pareto(1.5).cdf(step * np.arange(1, 10 / step + 1)), 1])
    down, up = (
        np.cumsum(np.fft.irfft(np.exp(4 * (np.fft.rfft(np.r_[[0] * shift, claim], cells) - 1))))
        for shift in (0, 1)
    )
    losses = draw("compound(poisson(4), pareto(1.5), each='min(x, 10)')", N)
    for limit in (0, 3, 8, 15, 25, 45):
        share, at = np.mean(losses <= limit), round(limit / step)
        error = STANDARD_ERRORS * np.sqrt(share * (1 - share) / N)
        assert up[at] - error <= share <= down[at] + error


_TRIAL = [
    "arm ~ bernoulli(0.5)",
    "entry ~ uniform(low=0, high=3)",
    "_lost ~ exponential(rate=0.1)",
    "_censored = min(_lost, 5 - entry)",
    "time = min(_event, _censored)",
    "died = _event <= _censored",
]


def test_a_survival_trial_has_the_events_of_lachin_and_foulkes_1986():
    """Three years of uniform entry, five in all, and exponential losses to follow-up."""
    x = columns(model(*_TRIAL, "_event ~ exponential(rate=where(arm, 0.2, 0.3))"), N)
    for arm, hazard in enumerate((0.3, 0.2)):
        rate, died = hazard + 0.1, x["died"][x["arm"] == arm]
        chance = hazard / rate * (1 - (np.exp(-2 * rate) - np.exp(-5 * rate)) / (3 * rate))
        assert_count(died.sum(), len(died), chance)


def test_a_censored_cox_model_is_that_of_bender_augustin_and_blettner_2005():
    """With a Weibull baseline, H(t) = 0.1 t^1.5 exp(b'x). Martingale residuals have mean 0."""
    hazard = "_event ~ from_hazard('0.15*sqrt(t)', multiplier=exp(age - 0.7*arm))"
    x = columns(model(*_TRIAL, "age ~ normal", hazard), 100_000)
    residuals = x["died"] - 0.1 * x["time"] ** 1.5 * np.exp(x["age"] - 0.7 * x["arm"])
    for covariate in (1, x["age"], x["arm"], x["age"] > 1):
        assert_mean(residuals * covariate, 0)


def test_a_geometric_asian_option_has_the_price_of_kemna_and_vorst_1990():
    """The logarithm of the geometric mean of ten prices is normal."""
    times, rate, volatility = np.arange(1, 11) / 10, 0.03, 0.2
    mean = np.log(100) + (rate - volatility**2 / 2) * times.mean()
    sd = volatility * np.sqrt(np.minimum.outer(times, times).mean())
    d = (mean - np.log(100)) / sd
    price = np.exp(mean + sd**2 / 2) * stats.norm.cdf(d + sd) - 100 * stats.norm.cdf(d)
    request = model(
        "_s ~ geometric_brownian_motion(100, drift=0.03, volatility=0.2, horizon=1, steps=10)",
        "payoff = max(exp(mean(log(_s))) - 100, 0)",
    )
    assert_mean(columns(request, N)["payoff"], price)
