"""Sampling designs: how the variates of one request relate to each other.

A design chooses points in the unit cube, each of which is exactly uniform, and inversion turns
them into variates.
"""

import math
import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from itertools import count, islice, pairwise
from typing import Literal, TypeAlias

import numpy as np
from scipy.stats import qmc

from app.engine.catalogue.nesting import magnified_warnings
from app.engine.catalogue.registry import Method, NoOptions
from app.engine.catalogue.resolve import Resolved, choose_method
from app.engine.catalogue.sampler import Sampler
from app.engine.core.arrays import Array, Doubles, Flags, Words
from app.engine.core.budget import slow_work_ahead
from app.engine.core.distribution import Univariate
from app.engine.core.errors import InapplicableMethodError, InvalidRequestError, LimitError, located
from app.engine.core.vectors import Transform, VectorDistribution
from app.engine.generators.lanes import Domain, Lanes
from app.engine.generators.philox import PhiloxLanes
from app.engine.generators.vector_items import item_words
from app.engine.kernels import designs as kernels
from app.engine.methods.by_inversion import asks_for_table, inverse_for, tails_of
from app.engine.methods.inversion import inversion
from app.engine.models.parts import DrawnInParts

Design: TypeAlias = Literal["iid", "antithetic", "latin_hypercube", "sobol"]

# Each run of this many variates has a scramble of its own, and a session starts a run a draw.
SOBOL_RUN = 2**kernels.SOBOL_BITS
# As many as Joe and Kuo (2008) give direction numbers for.
_MOST_DIMENSIONS = 21_201

# Under a design this serves every distribution on the line, whatever methods it has otherwise.
_INVERSION = Method(
    name="inversion",
    summary="The quantile function at the design's points.",
    dist_type=Univariate,  # type: ignore[type-abstract]
    set_up=lambda dist, _: inversion(dist),
    source="Devroye 1986, II.2",
    cost="1 uniform",
    valid="all parameters",
    objection=lambda _: None,
    options=NoOptions,
    exact=True,
    takes_lists=False,
    quick=False,
)


@dataclass(frozen=True)
class _Points:
    # (tail, upper) as `Transform.at_tails` takes them.
    draw: Callable[[Lanes], tuple[Doubles, Flags]]
    nanoseconds_each: float
    group: int = 1
    whole_groups: bool = False


def designed(resolved: Resolved, design: Design) -> tuple[Method, Sampler]:
    """The method and the sampler for any design but `iid`."""
    slow_work_ahead()
    if isinstance(resolved.dist, DrawnInParts):
        return choose_method(resolved), _in_parts(resolved, resolved.dist, design)
    chosen, transform = _method_and_transform(resolved, design)
    dimension = transform.dimension
    _check_dimension(design, dimension)
    points = _DESIGNS[design](dimension)
    return chosen, Sampler(
        lambda lanes: transform.at_tails(*points.draw(lanes)),
        error_bound=transform.error_bound,
        nanoseconds=20 + transform.nanoseconds + points.nanoseconds_each * dimension,
        group=points.group,
        whole_groups=points.whole_groups,
        warnings=magnified_warnings(transform.error_bound),
    )


def _in_parts(resolved: Resolved, dist: DrawnInParts, design: Design) -> Sampler:
    """Each named draw has points of its own, which other draws do not disturb."""
    with located("options"):
        NoOptions.parse(resolved.spec.options)
    dimensions = dist.dimensions()
    _check_dimension(design, sum(dimensions.values()))
    if design == "sobol":
        axes = _axes_by_name(dimensions)
        points = {name: _sobol(len(each), _all_directions()[each]) for name, each in axes.items()}
    else:
        points = {name: _DESIGNS[design](each) for name, each in dimensions.items()}
    sampler = dist.sampler({name: each.draw for name, each in points.items()})
    nanoseconds = sum(points[name].nanoseconds_each * each for name, each in dimensions.items())
    one = _DESIGNS[design](1)
    return replace(
        sampler,
        nanoseconds=sampler.nanoseconds + nanoseconds,
        group=one.group,
        whole_groups=one.whole_groups,
    )


def _axes_by_name(dimensions: dict[str, int]) -> dict[str, list[int]]:
    """Sobol's axes from one that the name picks. No two draws may share one."""
    used: set[int] = set()
    axes = {}
    for name in sorted(dimensions):
        start = zlib.crc32(name.encode())
        free = (x for at in count(start) if (x := at % _MOST_DIMENSIONS) not in used)
        axes[name] = list(islice(free, dimensions[name]))
        used.update(axes[name])
    return axes


@cache
def _all_directions() -> Words:
    return direction_numbers(_MOST_DIMENSIONS)


def _check_dimension(design: Design, dimension: int) -> None:
    if design != "antithetic" and dimension > _MOST_DIMENSIONS:
        raise LimitError(
            f"The design {design!r} has at most {_MOST_DIMENSIONS:,} dimensions, and this "
            f"distribution takes {dimension:,}. Use 'antithetic' or 'iid'.",
            "design",
        )


def _method_and_transform(resolved: Resolved, design: Design) -> tuple[Method, Transform]:
    dist = resolved.dist
    if isinstance(dist, Univariate):
        inverse = inverse_for(resolved, f"The design {design!r}")

        def at_tails(tail: Doubles, upper: Flags) -> Array:
            return inverse.at_tail(tail[0], upper[0])

        chosen = choose_method(resolved) if asks_for_table(resolved) else _INVERSION
        return chosen, Transform(1, at_tails, inverse.nanoseconds, inverse.error_bound)
    transform = dist.transform() if isinstance(dist, VectorDistribution) else None
    if transform is None:
        raise InapplicableMethodError(
            f"The design {design!r} works by inversion of a fixed number of uniforms, and this "
            f"{resolved.name} distribution is not drawn that way. Use the design 'iid'.",
            "design",
        ).offering("the design 'iid'", "iid", "design")
    chosen = choose_method(resolved)
    with located("options"):
        NoOptions.parse(resolved.spec.options)
    return chosen, transform


def _antithetic(dimension: int) -> _Points:
    def draw(lanes: Lanes) -> tuple[Doubles, Flags]:
        uniforms = lanes.shared(Domain.PAIR, lanes.variates[::2]).uniforms(dimension)
        tail, upper = tails_of(uniforms)
        upper = upper.repeat(2, axis=1)
        upper[:, 1::2] ^= True
        return tail.repeat(2, axis=1), upper

    return _Points(draw, 8.0, group=2, whole_groups=True)


def _latin_hypercube(dimension: int) -> _Points:
    def draw(lanes: Lanes) -> tuple[Doubles, Flags]:
        span = lanes.span
        keys, turns = _request_words(lanes, Domain.STRATA, span.offset, 2, dimension)
        strata = np.empty((dimension, lanes.size), np.int64)
        kernels.strata(keys, turns, span.n, span.start, strata)
        within = lanes.uniforms(dimension)
        below, above = strata + within, (span.n - 1 - strata) + (1 - within)
        return np.minimum(below, above) / span.n, above < below

    # Where n is small, each dimension costs some microseconds however few are drawn.
    return _Points(draw, 40.0 + dimension / 10)


def direction_numbers(dimension: int) -> Words:
    """Those of Joe and Kuo (2008), with a row a dimension. A test pins them all.

    SciPy's public way to the last of them steps through 2^29 points.
    """
    table = qmc.Sobol(max(1, dimension), scramble=False, bits=kernels.SOBOL_BITS)._sv
    return np.ascontiguousarray(table, np.uint64)


def _sobol(dimension: int, chosen: Words | None = None) -> _Points:
    directions = direction_numbers(dimension) if chosen is None else chosen

    def within_a_run(lanes: Lanes, first: int, stop: int) -> Doubles:
        place = first % SOBOL_RUN
        randoms = _request_words(
            lanes, Domain.SCRAMBLE, first - place, dimension, kernels.SOBOL_BITS + 1
        )
        out = np.empty((dimension, stop - first))
        kernels.scrambled_sobol(directions, randoms, place, out)
        return out

    def draw(lanes: Lanes) -> tuple[Doubles, Flags]:
        first = lanes.span.offset + lanes.span.start
        stop = first + lanes.size
        cuts = [first, *range(first - first % SOBOL_RUN + SOBOL_RUN, stop, SOBOL_RUN), stop]
        runs = [within_a_run(lanes, *ends) for ends in pairwise(cuts)]
        return tails_of(np.concatenate(runs, axis=1))

    # A longer vector comes in shorter blocks, each of which scrambles afresh.
    return _Points(draw, 8.0 + dimension / 30, group=SOBOL_RUN)


def _request_words(lanes: Lanes, domain: Domain, variate: int, *shape: int) -> Words:
    """Randomness that many blocks share, and so read again and again."""
    if not isinstance(lanes, PhiloxLanes):
        raise InvalidRequestError(
            "The designs 'latin_hypercube' and 'sobol' need a generator that can read its numbers "
            "again. Use the default generator, or the design 'antithetic'.",
            "design",
        )
    return item_words(lanes.shared(domain, np.array([variate])), math.prod(shape)).reshape(shape)


_DESIGNS: dict[str, Callable[[int], _Points]] = {
    "antithetic": _antithetic,
    "latin_hypercube": _latin_hypercube,
    "sobol": _sobol,
}
