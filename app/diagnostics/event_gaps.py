"""The tests of Hawkes and renewal processes, by gaps that should be independent."""

import numpy as np
from scipy import special

from app.diagnostics.independence import check_serial
from app.diagnostics.reference import NoReferenceError, reference_for
from app.diagnostics.univariate import Examined, Examiner, examine_uniforms
from app.engine.core.arrays import Doubles, Integers, Ragged, rows_of
from app.engine.core.budget import checkpoint
from app.engine.distributions.processes.hawkes_process import HawkesProcess
from app.engine.distributions.processes.renewal_process import RenewalProcess

_MOST_GAPS = 200_000
# Differences of times lose the digits of shorter gaps than this share of the horizon.
_LEAST_GAP = 1e-10
_ROUNDING_STEPS = 4


def examine_events(
    paths: Ragged, dist: HawkesProcess | RenewalProcess, examiner: Examiner
) -> Examined:
    examined = Examined(None, np.sort(paths.lengths), "events in a path")
    # Whole paths, up to the one in which the count passes the most.
    kept = int(np.searchsorted(np.cumsum(paths.lengths + 1), _MOST_GAPS)) + 1
    if kept < len(paths):
        examiner.findings.note(f"Only the first {kept:,} paths were tested.")
        paths = rows_of(paths, 0, kept)
    owners = np.arange(len(paths)).repeat(paths.lengths + 1)
    # Each path's last gap is cut short by the horizon.
    ends = np.cumsum(paths.lengths + 1) - 1
    horizons = np.broadcast_to(dist.horizon, dist.listed or len(paths))[: len(paths)]
    times = np.insert(paths.items, paths.offsets[1:], horizons)
    gaps = times - np.insert(paths.items, paths.offsets[:-1], 0.0)
    examiner.findings.require("order", int(np.count_nonzero(gaps < 0)))
    if examiner.dependence is not None:
        examiner.findings.cannot_judge(examiner.dependence)
    elif gaps.min() >= 0 and isinstance(dist, HawkesProcess):
        _check_hawkes(gaps, owners, ends, dist, examiner.about("rescaled gaps"))
    elif gaps.min() >= 0 and isinstance(dist, RenewalProcess):
        _check_renewal(gaps, times, ends, dist, examiner.about("gaps"))
    return examined


def _check_hawkes(
    gaps: Doubles, owners: Integers, ends: Integers, dist: HawkesProcess, examiner: Examiner
) -> None:
    """With time measured by the intensity's integral, the paths laid end to end are one Poisson
    process of rate 1 (Ogata 1988).
    """
    rate, jump, decay = (
        x[owners] if np.ndim(x) else x for x in map(np.asarray, (dist.rate, dist.jump, dist.decay))
    )
    is_event = np.ones(len(gaps), np.bool_)
    is_event[ends] = False
    # The excess after each event is factor * (that after the one before) + excess, by a scan.
    factors, excess, reach = np.exp(-decay * gaps) * is_event, jump * is_event, 1
    while reach < len(gaps) and factors.any():
        checkpoint()
        excess[reach:] += factors[reach:] * excess[:-reach]
        factors[reach:] = factors[reach:] * factors[:-reach]
        reach *= 2
    integrals = gaps * (rate + np.append(0.0, excess[:-1]) * special.exprel(-decay * gaps))
    clock, events = np.cumsum(integrals), int(np.count_nonzero(is_event))
    # A likelihood ratio, averaged over other rates, gives a p-value at any stopping time.
    log_ratio = special.gammaln(events + 1) + clock[-1] - (events + 1) * np.log1p(clock[-1])
    examiner.findings.add("event_count", events, float(np.exp(-max(log_ratio, 0.0))))
    if events:
        _check_uniforms(-np.expm1(-np.diff(clock[is_event], prepend=0.0)), examiner)


def _check_renewal(
    gaps: Doubles, times: Doubles, ends: Integers, dist: RenewalProcess, examiner: Examiner
) -> None:
    """Each gap is placed at random within all the lengths that it could stand for."""
    slack, least = _ROUNDING_STEPS * np.spacing(times), _LEAST_GAP * dist.horizon
    low, high = np.where(gaps < least, -1.0, gaps - slack), np.maximum(gaps + slack, least)
    low[ends] = np.where(gaps[ends] < least, -1.0, high[ends])
    try:
        reference = reference_for(dist.gaps)
        below, above = (
            reference.cdf_in_time(x[:_MOST_GAPS], examiner.cdf_seconds) for x in (low, high)
        )
    except NoReferenceError as error:
        examiner.findings.cannot_judge(str(error))
        return
    above[ends[ends < len(above)]] = 1.0
    _check_uniforms(below + examiner.jitter.random(len(below)) * (above - below), examiner)


def _check_uniforms(uniforms: Doubles, examiner: Examiner) -> None:
    examine_uniforms(uniforms, examiner.findings)
    check_serial(uniforms, examiner.findings)
