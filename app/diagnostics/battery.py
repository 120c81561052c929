"""Empirical tests of a uniform generator's output (Knuth 1998, 3.3.2; Marsaglia 1985)."""

import math

import numpy as np
from scipy import stats

from app.diagnostics.counts import cell_of, check_counts, grid_counts
from app.diagnostics.independence import autocorrelation, two_sided
from app.diagnostics.report import Cycle
from app.diagnostics.verdict import Findings
from app.engine.core.arrays import Doubles
from app.engine.core.budget import checkpoint
from app.engine.generators.lanes import Source, Span
from app.engine.generators.tally import Tally

LEAST_N = 1000
_BLOCK = 65_536
_POINTS_IN_A_CELL = 25
_LONGEST_SIDE = 1024
_GAP_CHANCE = 1 / 8
_LONGEST_GAP = 200
_LAGS = 32
_LEAST_FOR_BIRTHDAYS = 10_000
# More would need days past 2^63.
_MOST_BIRTHDAYS = 4_000_000
# Outputs that must recur in order to show a cycle, even if each is a single bit.
_CYCLE_WINDOW = 256
_LATTICE_POINTS = 3000


def outputs(source: Source, n: int) -> Doubles:
    """The generator's own doubles, in the order in which a standard uniform distribution gives
    them.
    """
    found = np.empty(n)
    for start in range(0, n, _BLOCK):
        checkpoint()
        lanes = source.lanes(Span(0, n, start, min(_BLOCK, n - start)), Tally())
        own = lanes.native_uniform()
        found[start : start + _BLOCK] = lanes.uniform() if own is None else own
    return found


def run_battery(uniforms: Doubles, findings: Findings) -> Cycle | None:
    for name, dimension in (("frequency", 1), ("serial_2d", 2), ("serial_3d", 3)):
        checkpoint()
        findings.add(name, *_equidistribution(uniforms, dimension))
    findings.add("runs", *_runs(uniforms))
    _check_gaps(uniforms, findings)
    if findings.has_enough("birthday_spacings", len(uniforms), _LEAST_FOR_BIRTHDAYS):
        findings.add("birthday_spacings", *_birthday_spacings(uniforms))
    findings.add("autocorrelation", *_ljung_box(uniforms))
    cycle = find_cycle(uniforms)
    findings.require("short_cycle", cycle.length if cycle else 0)
    return cycle


def lattice_points(uniforms: Doubles) -> Doubles:
    return _tuples(uniforms, 3)[:_LATTICE_POINTS]


def _tuples(uniforms: Doubles, dimension: int) -> Doubles:
    """Successive outputs as points that don't overlap, and so are independent."""
    return uniforms[: len(uniforms) // dimension * dimension].reshape(-1, dimension)


def _equidistribution(uniforms: Doubles, dimension: int) -> tuple[float, float]:
    """Two-sided: a generator that runs through much of its period is too even."""
    points = _tuples(uniforms, dimension)
    side = min(_LONGEST_SIDE, int((len(points) / _POINTS_IN_A_CELL) ** (1 / dimension)))
    counts = grid_counts(list(points.T), side)
    statistic = float(stats.chisquare(counts).statistic)
    dist = stats.chi2(len(counts) - 1)
    return statistic, 2 * min(dist.cdf(statistic), dist.sf(statistic))


def _runs(uniforms: Doubles) -> tuple[float, float]:
    """The number of runs up and down, standardised (Levene and Wolfowitz)."""
    n, rising = len(uniforms), uniforms[1:] > uniforms[:-1]
    runs = 1 + np.count_nonzero(rising[1:] != rising[:-1])
    z = float(runs - (2 * n - 1) / 3) / math.sqrt((16 * n - 29) / 90)
    return z, two_sided(z)


def _check_gaps(uniforms: Doubles, findings: Findings) -> None:
    """The waits between visits to an interval are geometric."""
    gaps = np.diff(np.flatnonzero(uniforms < _GAP_CHANCE)) - 1
    if not len(gaps):
        findings.add("gaps", len(uniforms), stats.binom.cdf(1, len(uniforms), _GAP_CHANCE))
        return
    counts = np.bincount(np.minimum(gaps, _LONGEST_GAP), minlength=_LONGEST_GAP + 1)
    check_counts(
        "gaps", counts, _GAP_CHANCE * (1 - _GAP_CHANCE) ** np.arange(len(counts)), findings
    )


def _birthday_spacings(uniforms: Doubles) -> tuple[float, float]:
    """Among m birthdays in a year of k days, repeated spacings are Poisson with mean m^3 / 4k.

    A birthday is a cell of a cube, so that three outputs need only about 17 sound bits each.
    """
    points = _tuples(uniforms, 3)[:_MOST_BIRTHDAYS]
    side = len(points) // 4
    x, y, z = (cell_of(coordinate, side) for coordinate in points.T)
    spacings = np.sort(np.diff(np.sort((x * side + y) * side + z)))
    repeats = int(np.count_nonzero(spacings[1:] == spacings[:-1]))
    dist = stats.poisson(len(points) ** 3 / (4 * side**3))
    return repeats, 2 * min(dist.cdf(repeats), dist.sf(repeats - 1))


def _ljung_box(uniforms: Doubles) -> tuple[float, float]:
    n, centred = len(uniforms), uniforms - uniforms.mean()
    statistic = 0.0
    for lag in range(1, _LAGS + 1):
        checkpoint()
        statistic += n * (n + 2) * autocorrelation(centred, lag) ** 2 / (n - lag)
    return statistic, float(stats.chi2.sf(statistic, _LAGS))


def find_cycle(uniforms: Doubles) -> Cycle | None:
    """The cycle that the output has entered, if its last values were seen before."""
    last = len(uniforms) - 1
    ends = np.flatnonzero(uniforms[_CYCLE_WINDOW - 1 : last] == uniforms[last]) + _CYCLE_WINDOW - 1
    for back in range(1, _CYCLE_WINDOW):
        checkpoint()
        ends = ends[uniforms[ends - back] == uniforms[last - back]]
    if not len(ends):
        return None
    length = last - int(ends[-1])
    unlike = np.flatnonzero(uniforms[length:] != uniforms[:-length])
    return Cycle(length=length, start=int(unlike[-1]) + 1 if len(unlike) else 0)
