"""What an integrated density says of its distribution: modes, gaps, moments, and a second
opinion.
"""

from typing import Any

import numpy as np

from app.engine.core.arrays import Doubles
from app.engine.core.budget import checkpoint
from app.engine.core.distribution import Moments
from app.engine.numerics.doubles import rank
from app.engine.numerics.integration.mass import Mass
from app.engine.numerics.integration.panels import nodes
from app.engine.numerics.integration.search import defined
from app.engine.numerics.peaks import peaks, summits

MOST_LISTED = 16
_LEAST_DIP = 1e-3
_LEAST_MASS = 1e-12
_POINTS_A_STEP = 4096
_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(14)


@np.errstate(all="ignore")
def findings(mass: Mass) -> dict[str, Any]:
    """For a reply's `details`."""
    return {
        "support": open_ended(mass.support),
        "modes": _modes(mass),
        "gaps": _gaps(mass),
        "log_integral": mass.log_total,
    }


def open_ended(support: tuple[float, float]) -> list[float | None]:
    return [end + 0 if abs(end) < np.inf else None for end in support]


def _modes(mass: Mass) -> list[float]:
    """The highest few, ascending. That of a flat top is its middle."""
    panels = mass.panels
    x = nodes(panels.low, panels.high).ravel()
    x = np.concatenate([panels.low[:1], x, panels.high[-1:]])
    logs = np.concatenate([[-np.inf], panels.logs.ravel(), [-np.inf]])
    first, last = peaks(logs)
    valleys = np.concatenate([[-np.inf], x[peaks(-logs)[0]], [np.inf]])
    heavy = np.diff(mass.cdf(valleys)) > _LEAST_MASS
    first, last = first[heavy], last[heavy]
    # Noise makes small peaks on the side of a large one.
    heights, dips = logs[first], np.minimum.reduceat(logs, np.append(0, first))[1:-1]
    shallow = np.minimum(heights[:-1], heights[1:]) - dips < _LEAST_DIP
    groups = np.append(0, np.cumsum(~shallow))[: len(first)]
    by_height = np.argsort(-heights, kind="stable")
    tallest = by_height[np.sort(np.unique(groups[by_height], return_index=True)[1])][:MOST_LISTED]
    first, last = first[np.sort(tallest)], last[np.sort(tallest)]
    low, high = x[first - 1], x[last + 1]
    found, pointed = x[first] / 2 + x[last] / 2, (last - first <= 4) & ((low > 0) | (high < 0))
    if pointed.any():
        found[pointed] = summits(mass.search.logs, low[pointed], high[pointed], 4)
    # A peak at a pole, or within rounding of an end or a given point, is at that point.
    _, width = mass.spread()
    marks = np.array([*mass.search.support, 0.0, *mass.search.points])
    nearest = marks[np.abs(found[:, None] - marks).argmin(axis=1)]
    reach = np.maximum(1e-4 * (high - low), 2**14 * np.spacing(np.abs(found)))
    close = np.abs(nearest - found) <= np.maximum(reach, 1e-200 * width)
    return sorted(set((np.where(close, nearest, found) + 0.0).tolist()))


def _gaps(mass: Mass) -> list[list[float]]:
    panels = mass.panels
    empty = np.diff(panels.top == -np.inf, prepend=False, append=False)
    starts, stops = np.flatnonzero(empty).reshape(-1, 2).T
    gaps = np.stack([panels.low[starts], panels.high[stops - 1]], axis=1)
    inside = (mass.cdf(gaps[:, 0]) > _LEAST_MASS) & (mass.sf(gaps[:, 1]) > _LEAST_MASS)
    wide = rank(gaps[:, 1]) - 2**32 > rank(gaps[:, 0])
    return [list(gap) for gap in gaps[inside & wide][:MOST_LISTED].tolist()]


def _gauss(mass: Mass, low: Doubles, high: Doubles) -> tuple[Doubles, Doubles]:
    """Gauss-Legendre points in each range, and the mass that the density itself gives each."""
    half = (high - low)[:, None] / 2
    x = low[:, None] + half * (1 + _GAUSS_NODES)
    logs = defined(mass.search.logs(x)) - mass.log_total
    return x, np.exp(logs + np.log(half)) * _GAUSS_WEIGHTS


@np.errstate(all="ignore")
def direct_cdf(mass: Mass, x: Doubles) -> Doubles:
    """The cdf by Gauss-Legendre quadrature of the density, with none of the fitted polynomials.

    It shares with them only where the support is cut, and the pieces that doubles are too
    coarse to sample.
    """
    edges = mass.lower.edges
    coarse = np.isnan(mass.lower.terms[:, 0]) | (rank(edges[1:]) - 2**30 < rank(edges[:-1]))
    pieces = np.diff(mass.lower.sums)
    pieces[~coarse] = _gauss(mass, edges[:-1][~coarse], edges[1:][~coarse])[1].sum(axis=1)
    sums = np.append(0, np.cumsum(pieces))
    flat = np.clip(np.asarray(x, np.float64).ravel(), edges[0], edges[-1])
    piece = np.clip(np.searchsorted(edges, flat, side="right") - 1, 0, len(pieces) - 1)
    within = mass.cdf(flat) - mass.lower.sums[piece]
    plain = np.flatnonzero(~coarse[piece] & ~np.isnan(flat))
    for start in range(0, len(plain), _POINTS_A_STEP):
        checkpoint()
        some = plain[start : start + _POINTS_A_STEP]
        within[some] = _gauss(mass, edges[piece[some]], flat[some])[1].sum(axis=1)
    found: Doubles = np.clip((sums[piece] + within) / sums[-1], 0, 1)
    return found.reshape(np.shape(x))


@np.errstate(all="ignore")
def weighted_points(mass: Mass) -> tuple[Doubles, Doubles]:
    """A row of points for each piece, and their chances: a rule for taking means."""
    edges, sums = mass.lower.edges, mass.lower.sums
    pieces = np.where(sums[1:] < 0.5, np.diff(sums), np.diff(mass.upper.sums)[::-1])
    held = pieces > mass.search.effort.depth * 1e10
    x, weights = _gauss(mass, edges[:-1][held], edges[1:][held])
    return x, np.nan_to_num(weights / weights.sum(axis=1, keepdims=True)) * pieces[held, None]


@np.errstate(all="ignore")
def moments_of(mass: Mass, support: tuple[float, float]) -> Moments:
    """`support` may go on past what was integrated."""
    x, weights = weighted_points(mass)
    median, width = mass.spread()
    # A moment exists if the outermost pieces of an endless tail add nothing to it.
    rims = np.zeros(len(x), bool)
    for end, reach in zip(support, (median - x[:, 0], x[:, -1] - median), strict=True):
        rims |= (abs(end) == np.inf) & (reach >= 0.99 * reach.max())

    def moment(centre: float, power: int) -> float:
        z = (x - centre) / width
        parts = (np.sign(z) ** power * np.exp(power * np.log(np.abs(z)) + np.log(weights))).sum(1)
        settled = np.abs(parts[rims]).sum() < 1e-9 * np.abs(parts).sum()
        return np.sum(parts) if settled else np.float64(np.nan)

    mean = median + width * moment(median, 1)
    second, third, fourth = (moment(mean, power) for power in (2, 3, 4))
    found = (mean, second * width * width, third / second**1.5, fourth / second**2 - 3)
    return Moments(*(float(each) if np.isfinite(each) else None for each in found))
