"""The parts of a diagnostic's report. Each field carries its description and an example."""

from typing import Any, Literal

from pydantic import BaseModel

from app.engine.core.fields import example_of, fact


class Outcome(BaseModel):
    """One statistical test that was run."""

    name: str = fact("The test.", "kolmogorov_smirnov")
    subject: str | None = fact("The part of a variate that was tested; null for the whole.", None)
    statistic: float = fact("The test's statistic.", 0.0021)
    p_value: float = fact("The chance of a result this extreme from a correct source.", 0.77)
    adjusted_p_value: float = fact("The same, corrected for all the tests by Holm's method.", 1.0)
    passed: bool = fact("Whether `adjusted_p_value` is above `alpha`.", True)


class Skipped(BaseModel):
    """Tests that were not run."""

    name: str = fact("The test, or `fit` for every test of fit.", "serial_pairs")
    subject: str | None = fact("The part of a variate that it is for; null for the whole.", None)
    reason: str = fact("Why it was not run.", "It needs at least 200 values.")


class Verdict(BaseModel):
    """The tests, and what they come to together."""

    passed: bool | None = fact(
        "False for a correct source at most `alpha` of the time. Null where no test failed but "
        "the fit could not be tested: `skipped` says why.",
        True,
    )
    alpha: float = fact("The chance of a false alarm that was allowed.", 0.01)
    tests: list[Outcome] = fact("The tests that were run.", [example_of(Outcome)])
    skipped: list[Skipped] = fact("The tests that were not, and why.", [])
    notes: list[str] = fact("What to know in reading the tests.", [])


class Measure(BaseModel):
    """A figure from the sample, beside its theoretical value."""

    observed: float | None = fact("In the sample; null where it can't be had.", 1.3149)
    expected: float | None = fact("In theory; null where there is none, or none is known.", 1.3155)


class Rate(Measure):
    """A proportion, with a confidence interval."""

    interval: list[float] | None = fact(
        "Wilson's interval, low and high, at confidence 1 - `alpha`.", [0.7574, 0.7634]
    )


def _measure(description: str, observed: float, expected: float) -> Any:
    return fact(description, {"observed": observed, "expected": expected})


class Efficiency(BaseModel):
    """What the draw cost, as counted while it ran."""

    acceptance_rate: Rate = fact(
        "Accepted trials over all trials; 1 for a method that rejects nothing.",
        {"observed": 0.7604, "expected": 0.7602, "interval": [0.7574, 0.7634]},
    )
    trials_per_variate: Measure = _measure("Proposals made.", 1.3149, 1.3155)
    density_evaluations_per_variate: Measure = _measure("Full tests of a proposal.", 1.3149, 1.3155)
    squeeze_hits_per_variate: Measure = _measure("Proposals that a squeeze decided.", 0.0, 0.0)
    comparisons_per_variate: Measure = _measure("Comparisons in searching a table.", 0.0, 0.0)
    uniforms_per_variate: Measure = _measure(
        "Uniforms taken, nested distributions' too.", 2.6298, 2.631
    )
    setup_seconds: float = fact("The time to set the method up afresh.", 0.00002)
    draw_seconds: float = fact("The time to draw the sample.", 0.003)
    nanoseconds_per_variate: float = fact("`draw_seconds` for one variate.", 30.0)


class SampleMoments(BaseModel):
    """The sample's moments, beside the distribution's."""

    mean: Measure = _measure("The mean.", 0.002, 0.0)
    variance: Measure = _measure("The variance, with divisor n - 1.", 0.997, 1.0)
    skewness: Measure = _measure("The third standardised moment.", 0.004, 0.0)
    excess_kurtosis: Measure = _measure("The fourth standardised moment, less 3.", -0.01, 0.0)


class Histogram(BaseModel):
    """The body of the sample, as bins between `edges` or as a bar for each of `values`."""

    kind: Literal["density", "mass"] = fact(
        "`density`: bins, with heights in probability per unit. `mass`: bars, in probability.",
        "density",
    )
    edges: list[float] | None = fact("For `density`: one more than there are bins.", [-1, 0, 1])
    values: list[int | float | str] | None = fact("For `mass`: each bar's number or label.", None)
    counts: list[int] = fact("How many variates are in each.", [34207, 34061])
    observed: list[float] = fact("The sample's height in each.", [0.3421, 0.3406])
    expected: list[float] | None = fact(
        "The distribution's height in each, if known.", [0.3413, 0.3413]
    )
    outside: int = fact("How many variates are in none.", 31732)


class QuantilePlot(BaseModel):
    """Points of a Q-Q plot. They lie on the diagonal where the sample fits."""

    probabilities: list[float] = fact("The level of each point.", [0.25, 0.5, 0.75])
    theoretical: list[float] = fact("The distribution's quantiles.", [-0.6745, 0.0, 0.6745])
    sample: list[float] = fact("The sample's quantiles.", [-0.6761, 0.0012, 0.6733])


class Curve(BaseModel):
    """One line of a plot."""

    name: str = fact("`density`, or a method's own, such as `envelope` or `squeeze`.", "density")
    y: list[float | None] = fact("Its height at each `x`; null if not finite.", [0.24, 0.4, 0.24])


class Curves(BaseModel):
    """The true density, and a rejection method's envelope and squeezes, on one scale."""

    x: list[float] = fact("Points across the histogram.", [-1.0, 0.0, 1.0])
    lines: list[Curve] = fact("The curves, the density first.", [example_of(Curve)])


class Description(BaseModel):
    """A sample of numbers in figures, and as data for plots."""

    plotted: str | None = fact(
        "For vectors and paths, the part of a variate that `moments` and the plots show.", None
    )
    moments: SampleMoments | None = fact("Null for labels.", example_of(SampleMoments))
    histogram: Histogram | None = fact("Null where there is no scale.", example_of(Histogram))
    qq: QuantilePlot | None = fact(
        "Null without a distribution to plot against.", example_of(QuantilePlot)
    )
    curves: Curves | None = fact("Null for a distribution with no density.", example_of(Curves))


class Distance(BaseModel):
    """How far the distribution that was drawn is from the distribution that it was tested
    against.
    """

    distribution: str = fact("The name of the distribution in `against`.", "poisson")
    total_variation: float | None = fact(
        "The most by which the two distributions differ on any event; null where it can't be "
        "computed.",
        0.0121,
    )
    sample_size: float | None = fact(
        "1 / `total_variation`: where the swap begins to show. In a sample this long, one variate "
        "has to change on average. Null where the distributions agree.",
        83,
    )
    detectable_sample_size: float | None = fact(
        "From about this size, the best test at level `alpha` finds the swap more often than not.",
        4100,
    )


class MethodRow(BaseModel):
    """One method's verdict and cost."""

    method: str = fact("The method's name.", "laplace_rejection")
    status: Literal["complete", "cut_short", "not_run"] = fact(
        "`cut_short`: time ran out, and the row is for fewer variates. `not_run`: see `reason`.",
        "complete",
    )
    reason: str | None = fact("Why the row is not complete, or has no verdict.", None)
    n: int = fact("How many variates were drawn and tested.", 100_000)
    passed: bool | None = fact("The verdict at `alpha_each`; null where there is none.", True)
    p_value: float | None = fact("The least `adjusted_p_value` among its tests.", 0.62)
    exact: bool = fact("False for an approximate method.", True)
    error_bound: float | None = fact("An approximate method's error in probability.", None)
    acceptance_rate: float | None = fact("As observed.", 0.7604)
    setup_seconds: float | None = fact("The time to set the method up afresh.", 0.00002)
    nanoseconds_per_variate: float | None = fact("The time to draw one variate.", 30.0)
    efficiency: Efficiency | None = fact("Every count, beside theory.", example_of(Efficiency))


class Inapplicable(BaseModel):
    """A method that turned out not to serve the request."""

    method: str = fact("The method's name.", "ars")
    reason: str = fact("Its refusal.", "The density is not log-concave.")


class Spectral(BaseModel):
    """The spectral test in one dimension. Successive outputs lie on parallel planes."""

    dimension: int = fact("How many successive outputs make a point.", 3)
    distance: float = fact("The widest gap between planes that cover every point.", 0.092)
    merit: float = fact("The least gap that the modulus allows, over `distance`: 0 to 1.", 0.012)
    normal: list[int] = fact("The shortest integer vector at right angles to them.", [9, -6, 1])


class CongruenceReport(BaseModel):
    """What the constants of a congruential generator imply."""

    full_period: bool = fact(
        "Whether the period is the longest that the modulus allows to a generator of its kind.",
        True,
    )
    period_note: str = fact("The reason.", "With c = 0 the longest period is 536,870,912.")
    spectral: list[Spectral] = fact("Dimensions 2 to 6.", [example_of(Spectral)])


class Cycle(BaseModel):
    """A repetition in a generator's output."""

    length: int = fact("The period.", 256)
    start: int = fact("How many outputs come before the cycle.", 0)
