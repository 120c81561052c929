"""A second look, for what the panels missed: features that recur, and poles."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import chebyshev

from app.engine.core.arrays import Doubles
from app.engine.kernels.panels import FEWEST_DOUBLES, TO_CHEBYSHEV
from app.engine.numerics.doubles import rank, ranked
from app.engine.numerics.integration.panels import Weighed, nodes, refined
from app.engine.numerics.integration.poles import log_mass_at_poles
from app.engine.numerics.integration.search import Search, defined
from app.engine.numerics.integration.search_grid import anchors_of

_NO_MASS = 1e-15
_MOST_POLES = 256


@dataclass(frozen=True)
class Reviewed:
    # With the poles that were found among its points.
    search: Search
    weighed: Weighed
    # Shares of the mass that may still be missing: in turns of a wave, and at poles with no cap.
    in_waves: float
    at_poles: float


def reviewed_panels(search: Search) -> Reviewed:
    weighed, cuts, log_left = refined(search), None, -math.inf
    if waves := search.waves(weighed.log_total):
        marks = waves.marks
        between = marks[:-1] / 2 + marks[1:] / 2
        probes = np.concatenate([marks - waves.margins, marks, marks + waves.margins, between])
        missed, worst = _misses(search, weighed, probes)
        if len(missed):
            # A jump is within a few doubles of its mark.
            cuts = np.concatenate([ranked(rank(marks) - 4), ranked(rank(marks) + 4), missed])
            weighed, log_left = refined(search, cuts), waves.log_left + math.log(worst)
    known = set(anchors_of(search))
    if poles := [at for at in _sharp_peaks(search, weighed).tolist() if at not in known]:
        search = replace(search, points=(*poles[:_MOST_POLES], *search.points))
        weighed = refined(search, cuts)
    shares = np.exp(np.array([log_left, _log_uncapped(search, weighed)]) - weighed.log_total)
    return Reviewed(search, weighed, *shares.tolist())


def _misses(search: Search, weighed: Weighed, x: Doubles) -> tuple[Doubles, float]:
    """The points where a panel is further off than it allows for, and the worst relative miss."""
    panels = weighed.panels
    at = np.maximum(np.searchsorted(panels.low, x, side="right") - 1, 0)
    low, high = panels.low[at], panels.high[at]
    inside = (x > low) & (x < high) & (rank(high) - FEWEST_DOUBLES >= rank(low))
    x, at, low, high = x[inside], at[inside], low[inside], high[inside]
    series = np.einsum("ij,pj->ip", TO_CHEBYSHEV, panels.heights[at])
    fitted = chebyshev.chebval(2 * ((x - low) / (high - low)) - 1, series, tensor=False)
    logs = search.logs(x)
    top = np.maximum(defined(logs), panels.top[at])
    scale = np.exp(panels.top[at] - top)
    misses = np.abs(np.exp(logs - top) - fitted * scale)
    allowed = (100 * panels.misfit[at] + 1e-9 + 1e-15 * np.abs(top)) * scale
    log_masses = np.log(misses) + top + np.log(high - low)
    missed = (misses > allowed) & (log_masses > weighed.log_total + math.log(100 * _NO_MASS))
    return x[missed], float(misses[missed].clip(max=1).max(initial=0))


def _sharp_peaks(search: Search, weighed: Weighed) -> Doubles:
    """Those that stayed sharp down to a few doubles."""
    panels = weighed.panels
    tops = np.concatenate([[-np.inf], panels.top, [-np.inf]])
    peaks = (panels.top >= tops[:-2]) & (panels.top > tops[2:]) & (weighed.boxes > _NO_MASS)
    peaks &= rank(panels.high) - rank(panels.low) < 2 * FEWEST_DOUBLES
    if not peaks.any():
        return np.empty(0)
    sharp = panels[peaks]
    rows = np.arange(len(sharp))
    summits = nodes(sharp.low, sharp.high)[rows, sharp.logs.argmax(axis=1)]
    offsets = np.array([-(2**14), *range(-64, 65), 2**14])
    x = np.clip(ranked(rank(summits)[:, None] + offsets), *search.support)
    logs = np.nan_to_num(search.logs(x), nan=np.inf, posinf=np.inf, neginf=-np.inf)
    stands_out = sharp.top > np.maximum(logs[:, 0], logs[:, -1]) + 0.01
    found: Doubles = x[rows, logs.argmax(axis=1)][stands_out]
    return found


def _log_uncapped(search: Search, weighed: Weighed) -> float:
    """The mass in the last doubles before a pole that had no room for a cap."""
    poles = _sharp_peaks(search, weighed)
    if not search.cut_short:
        poles = np.append(poles, [end for end in search.support if math.isfinite(end)])
    spacing = np.spacing(np.abs(poles))
    poles, nearest = np.tile(poles, 2), np.append(-spacing, spacing)
    panels, x = weighed.panels, poles + 64 * nearest
    at = np.maximum(np.searchsorted(panels.low, x, side="right") - 1, 0)
    uncapped = (x >= panels.low[at]) & (x <= panels.high[at])
    return log_mass_at_poles(search.logs, poles[uncapped], nearest[uncapped], 8.0)
