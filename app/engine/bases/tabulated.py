"""A distribution's table, built once from whichever of its functions serves best."""

from dataclasses import replace

import numpy as np

from app.engine.bases.from_density import FromDensity
from app.engine.bases.truncated import TruncatedContinuous
from app.engine.core.arrays import Array, Doubles, Flags
from app.engine.core.budget import slow_work_ahead
from app.engine.core.distribution import Continuous, Univariate
from app.engine.core.sides import by_side
from app.engine.numerics.integration.mass import integrate
from app.engine.numerics.integration.search import FRUGAL, Search
from app.engine.numerics.quantile_table import QuantileTable, Source, build_table
from app.engine.numerics.roots import Brackets, Tails, fine_brackets


def quantile_at_tail(dist: Univariate, tail: Doubles, upper: Flags) -> Array:
    return by_side(upper, dist.quantile, tail, dist.upper_quantile, tail, dist.dtype)


def brackets_of(dist: Continuous) -> Brackets:
    steps = 0.0, 0.0
    if isinstance(dist, TruncatedContinuous):
        dist, steps = dist.unmended(), dist.difference_steps()
    # A bracket of two doubles round an atom spares every search that ends there.
    marks = (*dist.landmarks, *dist.atoms, *np.nextafter(dist.atoms, -np.inf))
    return fine_brackets(Tails(dist.cdf, dist.sf, dist.support), marks, steps)


@np.errstate(all="ignore")
def table_of(dist: Continuous) -> QuantileTable:
    """The table is kept on the distribution, so that it is cached, and counted, with the
    distribution's plan.
    """
    slow_work_ahead()
    kept: dict[str, QuantileTable] = vars(dist)
    if "_quantile_table" not in kept:
        table = build_table(_source(dist))
        # Added afterwards, since no finer or coarser table would change it.
        bound = table.error_bound + dist.rounding_error
        kept["_quantile_table"] = replace(table, error_bound=bound)
    return kept["_quantile_table"]


def _source(dist: Continuous) -> Source:
    if isinstance(dist, FromDensity):
        return replace(dist.mass.source(), error=dist.function_error or 0.0)
    if dist.tabulate_from == "quantile":
        plain = dist.unmended() if isinstance(dist, TruncatedContinuous) else dist
        source = Source(lambda tail, upper: quantile_at_tail(plain, tail, upper))
    elif dist.tabulate_from == "cdf":
        source = brackets_of(dist).source()
    else:
        source = integrate(Search(dist.logpdf, dist.support, dist.landmarks, FRUGAL)).source()
    return replace(source, error=source.error + (dist.function_error or 0.0))
