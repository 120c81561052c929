"""What distributions that are made of other distributions have in common."""

from collections.abc import Callable, Iterable, Sequence
from typing import Literal, TypeVar

import numpy as np

from app.engine.bases.finite import Finite
from app.engine.bases.scipy_backed import ScipyContinuous
from app.engine.catalogue.resolve import Resolved, nested_distribution
from app.engine.catalogue.spec import DistributionSpec
from app.engine.catalogue.typed import Range
from app.engine.core.budget import limits
from app.engine.core.cache import footprint
from app.engine.core.distribution import Continuous, Distribution, Univariate
from app.engine.core.errors import InvalidRequestError, LimitError, Step
from app.engine.numerics.integration.mass import integrate
from app.engine.numerics.integration.search import FRUGAL, Search

Given = TypeVar("Given")
Made = TypeVar("Made")

MOST_PARTS = 10_000
# Together, the parts of one distribution may hold about as much as the one largest table would.
_BYTES_AN_ENTRY = 48
_LEAST_BYTES = 2**26
_USUAL_ERROR, _ERROR_WORTH_A_WARNING = 1e-11, 1e-8


class ChoiceAmong(Distribution):
    """A distribution that takes each variate from one of its `components`, as a mixture does."""

    components: Sequence[Resolved]


def made_in_turn(
    given: Sequence[Given], make: Callable[[int, Given], Made], *path: Step
) -> list[Made]:
    """Make something of each part, and stop once all that is made takes too much memory."""
    most = max(_LEAST_BYTES, _BYTES_AN_ENTRY * limits().max_table_size)
    made, held = [], 0
    for index, each in enumerate(given):
        made.append(make(index, each))
        held += footprint(made[-1])
        if held > most:
            raise LimitError(
                f"The tables of these distributions take over {most / 2**20:,.0f} MiB together. "
                "Use fewer distributions, or ones with shorter tables.",
                *path,
            )
    return made


def one_part(spec: DistributionSpec, *path: Step, censor: Range | None = None) -> Resolved:
    resolved = nested_distribution(spec, *path, censor=censor)
    if resolved.dist.listed:
        raise InvalidRequestError(
            "A distribution inside another does not take lists of parameters. Give one value of "
            "each.",
            *path,
            "params",
        )
    return resolved


def parts(specs: Sequence[DistributionSpec], name: str) -> list[Resolved]:
    return made_in_turn(specs, lambda index, spec: one_part(spec, name, index), name)


def on_the_line(resolved: Resolved, *path: Step) -> Univariate:
    dist = with_atoms_shown(resolved.dist)
    if not isinstance(dist, Univariate) or dist.labels is not None:
        gives = "labels" if isinstance(dist, Univariate) else "vectors"
        raise InvalidRequestError(
            f"This {resolved.name} distribution gives {gives}. Put a distribution of single "
            "numbers here.",
            *path,
        )
    return dist


def with_atoms_shown(dist: Distribution) -> Distribution:
    """A continuous distribution that has shrunk to one point, as the discrete distribution that it
    then is.
    """
    if isinstance(dist, ScipyContinuous):
        # Far quicker than asking SciPy for the support.
        collapsed, point = dist.collapse()
    elif isinstance(dist, Continuous):
        collapsed, point = dist.support[0] == dist.support[1], dist.support[0]
    else:
        return dist
    return Finite(np.array([point], np.float64), np.ones(1)) if collapsed else dist


def function_to_tabulate(dist: Continuous) -> Literal["cdf", "pdf"]:
    """For a sum of many terms the density is far the cheaper, if a search finds all of its mass."""
    try:
        mass = integrate(Search(dist.logpdf, dist.support, dist.landmarks, FRUGAL))
    except InvalidRequestError:
        return "cdf"
    return "pdf" if abs(mass.log_total) <= mass.error <= _USUAL_ERROR else "cdf"


def magnified_warnings(error: float | None) -> tuple[str, ...]:
    if error is None or error <= _ERROR_WORTH_A_WARNING:
        return ()
    return (
        "Small errors add up in this distribution: a probability may be off by as much as "
        f"{error:.1g}.",
    )


def pooled_warnings(each: Iterable[tuple[str, ...]]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(warning for warnings in each for warning in warnings))


def total_error(bounds: Iterable[tuple[float, float | None]]) -> float | None:
    """The sum of (factor, bound) products, at most 1. None if every part is exact."""
    terms = [abs(factor) * bound for factor, bound in bounds if bound is not None]
    return min(1.0, float(sum(terms))) if terms else None
