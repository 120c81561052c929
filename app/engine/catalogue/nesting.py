"""What laws that are made of other laws have in common."""

from collections.abc import Callable, Iterable, Sequence
from typing import Literal, TypeVar

import numpy as np

from app.engine.bases.finite import Finite
from app.engine.bases.scipy_backed import ScipyContinuous
from app.engine.catalogue.resolve import Resolved, nested_law
from app.engine.catalogue.spec import LawSpec
from app.engine.core.budget import limits
from app.engine.core.cache import footprint
from app.engine.core.distribution import Continuous, Law, Univariate
from app.engine.core.errors import InvalidRequestError, LimitError, Step
from app.engine.numerics.integration.mass import integrate
from app.engine.numerics.integration.search import FRUGAL, Search

Given = TypeVar("Given")
Made = TypeVar("Made")

MOST_PARTS = 10_000
# Together, the parts of one law may hold about as much as the one largest table would.
_BYTES_AN_ENTRY = 48
_LEAST_BYTES = 2**26
_USUAL_ERROR, _ERROR_WORTH_A_WARNING = 1e-11, 1e-8


class ChoiceAmong(Law):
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
                f"The tables of these laws take over {most / 2**20:,.0f} MiB together. Use fewer "
                "laws, or ones with shorter tables.",
                *path,
            )
    return made


def one_part(spec: LawSpec, *path: Step) -> Resolved:
    resolved = nested_law(spec, *path)
    if resolved.law.listed:
        raise InvalidRequestError(
            "A law inside another does not take lists of parameters. Give one value of each.",
            *path,
            "params",
        )
    return resolved


def parts(specs: Sequence[LawSpec], name: str) -> list[Resolved]:
    return made_in_turn(specs, lambda index, spec: one_part(spec, name, index), name)


def on_the_line(resolved: Resolved, *path: Step) -> Univariate:
    law = with_atoms_shown(resolved.law)
    if not isinstance(law, Univariate) or law.labels is not None:
        gives = "labels" if isinstance(law, Univariate) else "vectors"
        raise InvalidRequestError(
            f"This {resolved.name} law gives {gives}. Put a law of single numbers here.", *path
        )
    return law


def with_atoms_shown(law: Law) -> Law:
    """A continuous law that has shrunk to one point, as the discrete law that it then is."""
    if isinstance(law, ScipyContinuous):
        # Far quicker than asking SciPy for the support.
        collapsed, point = law.collapse()
    elif isinstance(law, Continuous):
        collapsed, point = law.support[0] == law.support[1], law.support[0]
    else:
        return law
    return Finite(np.array([point], np.float64), np.ones(1)) if collapsed else law


def function_to_tabulate(law: Continuous) -> Literal["cdf", "pdf"]:
    """For a sum of many terms the density is far the cheaper, if a search finds all of its mass."""
    try:
        mass = integrate(Search(law.logpdf, law.support, law.landmarks, FRUGAL))
    except InvalidRequestError:
        return "cdf"
    return "pdf" if abs(mass.log_total) <= mass.error <= _USUAL_ERROR else "cdf"


def magnified_warnings(error: float | None) -> tuple[str, ...]:
    if error is None or error <= _ERROR_WORTH_A_WARNING:
        return ()
    return (
        f"Small errors add up in this law: a probability may be off by as much as {error:.1g}.",
    )


def pooled_warnings(each: Iterable[tuple[str, ...]]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(warning for warnings in each for warning in warnings))


def total_error(bounds: Iterable[tuple[float, float | None]]) -> float | None:
    """The sum of (factor, bound) products, at most 1. None if every part is exact."""
    terms = [abs(factor) * bound for factor, bound in bounds if bound is not None]
    return min(1.0, float(sum(terms))) if terms else None
