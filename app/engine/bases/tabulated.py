"""A law's table, built once from whichever of its functions serves best."""

from dataclasses import replace

import numpy as np

from app.engine.bases.from_density import DensityLaw
from app.engine.bases.truncated import TruncatedContinuous
from app.engine.core.arrays import Array, Doubles, Flags
from app.engine.core.budget import slow_work_ahead
from app.engine.core.distribution import Continuous, Univariate
from app.engine.numerics.integration.mass import integrate
from app.engine.numerics.integration.search import FRUGAL, Search
from app.engine.numerics.quantile_table import QuantileTable, Source, build_table
from app.engine.numerics.roots import Brackets, Tails, fine_brackets


def quantile_at_tail(law: Univariate, tail: Doubles, upper: Flags) -> Array:
    values = np.empty(tail.shape, law.dtype)
    values[~upper] = law.quantile(tail[~upper])
    values[upper] = law.upper_quantile(tail[upper])
    return values


def brackets_of(law: Continuous) -> Brackets:
    steps = law.difference_steps() if isinstance(law, TruncatedContinuous) else (0.0, 0.0)
    # A bracket of two doubles round an atom spares every search that ends there.
    marks = (*law.landmarks, *law.atoms, *np.nextafter(law.atoms, -np.inf))
    return fine_brackets(Tails(law.cdf, law.sf, law.support), marks, steps)


@np.errstate(all="ignore")
def table_of(law: Continuous) -> QuantileTable:
    """The table is kept on the law, so that it is cached, and counted, with the law's plan."""
    slow_work_ahead()
    kept: dict[str, QuantileTable] = vars(law)
    if "_quantile_table" not in kept:
        kept["_quantile_table"] = build_table(_source(law))
    return kept["_quantile_table"]


def _source(law: Continuous) -> Source:
    if isinstance(law, DensityLaw):
        return replace(law.mass.source(), error=law.function_error or 0.0)
    if law.tabulate_from == "quantile":
        source = Source(lambda tail, upper: quantile_at_tail(law, tail, upper))
    elif law.tabulate_from == "cdf":
        source = brackets_of(law).source()
    else:
        source = integrate(Search(law.logpdf, law.support, law.landmarks, FRUGAL)).source()
    return replace(source, error=source.error + (law.function_error or 0.0))
