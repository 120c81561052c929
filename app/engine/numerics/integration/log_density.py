"""A cdf and its inverse from the logarithm of a density, with relative accuracy in both tails.

Nothing here leaves logarithms before the peak is divided out, so it works a thousand deviations
from the centre of a distribution, where its own cdf has long underflowed.

`tabulation.mass` integrates densities too, but it takes a user's formula at its word: a 0 is a gap,
noise is error, and a pole or a tail goes on as a power law. A library's density stands for a known
distribution. Where it underflows or gives out, mass is lost, which is counted here so that the
caller can turn to another source; and noise that the rounding of x explains is no error.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from app.engine.core.arrays import LARGEST_DOUBLE, Array, Doubles
from app.engine.core.batches import in_batches
from app.engine.numerics.integration.poles import log_mass_at_poles

_ORDER = 16
_NODES, _WEIGHTS = legendre.leggauss(_ORDER)
_PLACES = np.concatenate([[0.0], (_NODES + 1) / 2, [1.0]])
_TO_SERIES = np.linalg.inv(legendre.legvander(_NODES, _ORDER - 1))
# From the series of a density on [-1, 1] to that of its mean from -1 to t.
_TO_RUNNING_MEAN = (
    _TO_SERIES
    @ (legendre.legval(_NODES, legendre.legint(np.eye(_ORDER), lbnd=-1)) / (_NODES + 1)).T
)
_MIRROR = (-1.0) ** np.arange(_ORDER)
_STEPS = np.ldexp(1.0, np.arange(-1074, 1024, 4))
_LOG_UNDERFLOW = -745.0
# A log-density that drops to nothing from below this has underflowed, and not ended.
_LOG_NEAR_UNDERFLOW = -680.0
_WIDEST_LOG_RANGE = 3.0
_NEWTON_STEPS = 8
_MOST_ROUNDS, _CROWDED, _MOST_PANELS = 70, 4096, 40_000
_MOST_JUMPS = 500
_POINTS_AT_ONCE = 2048
_LARGEST_ERROR = 1e-9


class NotIntegrableError(ArithmeticError):
    """The density is too rough, or too much of its mass lies where doubles can't follow it."""


@dataclass(frozen=True)
class _Side:
    """Panels in order from one end, so that a small tail is a sum of small terms."""

    starts: Doubles
    widths: Doubles
    masses: Doubles
    before: Doubles
    # Legendre series, a column a panel, of a density whose mean is 1, and of its running mean.
    density: Doubles
    running_mean: Doubles

    @classmethod
    def of(cls, starts: Doubles, widths: Doubles, masses: Doubles, density: Doubles) -> "_Side":
        before = np.concatenate([[0.0], np.cumsum(masses)[:-1]])
        running_mean = np.einsum("ij,jp->ip", _TO_RUNNING_MEAN, density)
        return cls(starts, widths, masses, before, density, running_mean)

    def tail(self, x: Doubles) -> Doubles:
        at = np.maximum(np.searchsorted(self.starts, x, side="right") - 1, 0)
        place = np.clip((x - self.starts[at]) / self.widths[at], 0, 1)
        share = place * _value(self.running_mean[:, at], place)
        return np.asarray(np.minimum(self.before[at] + self.masses[at] * share, 1.0))

    def point(self, tail: Doubles) -> Doubles:
        at = np.maximum(np.searchsorted(self.before, tail) - 1, 0)
        place = share = np.clip((tail - self.before[at]) / self.masses[at], 0, 1)
        density, running_mean = self.density[:, at], self.running_mean[:, at]
        for _ in range(_NEWTON_STEPS):
            miss = place * _value(running_mean, place) - share
            place = np.clip(place - miss / _value(density, place), 0, 1)
        return np.asarray(self.starts[at] + place * self.widths[at])


def _value(series: Doubles, place: Doubles) -> Doubles:
    return np.asarray(legendre.legval(2 * place - 1, series, tensor=False))


class IntegratedDensity:
    """The distribution on [low, high] whose density is proportional to exp(logpdf)."""

    @np.errstate(all="ignore")
    def __init__(
        self, logpdf: Callable[[Doubles], Doubles], low: float, high: float, hints: Iterable[float]
    ) -> None:
        self.low, self.high = low, high
        probe = _Probe(logpdf)
        starts, ends, log_masses, errors, series = _panels(probe, _edges(probe, low, high, hints))
        self.log_mass = float(np.logaddexp.reduce(log_masses))
        masses = np.exp(log_masses - log_masses.max())
        masses /= masses.sum()
        lost = np.exp(probe.log_lost(low, high) - self.log_mass)
        limits = np.array([low, high], np.float64)
        nearest = np.spacing(np.abs(limits)) * [16, -16]
        room = 256 * np.abs(nearest) < high - low
        lost += np.exp(log_mass_at_poles(probe, limits[room], nearest[room], 16.0) - self.log_mass)
        self.error = float(np.sum(masses * errors) + lost)
        if not self.error <= _LARGEST_ERROR:
            raise NotIntegrableError
        order = np.argsort(starts)
        order = order[masses[order] > 0]
        back, widths = order[::-1], ends - starts
        self._lower = _Side.of(starts[order], widths[order], masses[order], series[order].T)
        self._upper = _Side.of(-ends[back], widths[back], masses[back], (series[back] * _MIRROR).T)

    def cdf(self, x: Array) -> Doubles:
        return self._lower.tail(x)

    def sf(self, x: Array) -> Doubles:
        return self._upper.tail(-x)

    def quantile(self, p: Doubles) -> Doubles:
        return self._point(p, 1 - p)

    def upper_quantile(self, p: Doubles) -> Doubles:
        return self._point(1 - p, p)

    def _point(self, below: Doubles, above: Doubles) -> Doubles:
        x, lower = np.empty(below.shape), below <= above
        x[lower] = self._lower.point(below[lower])
        x[~lower] = -self._upper.point(above[~lower])
        x[below == 0], x[above == 0] = self.low, self.high
        return np.clip(x, self.low, self.high)


class _Probe:
    """Calls the log-density a little at a time, and remembers where it gave out."""

    def __init__(self, logpdf: Callable[[Doubles], Doubles]) -> None:
        self._logpdf = logpdf
        self._points: list[Doubles] = []
        self._logs: list[Doubles] = []

    def __call__(self, x: Doubles) -> Doubles:
        flat = x.ravel()
        logs = in_batches(self._logpdf, flat, size=_POINTS_AT_ONCE)
        logs[logs == np.inf] = np.nan
        self._points.append(flat)
        self._logs.append(logs)
        return np.where(np.isnan(logs), -np.inf, logs).reshape(x.shape)

    def log_lost(self, low: float, high: float) -> float:
        """Roughly the mass next to an overflow, an underflow or the end of the doubles."""
        x, first = np.unique(np.concatenate(self._points), return_index=True)
        inside = (x > low) & (x < high)
        x, logs = x[inside], np.concatenate(self._logs)[first][inside]
        ends = [np.nan if math.isinf(end) else 0.0 for end in (low, high)]
        padded = np.concatenate([ends[:1], logs, ends[1:]])
        cut = np.zeros(len(x), bool)
        for neighbour in (padded[:-2], padded[2:]):
            cut |= np.isnan(neighbour) | (np.isinf(neighbour) & (logs < _LOG_NEAR_UNDERFLOW))
        cut &= np.isfinite(logs)
        return float(np.max(logs[cut] + np.log(np.abs(x[cut])), initial=-np.inf)) + 5


def _edges(probe: _Probe, low: float, high: float, hints: Iterable[float]) -> Doubles:
    """Edges that spread geometrically from each end, each hint and the mode."""
    ends = np.clip([low, high], -LARGEST_DOUBLE, LARGEST_DOUBLE)

    def around(centre: float) -> Doubles:
        sides = [np.array([centre])]
        at_centre = probe(sides[0])
        for sign in (-1, 1):
            x = centre + sign * _STEPS
            x = x[(x > ends[0]) & (x < ends[1]) & (x != centre)]
            flat = np.logical_and.accumulate(np.abs(probe(x) - at_centre) < 0.01)
            sides.append(x[max(0, np.count_nonzero(flat) - 1) :])
        return np.concatenate(sides)

    centres = {x for x in (low, high, 0.0, *hints) if math.isfinite(x) and low <= x <= high}
    edges = grid = np.unique(np.concatenate([ends, *map(around, sorted(centres))]))
    for _ in range(14):
        best = int(np.argmax(probe(grid)))
        mode, left, right = grid[best], grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
        if mode in centres:
            return edges
        grid = np.unique([*np.linspace(left, mode, 17), *np.linspace(mode, right, 17)])
    return np.unique(np.concatenate([edges, around(mode)]))


def _panels(probe: _Probe, edges: Doubles) -> list[Doubles]:
    """Halve panels until a series fits each: their ends, log-masses, errors and series."""
    if len(edges) < 2:
        raise NotIntegrableError
    logs = probe(edges)
    bounds = np.maximum(logs[:-1], logs[1:]) + np.log(np.diff(edges))
    # The lesser end of a panel gives a mass that is surely there.
    floor = np.max(np.minimum(logs[:-1], logs[1:]) + np.log(np.diff(edges)))
    held = bounds > floor + _LOG_UNDERFLOW
    starts, ends = edges[:-1][held], edges[1:][held]
    done: list[list[Doubles]] = []
    for depth in range(_MOST_ROUNDS):
        if not len(starts) or len(starts) > _MOST_PANELS:
            break
        widths = ends - starts
        logs = probe(np.minimum(starts[:, None] + widths[:, None] * _PLACES, ends[:, None]))
        top, bottom = logs.max(axis=1), logs.min(axis=1)
        floor = max(floor, np.max(bottom + np.log(widths)))
        heights = np.exp(logs[:, 1:-1] - top[:, None])
        # Not BLAS products, whose bits may change with the number of threads.
        means = np.einsum("pj,j->p", heights, _WEIGHTS) / 2
        series = np.einsum("pj,ij->pi", heights, _TO_SERIES) / means[:, None]
        gentle = top - bottom <= _WIDEST_LOG_RANGE
        series[~gentle] = np.eye(_ORDER)[0]
        at_ends = (
            np.stack([(series * _MIRROR).sum(axis=1), series.sum(axis=1)], axis=1) * means[:, None]
        )
        misfit = np.abs(at_ends - np.exp(logs[:, [0, -1]] - top[:, None])).max(axis=1) / 50
        grain = np.spacing(np.maximum(np.abs(starts), np.abs(ends)) / 2) * 2 / widths
        # What the rounding of x explains is no error.
        errors = np.where(gentle, np.maximum(misfit - 2 * (top - bottom) * grain, 0), 1.0)
        weight = top + np.log(widths) - floor
        slight = np.log(errors) + weight < math.log(1e-14)
        finest = grain >= 1
        # Unless a pole is at one end, there is no more to know between neighbouring doubles.
        errors[finest] = np.where(np.isinf(bottom), 100.0, 0.0)[finest]
        settled = finest | (errors <= 2e-14 + 2e-16 * np.abs(top)) & gentle
        settled |= slight & (gentle & (depth >= 4) | (len(starts) > _CROWDED) | (depth >= 50))
        # So many misfits this deep are noise, which halving won't cure: let their errors decide.
        if depth >= 6 and np.count_nonzero(~settled & ~slight) > _MOST_JUMPS:
            settled |= ~slight | gentle
        held = weight > _LOG_UNDERFLOW
        found = [starts, ends, top + np.log(widths) + np.log(means), errors, series]
        done.append([column[settled & held] for column in found])
        starts, ends = starts[held & ~settled], ends[held & ~settled]
        middles = starts + (ends - starts) / 2
        starts, ends = np.concatenate([starts, middles]), np.concatenate([middles, ends])
    columns = [np.concatenate(column) for column in zip(*done, strict=True)]
    if len(starts) or not columns or not np.isfinite(columns[2]).any():
        raise NotIntegrableError
    return columns
