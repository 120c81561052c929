"""The tests of a Poisson process. With time measured by its cumulative rate, it has rate 1."""

import numpy as np

from app.diagnostics.univariate import Examined, Examiner, examine_numbers
from app.engine.catalogue.resolve import named_distribution
from app.engine.core.arrays import Doubles, Ragged
from app.engine.distributions.processes.poisson_process import FirstEvents, PathsToHorizon
from app.engine.distributions.processes.time_change import TimeChange, VaryingRate
from app.engine.numerics.integration.summary import direct_cdf


def _cumulative_rate(time_change: TimeChange, t: Doubles) -> Doubles:
    """By quadrature of the rate itself, and not from the table that the sampler inverts."""
    if not isinstance(time_change, VaryingRate):
        return time_change.cumulative_rate(t)
    found = np.zeros(len(t))
    for mass in time_change.integral.stretches:
        found += np.exp(mass.log_total) * direct_cdf(mass, t)
    return found


def examine_paths(paths: Ragged, dist: PathsToHorizon, examiner: Examiner) -> Examined:
    """A path's count is Poisson, and given the count its times are independent."""
    mean = _cumulative_rate(dist.time_change, np.array([dist.horizon])).item()
    count_distribution = named_distribution("poisson", mean=mean)
    counts = examine_numbers(paths.lengths, count_distribution, examiner.about("events in a path"))
    times, owners = paths.items, np.repeat(np.arange(len(paths)), paths.lengths)
    backwards = (np.diff(times) < 0) & (np.diff(owners) == 0)
    outside = np.count_nonzero((times < 0) | (times > dist.horizon))
    examiner.findings.require("order", int(np.count_nonzero(backwards) + outside))
    if len(times) > 1 and mean > 0 and not outside:
        shuffled = times[np.argsort(owners + examiner.jitter.random(len(times)))]
        shares = _cumulative_rate(dist.time_change, shuffled) / mean
        examine_numbers(shares, named_distribution("uniform"), examiner.about("rescaled times"))
    return counts


def examine_first_events(times: Doubles, dist: FirstEvents, examiner: Examiner) -> Examined:
    """The gaps are independent standard exponentials, within a path and from one to the next."""
    gaps = np.diff(
        _cumulative_rate(dist.time_change, times.ravel()).reshape(times.shape), prepend=0
    )
    return examine_numbers(
        gaps.ravel(), named_distribution("exponential"), examiner.about("rescaled gaps")
    )
