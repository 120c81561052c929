"""What a family declares so that it can be fitted to data.

Its functions are plain formulas in arrays that broadcast. A fit tries thousands of parameters at
once, which building a distribution for each would make far too slow.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, TypeAlias, TypeVar

import numpy as np

from app.engine.catalogue import registry
from app.engine.core.arrays import Doubles
from app.engine.numerics.log_masses import log_one_less_exp

# A value for each parameter, in order.
Start: TypeAlias = Sequence[float]


@dataclass(frozen=True)
class Parameter:
    # A `location` is in the data's units. `trials` is a whole number, and no count exceeds it.
    kind: Literal["location", "real", "positive", "probability", "trials"]
    # The simpler family that this one turns into as the parameter grows without bound.
    limit: str | None = None


LOCATION, REAL = Parameter("location"), Parameter("real")
POSITIVE, PROBABILITY = Parameter("positive"), Parameter("probability")
ENDS_ON_THE_LARGEST = "its likelihood has no maximum, and rises as its upper end meets the data"


class Family(ABC):
    """Each function takes values inside the support, and then the parameters in order."""

    # The everyday name, and the other names of the catalogue that are fitted as this one.
    name: str
    spellings: tuple[str, ...]
    parameters: ClassVar[Mapping[str, Parameter]]
    support: ClassVar[tuple[float, float]] = (-math.inf, math.inf)
    # Whether the density is finite and positive at the support's ends, whatever the parameters.
    includes_ends: ClassVar[bool] = False
    counts: ClassVar[bool] = False
    # It is a default candidate for this many values or more; never, if None.
    default_from: ClassVar[int | None] = 0
    # Other names by which a parameter may be held: the parameter, and its value from theirs.
    conversions: ClassVar[Mapping[str, tuple[str, Callable[[float], float]]]] = {}
    # Whether `closed_form` holds for right-censored or truncated data too.
    closed_form_is_general: ClassVar[bool] = False

    @abstractmethod
    def starts(self, x: Doubles) -> list[Start]:
        """Rough estimates from ascending values. The search sets out from each."""

    @abstractmethod
    def logpdf(self, x: Doubles, /, *parameters: Any, **_: Any) -> Doubles: ...

    @abstractmethod
    def logsf(self, x: Doubles, /, *parameters: Any, **_: Any) -> Doubles: ...

    def logcdf(self, x: Doubles, /, *parameters: Any, **_: Any) -> Doubles:
        return np.asarray(log_one_less_exp(self.logsf(x, *parameters)))

    def closed_form(self, x: Doubles) -> dict[str, Doubles]:
        """The estimates at which the likelihood has a corner, and which no search would settle on.

        Each row of `x` is a sample, padded with NaN, and gets an estimate.
        """
        return {}

    @property
    def has_closed_form(self) -> bool:
        return type(self).closed_form is not Family.closed_form

    def objection(self, *parameters: Any, **_: Any) -> str | None:
        """Why the search's end at these parameters is no fit, as a clause."""
        return None

    def is_regular(self, *parameters: Any, **_: Any) -> bool:
        """Whether the likelihood's curvature gives the standard errors."""
        return True


class LocationScaleFamily(Family):
    """Give it the functions of the standard form. The shapes come before `loc` and `scale`."""

    parameters: ClassVar[Mapping[str, Parameter]] = {"loc": LOCATION, "scale": POSITIVE}

    @abstractmethod
    def standard_logpdf(self, z: Doubles, /, *shapes: Any, **_: Any) -> Doubles: ...

    @abstractmethod
    def standard_logcdf(self, z: Doubles, /, *shapes: Any, **_: Any) -> Doubles: ...

    def standard_logsf(self, z: Doubles, /, *shapes: Any, **_: Any) -> Doubles:
        """As it stands, for a symmetric family."""
        return self.standard_logcdf(-z, *shapes)

    def logpdf(self, x: Doubles, /, *parameters: Any, **_: Any) -> Doubles:
        *shapes, loc, scale = parameters
        return np.asarray(self.standard_logpdf((x - loc) / scale, *shapes) - np.log(scale))

    def logcdf(self, x: Doubles, /, *parameters: Any, **_: Any) -> Doubles:
        *shapes, loc, scale = parameters
        return self.standard_logcdf((x - loc) / scale, *shapes)

    def logsf(self, x: Doubles, /, *parameters: Any, **_: Any) -> Doubles:
        *shapes, loc, scale = parameters
        return self.standard_logsf((x - loc) / scale, *shapes)


class ReciprocalFamily(Family):
    """1 / X, for X of the family `of`, which has a shape and a scale."""

    of: ClassVar[Family]
    parameters: ClassVar[Mapping[str, Parameter]] = {"shape": POSITIVE, "scale": POSITIVE}
    support, default_from = (0, math.inf), None

    def starts(self, x: Doubles) -> list[Start]:
        return [(shape, 1 / scale) for shape, scale in self.of.starts(1 / x[::-1])]

    def logpdf(self, x: Doubles, shape: Any, scale: Any) -> Any:
        return self.of.logpdf(1 / x, shape, 1 / scale) - 2 * np.log(x)

    def logcdf(self, x: Doubles, shape: Any, scale: Any) -> Any:
        return self.of.logsf(1 / x, shape, 1 / scale)

    def logsf(self, x: Doubles, shape: Any, scale: Any) -> Any:
        return self.of.logcdf(1 / x, shape, 1 / scale)


def mean_and_sd(x: Doubles) -> tuple[float, float]:
    """Without overflow at any scale. The sd divides by n."""
    unit = 2.0 ** (math.frexp(np.abs(x).max())[1] - 1)
    return float((x / unit).mean() * unit), float((x / unit).std() * unit)


def median_and_spread(x: Doubles) -> tuple[float, float]:
    """Of ascending values. The spread is half the interquartile range, or failing that the sd."""
    lower, median, upper = (float(x[round(share * (len(x) - 1))]) for share in (0.25, 0.5, 0.75))
    return median, upper / 2 - lower / 2 or mean_and_sd(x)[1] or abs(median) or 1.0


Declared = TypeVar("Declared", bound=type[Family])
_families: dict[str, Family] = {}


def fit(name: str, *spellings: str) -> Callable[[Declared], Declared]:
    """Declare a `Family` as the way to fit the distribution `name`."""

    def register(kind: Declared) -> Declared:
        family = _families[name] = kind()
        family.name, family.spellings = name, spellings
        return kind

    return register


def families() -> list[Family]:
    registry.load()
    return [_families[name] for name in sorted(_families)]


def family_for(declared: registry.Declaration) -> Family | None:
    for family in families():
        names = (family.name, *family.spellings)
        if any(registry.find_distribution(name) is declared for name in names):
            return family
    return None
