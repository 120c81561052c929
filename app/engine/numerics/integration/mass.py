"""The integral of a density from either end, and its inverse."""

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from app.engine.core.arrays import LARGEST_DOUBLE, Doubles, Flags
from app.engine.core.errors import InvalidRequestError
from app.engine.kernels import panels as kernels
from app.engine.kernels.panels import FEWEST_DOUBLES, ORDER
from app.engine.numerics.doubles import rank
from app.engine.numerics.integration.missed_mass import reviewed_panels
from app.engine.numerics.integration.panels import Panels, Weighed, nodes
from app.engine.numerics.integration.search import Search
from app.engine.numerics.quantile_table import WORST_ERROR, Source

# A polynomial that fits worse than this may dip below 0, so the panel is taken as flat.
_WORST_MISFIT = 1e-3
_NO_MASS = 1e-15
_ROUNDING_ERROR = 1e-13
_LARGEST_LOG = 1e12


@dataclass(frozen=True)
class Ramp:
    """The mass to the left of x, with relative accuracy where that is small."""

    edges: Doubles
    sums: Doubles
    terms: Doubles

    def at(self, x: Doubles) -> Doubles:
        out = np.empty(np.shape(x))
        kernels.mass_below(self.edges, self.sums, self.terms, _flat(x), out.ravel())
        return out

    def inverse(self, mass: Doubles) -> Doubles:
        out = np.empty(np.shape(mass))
        kernels.point_above(self.edges, self.sums, self.terms, _flat(mass), out.ravel())
        return out


def _flat(values: Doubles) -> Doubles:
    return np.array(values, np.float64).ravel()


@dataclass(frozen=True)
class Mass:
    """A density, normalised and integrated."""

    search: Search
    panels: Panels
    log_total: float
    lower: Ramp
    # The ramp of -X.
    upper: Ramp
    # The error of each piece of `lower`, and the most by which a probability is off.
    errors: Doubles
    error: float
    support: tuple[float, float]
    # The part of `error` that is in no one piece.
    unseen: float = 0.0

    def cdf(self, x: Doubles) -> Doubles:
        return self.lower.at(x)

    def sf(self, x: Doubles) -> Doubles:
        return self.upper.at(-np.asarray(x, np.float64))

    def at_tail(self, tail: Doubles, upper: Flags) -> Doubles:
        values = np.empty(tail.shape)
        values[~upper] = self.lower.inverse(tail[~upper])
        values[upper] = 0.0 - self.upper.inverse(tail[upper])
        ends = np.where(upper, self.support[1], self.support[0])
        return np.where(tail <= 0, ends, values)

    def source(self) -> Source:
        return Source(self.at_tail, self.error, most_cells=2**19)

    def spread(self) -> tuple[float, float]:
        """The median, and the width of the middle nine tenths."""
        low, median, high = self.lower.inverse(np.array([0.05, 0.5, 0.95])).tolist()
        return median, max(high - low, math.ulp(median))

    def log_typical(self) -> float:
        """The logarithm of a usual height of the density, as it was given."""
        return self.log_total - math.log(min(self.spread()[1], LARGEST_DOUBLE))


class NoMassError(InvalidRequestError):
    """The function is 0 wherever it was looked at."""


@np.errstate(all="ignore")
def integrate(search: Search, *, worst_error: float = WORST_ERROR) -> Mass:
    """Find the mass of a density, or refuse it with the reason and the place."""
    reviewed = reviewed_panels(search)
    search, weighed = reviewed.search, reviewed.weighed
    if not weighed.total > 0:
        if weighed.panels.undefined.any():
            raise _undefined(search, weighed.panels, int(np.argmax(weighed.panels.undefined)))
        raise NoMassError(
            f"{search.subject} is 0 at every point that was tried. If its mass is in a narrow "
            "range, name a point there in 'points', or give that range as 'support'."
        )
    mass = _assembled(search, weighed)
    if abs(mass.log_total) > _LARGEST_LOG:
        raise InvalidRequestError(
            f"{search.subject} has a logarithm of {mass.log_total:.3g} near "
            f"{search.place(mass.spread()[0])}, too large for doubles to show how it varies. "
            "Rescale it, or check the 'support'."
        )
    if not reviewed.in_waves <= worst_error:
        raise InvalidRequestError(
            f"{search.subject} has narrow peaks or windows that recur too often for them all to be "
            "found. Narrow the 'support', or put their mean in their place."
        )
    if not reviewed.at_poles <= worst_error:
        raise InvalidRequestError(
            f"{search.subject} has a pole too near an end, or among too many others, for doubles "
            "to follow it. Move the end onto the pole or further from it, or narrow the 'support'."
        )
    unseen = reviewed.in_waves + reviewed.at_poles
    mass = replace(mass, error=mass.error + _undefined_mass(mass) + unseen, unseen=unseen)
    if not mass.error <= worst_error:
        worst = float(mass.lower.edges[np.argmax(mass.errors)])
        raise InvalidRequestError(
            f"{search.subject} can't be integrated accurately: near {search.place(worst)} it is "
            f"so rough or so noisy that a probability would be off by {min(mass.error, 1):.1g}. "
            "Write it so that nothing large cancels, or narrow the 'support'."
        )
    return mass


@cache
def _to_running_means() -> tuple[Doubles, Doubles]:
    """From heights to the Chebyshev series of their mean over [-1, s], and from that to powers."""
    integrals = chebyshev.chebint(np.eye(ORDER), lbnd=-1)
    means, powers = np.zeros((ORDER, ORDER)), np.zeros((ORDER, ORDER))
    for degree in range(ORDER):
        means[: degree + 1, degree] = chebyshev.chebdiv(integrals[:, degree], [1, 1])[0]
        powers[: degree + 1, degree] = chebyshev.cheb2poly(np.eye(ORDER)[degree])
    return np.einsum("ij,jk->ik", means, kernels.TO_CHEBYSHEV), powers


def _terms(panels: Panels, direction: int) -> Doubles:
    to_means, to_powers = _to_running_means()
    heights = panels.heights[:, ::direction] / panels.mean[:, None]
    # In two steps: the series decays, so turning it into powers loses nothing, but the product of
    # the two matrices would.
    terms: Doubles = np.einsum("pj,ij->pi", np.einsum("pj,ij->pi", heights, to_means), to_powers)
    is_line = rank(panels.high) - rank(panels.low) < FEWEST_DOUBLES // 2
    flat = ~((panels.misfit <= _WORST_MISFIT) | is_line) | ~(panels.mean > 0)
    terms[flat] = np.eye(ORDER)[0]
    return terms


def _assembled(search: Search, weighed: Weighed) -> Mass:
    panels, caps, total = weighed.panels, weighed.caps, weighed.total
    lows = np.concatenate([panels.low, [cap.ends[0] for cap in caps]])
    order = np.argsort(lows)
    edges = np.append(lows[order], max([panels.high[-1], *(cap.ends[1] for cap in caps)]))
    masses = np.concatenate([weighed.masses, weighed.cap_masses])[order]
    ramps = []
    for direction in (1, -1):
        cap_terms = np.zeros((len(caps), ORDER))
        for row, cap in zip(cap_terms, caps, strict=True):
            row[:4] = math.nan, cap.power, direction * cap.origin, direction * cap.rim
        terms = np.vstack([_terms(panels, direction), cap_terms])[order[::direction]]
        sums = np.concatenate([[0], np.cumsum(masses[::direction])])
        ramps.append(Ramp(direction * edges[::direction], sums / sums[-1], terms))

    # Within one double there is only rounding.
    misfits = np.where(np.nextafter(panels.low, np.inf) < panels.high, weighed.errors, 0) / total
    cap_errors = weighed.cap_masses * [min(cap.relative_error, 1) for cap in caps] / total
    # What noise and unresolved waves leave has either sign, and adds up like a random walk.
    loud = misfits > _NO_MASS * 10
    scatter = min(misfits[loud].sum(), 2 * math.sqrt(np.square(misfits[loud]).sum()))
    # The rest are ripples of high degree, of which little is left in an integral.
    error = float(misfits[~loud].sum() / 8 + scatter + cap_errors.sum() + _ROUNDING_ERROR)

    support = _support(search, weighed, edges)
    errors = np.concatenate([misfits, cap_errors])[order]
    return Mass(search, panels, weighed.log_total, ramps[0], ramps[1], errors, error, support)


def _support(search: Search, weighed: Weighed, edges: Doubles) -> tuple[float, float]:
    """The ends as given, unless the density is truly 0 before them: not by overflow."""
    panels = weighed.panels
    held = panels[(panels.top > -np.inf) | panels.undefined]
    faded = ((held.logs < -1e100) & (held.logs > -np.inf)).any(axis=1) | held.undefined
    rims = [end for cap in weighed.caps for end in cap.ends]
    low, high = min([*held.low[:1], *rims]), max([*held.high[-1:], *rims])
    return (
        search.support[0] if low == edges[0] or faded[:1].any() else float(low),
        search.support[1] if high == edges[-1] or faded[-1:].any() else float(high),
    )


def _undefined_mass(mass: Mass) -> float:
    """What may be lost where the density has no value. More than a sliver is refused.

    Overflow far out in a tail, and 0/0 at a point, cost nothing.
    """
    panels = mass.panels
    if not panels.undefined.any():
        return 0.0
    median, width = mass.spread()
    steps = np.diff(panels.undefined, prepend=False, append=False)
    starts, stops = np.flatnonzero(steps).reshape(-1, 2).T
    low, high = panels.low[starts], panels.high[stops - 1]
    # A run may start in a long panel that holds no mass, and then it is that panel that counts.
    far_out = (low > median) & (mass.sf(0.9 * low + 0.1 * median) < _NO_MASS)
    far_out |= (high < median) & (mass.cdf(0.9 * high + 0.1 * median) < _NO_MASS)
    tops = np.concatenate([[-np.inf], panels.top, [-np.inf]])
    beside = np.exp(np.maximum(tops[starts], tops[stops + 1]) - mass.log_total)
    at_a_point = rank(high) - 8 <= rank(low)
    lost = np.where(far_out | at_a_point, 0, 4 * (high - low) * np.maximum(beside, 1 / width))
    if not lost.sum() <= WORST_ERROR:
        run = int(np.argmax(lost))
        # Name a plain number inside the run, and not one within rounding of its edge.
        inside = np.arange(starts[run], stops[run])
        nearest = np.abs(np.abs(panels.low[inside] - median) - 2 * width).argmin()
        raise _undefined(mass.search, panels, int(inside[nearest]))
    return float(lost.sum())


def _undefined(search: Search, panels: Panels, index: int) -> InvalidRequestError:
    x = nodes(panels.low[index : index + 1], panels.high[index : index + 1])[0]
    logs = search.logs(x)
    at = np.flatnonzero(~(logs < np.inf))
    middle = at[len(at) // 2]
    fault = "is not a number" if np.isnan(logs[middle]) else "is infinite"
    return InvalidRequestError(
        f"{search.subject} {fault} at {search.place(x[middle])}. Correct it, or give a 'support' "
        "on which it has a value."
    )
