"""What a summary says."""

from typing import Annotated, TypeAlias

from pydantic import BaseModel, Field

from app.engine.core.fields import fact

# A value of a column. Integers stay exact at any size.
Value: TypeAlias = int | float
Interval: TypeAlias = Annotated[list[Value], Field(min_length=2, max_length=2)]


class Quantile(BaseModel):
    """One order statistic of the sample."""

    p: float = fact("The share of the values at or below it.", 0.99)
    value: Value = fact("The order statistic, as NumPy's `inverted_cdf` picks it.", 10.24)
    interval: Interval | None = fact(
        "A 95% confidence interval for the distribution's quantile.", [10.17, 10.32]
    )
    tail_mean: float = fact("The mean of the values at or above `value`.", 15.2)


class Exceedance(BaseModel):
    """How often a threshold is passed."""

    threshold: Value = fact("As given.", 10)
    probability: float = fact("The share of the values above the threshold.", 0.01065)
    interval: list[float] | None = fact(
        "A 95% confidence interval for the probability.", [0.01045, 0.01085]
    )


class SummaryHistogram(BaseModel):
    """Bins of one width over the bulk of the values."""

    edges: list[Value] = fact("One more than the bins. A bin holds its left edge.", [0, 1, 2])
    counts: list[int] = fact("The values in each bin.", [500, 256])
    below: int = fact("The values below the first edge.", 0)
    above: int = fact("The values above the last edge.", 244)


class NumberSummary(BaseModel):
    """A column of numbers."""

    mean: float = fact("The mean.", 1.649)
    mean_error: float | None = fact("The standard error of the mean.", 0.0022)
    sd: float | None = fact("The standard deviation, with the divisor n - 1.", 2.16)
    min: Value = fact("The least value.", 0.008)
    max: Value = fact("The greatest value.", 131.0)
    quantiles: list[Quantile] = Field(description="In the order asked for.")
    exceedance: list[Exceedance] = Field(description="One for each threshold.")
    shortest_interval: Interval | None = fact(
        "The ends of the shortest interval that holds 95% of the values.", [0.026, 5.19]
    )
    histogram: SummaryHistogram = Field(description="Ready to plot.")
    null_reasons: list[str] = fact("Why any of the figures here is null.", [])


class LabelSummary(BaseModel):
    """A column of text."""

    counts: dict[str, int] = fact(
        "How often each label was drawn, with the commonest first.", {"free": 818, "team": 182}
    )
    others: int = fact("The values whose labels are too many to be in `counts`.", 0)


class SobolIndices(BaseModel):
    """The share of an output's variance that one independent input accounts for."""

    name: str = fact("The input's column, or the columns of a group of dependent ones.", "a")
    columns: list[str] = fact("The same, as a list.", ["a"])
    first_order: float = fact("The share that the input explains alone.", 0.31)
    first_order_error: float | None = fact("Its standard error.", 0.001)
    total: float = fact("The share that it takes part in, interactions included.", 0.56)
    total_error: float | None = fact("Its standard error.", 0.001)


class Summary(BaseModel):
    columns: dict[str, NumberSummary | LabelSummary] = Field(
        description="By a model's column names, and otherwise `value`. A vector has `value[0]`, "
        "`value[1]` and so on, and a list of varying length has `value.length`."
    )
    sensitivity: list[SobolIndices] | None = Field(
        description="For each independent input of the output that the request names."
    )
    warnings: list[str] = fact("What to know about the values and their summary.", [])
