"""What a fit reports."""

from typing import Any, Literal

from pydantic import BaseModel

from app.engine.core.fields import example_of, fact
from app.files.reading.reader import FileFacts


class FitHistogram(BaseModel):
    """The data, ready to draw. Censored values are spread as the exact ones suggest."""

    edges: list[float] = fact("The ends of the bins. Far outliers are left out.", [0.0, 5.0, 10.0])
    density: list[float] = fact("Each bin's share of the data, over its width.", [0.15, 0.05])


class FitDensity(BaseModel):
    """A fit's curve over the histogram: its density, or for counts its masses."""

    x: list[float] = fact("Points across the histogram.", [0.0, 5.0, 10.0])
    y: list[float] = fact("The density at each.", [0.2, 0.07, 0.03])


class FitQuantiles(BaseModel):
    """The points of a Q-Q plot. They lie along the diagonal where the fit is good."""

    theoretical: list[float] = fact("The fit's quantiles.", [0.9, 3.5, 9.0])
    observed: list[float] = fact("The data's quantiles at the same chances.", [1.0, 3.4, 9.3])


class Fit(BaseModel):
    """One family at its parameters of greatest likelihood."""

    distribution: str = fact("The family's everyday name.", "gamma")
    params: dict[str, int | float] = fact("Its parameters.", {"shape": 4.0, "scale": 18.4})
    standard_errors: dict[str, float | None] = fact(
        "Of the parameters that were fitted. Null for one at an edge or a limit of the family.",
        {"shape": 0.34, "scale": 1.7},
    )
    call: str = fact(
        "The call form, ready to sample. It is not truncated, and it includes any `zero_share`.",
        "gamma(shape=4.0, scale=18.4)",
    )
    zero_share: float | None = fact(
        "Where zeros were set aside, their share. The parameters are of the other values.", None
    )
    log_likelihood: float = fact("The logarithm of the likelihood.", -1253.6)
    aic: float = fact("Akaike's information criterion. Lower is better.", 2511.2)
    bic: float = fact("The Bayesian information criterion. Lower is better.", 2518.3)
    p_value: float | None = fact(
        "The chance that a sample from this fit, once fitted itself, would fit as badly.", 0.42
    )
    p_value_reason: str | None = fact("Why `p_value` is null, if it is.", None)
    distance: float = fact("The greatest gap between the data's cdf and the fit's.", 0.031)
    warnings: list[str] = fact("What to know before using this fit.", [])
    density: FitDensity = fact("Its curve over the histogram.", example_of(FitDensity))
    qq: FitQuantiles = fact("Its Q-Q plot.", example_of(FitQuantiles))


class NotFitted(BaseModel):
    """A candidate that has no fit."""

    distribution: str = fact("The candidate, as it was named.", "beta")
    reason: str = fact("Why.", "It has no values over 1, and the data have 200.")


class FittedColumn(BaseModel):
    """How one column of a table went into the model."""

    column: str = fact("Its name in the file.", "Wait (min)")
    name: str = fact("Its name in the model.", "Wait_min")
    kind: Literal["family", "empirical", "categorical", "constant", "row_number"] = fact(
        "What stands for it.", "family"
    )
    distribution: str | None = fact("The family, where one fits.", "gamma")
    p_value: float | None = fact("That family's p-value.", 0.42)
    n: int = fact("How many values it has.", 272)


class FitReply(BaseModel):
    """The distributions that fit a file's numbers, and a request that samples the best."""

    fits: list[Fit] = fact(
        "The fits, best first by `aic`. Empty for a whole table.", [example_of(Fit)]
    )
    not_fitted: list[NotFitted] = fact("The candidates with no fit.", [example_of(NotFitted)])
    fits_well: bool | None = fact(
        "Whether the best fit's p-value is over 0.01, or another's over 0.05. Null with none.", True
    )
    model: dict[str, Any] | None = fact(
        "A body for `/sample` or `/summary`. Null if nothing could be fitted.",
        {"distribution": "gamma", "params": {"shape": 4.0, "scale": 18.4}},
    )
    columns: list[FittedColumn] | None = fact("With `columns=all`, each column's part.", None)
    histogram: FitHistogram | None = fact("Null for a whole table.", example_of(FitHistogram))
    n: int = fact("How many values, or rows, were used.", 254)
    censored: int = fact("How many of them are only bounds.", 0)
    seed: int | str = fact("The bootstrap's seed.", 0)
    resamples: int = fact("How many resamples each p-value rests on.", 199)
    warnings: list[str] = fact("What to know before using the fits.", [])
    notes: list[str] = fact("What was guessed or skipped in reading the file.", [])
    file: FileFacts = fact("How the file was read.", example_of(FileFacts))
