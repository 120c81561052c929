"""The Kolmogorov-Smirnov statistics of a sample of size n, whose cdfs are slow and kinked."""

from functools import cached_property

import numpy as np
from scipy import special
from scipy.stats._ksstats import _kolmogn_DMTW, _kolmogn_PelzGood

from app.engine.core.arrays import Doubles
from app.engine.core.batches import in_pieces
from app.engine.core.budget import allow_seconds, checkpoint
from app.engine.numerics.log_masses import log_poisson

SMIRNOV_NAMES = ("ksone", "kstwo")
_LONGEST_SUM, _LARGEST_MATRIX_N = 10_000, 500
_FEW_TERMS = 8
# From this n x^2 up, the chance of crossing on both sides is under 1e-11 of that on one.
_ONE_SIDE_FROM = 4.5
_WIDEST_LOG_ODDS = 45.0
_NEIGHBOURS = 6
_TOLERANCE, _MOST_ROUNDS, _MOST_POINTS = 1e-11, 40, 6000
_SET_UP_SECONDS = 20.0


def _one_sided(x: Doubles, n: float) -> Doubles:
    """Both tails, by Birnbaum and Tingey's (1951) sum or, for a huge n, by its expansion."""
    if n > _LONGEST_SUM:
        square = n * x * x
        logs = -2 * square - 2 * x / 3 + x * x * (4 - 4 * square) / 9
        # Near 0 the expansion fails, and the sum for the cdf has only a few terms.
        j, near = np.arange(0.0, _FEW_TERMS), np.minimum(x, _FEW_TERMS / n)[:, None]
        powers = np.exp((n - j - 1) * np.log1p(near - j / n)) * np.minimum(j / n - near, 0) ** j
        few = x * np.sum(special.binom(n, j) * powers, axis=1)
        below = np.where(n * x < _FEW_TERMS, few, -np.expm1(logs))
        return np.stack([below, np.where(n * x < _FEW_TERMS, 1 - few, np.exp(logs))])
    j, shift = np.arange(1.0, n), n * x[:, None]
    at_the_mean = log_poisson(j, j, 0.0) + log_poisson(n - j, n - j, 0.0) - log_poisson(n, n, 0.0)
    rest = special.xlog1py(n - j, np.maximum(-shift / (n - j), -1))
    terms = np.exp(at_the_mean + j * np.log1p(shift / j) + rest) * shift / (j + shift)
    above = terms.sum(axis=1) + np.exp(special.xlog1py(n, -x))
    return np.stack([np.where(n * x < 1, x * np.exp(special.xlog1py(n - 1, x)), 1 - above), above])


def _two_sided(x: Doubles, n: float) -> Doubles:
    """By Durbin's (1968) matrix, and for a large n by Pelz and Good's (1976) series."""
    far = (n * x * x > _ONE_SIDE_FROM) | (x >= 0.5)
    exact = _kolmogn_DMTW if n <= _LARGEST_MATRIX_N else _kolmogn_PelzGood
    tails = np.empty((2, len(x)))
    tails[0, ~far] = [exact(int(n), point) for point in x[~far]]
    tails[1, far] = 2 * _one_sided(x[far], n)[1]
    tails[0, far], tails[1, ~far] = 1 - tails[1, far], 1 - tails[0, ~far]
    return np.clip(tails, 0, 1)


def _interpolated(xs: Doubles, ys: Doubles, x: Doubles) -> Doubles:
    """Neville's scheme on the nearest points, so that a kink spoils only its neighbours."""
    first = np.clip(np.searchsorted(xs, x) - _NEIGHBOURS // 2, 0, len(xs) - _NEIGHBOURS)
    near = first + np.arange(_NEIGHBOURS)[:, None]
    gaps, values = xs[near] - x, ys[near]
    for level in range(1, _NEIGHBOURS):
        left, right = gaps[:-level], gaps[level:]
        values = values[:-1] + (values[1:] - values[:-1]) * (left / (left - right))
    return np.asarray(values[0])


class Smirnov:
    """Its quantile is interpolated, on scales that make it straight in both tails."""

    def __init__(self, name: str, n: float) -> None:
        self.n = n
        self._low = 0.5 / n if name == "kstwo" else 0.0
        self._tails = _two_sided if name == "kstwo" else _one_sided
        # Measured against the exact forms, and rounded up.
        self._series_error = 0.0
        if n > (_LARGEST_MATRIX_N if name == "kstwo" else _LONGEST_SUM):
            self._series_error = 0.1 / n**2 if name == "kstwo" else 0.1 / n**1.5

    def tail(self, x: Doubles, upper: bool) -> Doubles:
        inside = np.clip(x, self._low, 1)
        return in_pieces(lambda x: self._tails(x.ravel(), self.n)[int(upper)], inside, 1)

    def _point(self, place: Doubles) -> Doubles:
        return np.asarray(self._low + (1 - self._low) * special.expit(place))

    def _log_odds(self, places: Doubles) -> Doubles:
        def of(x: Doubles) -> Doubles:
            return np.asarray(np.subtract(*np.log(self._tails(x, self.n))))

        return in_pieces(of, self._point(places), 1)

    @cached_property
    @np.errstate(all="ignore")
    def _knots(self) -> tuple[Doubles, Doubles, float]:
        """Log-odds and places. Every other one tests the rest, and misses call for more."""
        allow_seconds(_SET_UP_SECONDS)
        places = np.append(np.arange(-80.0, -4, 4), np.arange(-4, 4, 0.1)) - np.log(self.n) / 2
        places = np.append(places, np.arange(places[-1] + 0.5, 25, 0.5))
        odds = self._log_odds(places)
        held = (np.abs(odds) < 2 * _WIDEST_LOG_ODDS) & (
            self._point(places) > self._low * (1 + 1e-12)
        )
        keep = np.flatnonzero(held)[: (np.count_nonzero(held) - 1) // 2 * 2 + 1]
        places, odds = places[keep], odds[keep]
        for _ in range(_MOST_ROUNDS):
            checkpoint()
            missed = _interpolated(odds[::2], places[::2], odds[1::2]) - places[1::2]
            slopes = np.diff(odds[::2]) / np.diff(places[::2])
            errors = np.abs(missed * slopes) * special.expit(-np.abs(odds[1::2]))
            bad = 2 * np.flatnonzero(errors > _TOLERANCE + self._series_error) + 1
            if not len(bad) or len(places) > _MOST_POINTS:
                break
            after = np.concatenate([bad, bad + 1])
            more = (places[after - 1] + places[after]) / 2
            places, odds = (
                np.insert(places, after, more),
                np.insert(odds, after, self._log_odds(more)),
            )
        return odds, places, float(errors.max())

    @property
    def error(self) -> float:
        return self._series_error + self._knots[2]

    def quantile(self, p: Doubles, upper: bool) -> Doubles:
        odds, places, _ = self._knots
        wanted = (np.log(p) - np.log1p(-p)).ravel() * (-1 if upper else 1)
        inside = np.clip(wanted, odds[0], odds[-1])
        slopes = np.diff(places)[[0, -1]] / np.diff(odds)[[0, -1]]
        beyond = (wanted - inside) * np.where(wanted < 0, *slopes)
        return self._point(_interpolated(odds, places, inside) + beyond).reshape(p.shape)
