"""The first look at a density: at doubling distances from each point of interest.

That finds mass on any scale, and shows whether a pole or a tail can be integrated.
"""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

from app.engine.core.arrays import LARGEST_DOUBLE, Doubles
from app.engine.core.errors import InvalidRequestError
from app.engine.numerics.integration.search import Search, defined

_REACH = 1000
# A cap is this many doubles wide, so that the panels beside it have room for their nodes.
_CAP_DOUBLES = 2**12
_POINTS_A_STEP = 8
_LONG_SPAN = 100
_FLAT = 0.25
_LOG_2 = math.log(2)
# A tail that is this light where the doubles end needs no cap.
_LOG_NO_MASS = math.log(1e-20)
# Every octave in this range is looked at closely, whatever its ends show.
_EVERYDAY = (2.0**-4, 2.0**24)
_WORST_CAP_ERROR = 1e-6


@dataclass(frozen=True)
class Cap:
    """A power law, between a rim and a pole or infinity, where doubles can't follow the density."""

    origin: float
    rim: float
    power: float
    log_mass: float
    relative_error: float

    @property
    def ends(self) -> tuple[float, float]:
        far = self.origin if self.power > 0 else math.copysign(math.inf, self.rim)
        return min(far, self.rim), max(far, self.rim)


@dataclass
class _Ray:
    """The points on one side of an anchor, at doubling distances from it."""

    anchor: float
    # Going away from the anchor.
    x: Doubles
    unbounded: bool
    logs: Doubles

    @property
    def distances(self) -> Doubles:
        return np.abs(self.x - self.anchor)

    @property
    def log_masses(self) -> Doubles:
        """Roughly, of each octave."""
        return self.logs + np.log(self.distances)

    def keep(self, part: slice) -> None:
        self.x, self.logs = self.x[part], self.logs[part]


def anchors_of(search: Search) -> list[float]:
    """The finite ends, 0 and the given points; of those that nearly coincide, only the first."""
    low, high = search.support
    anchors = [end for end in (low, high) if math.isfinite(end)]
    for point in (0.0, *search.points):
        room = 16 * _CAP_DOUBLES * math.ulp(point)
        if low < point < high and all(abs(point - other) > room for other in anchors):
            anchors.append(float(point))
    return sorted(anchors)


def first_edges(search: Search) -> tuple[Doubles, list[Cap]]:
    """Where to cut the support into its first panels, and the caps among them."""
    anchors = anchors_of(search)
    rays = _rays(search, anchors)
    _evaluate(search, rays)
    best = max((each.log_masses.max(initial=-np.inf) for each in rays), default=-np.inf)
    edges, caps = [np.array(anchors)], []
    for ray in rays:
        tail = _tail(search, ray, best)
        pole = _pole(search, ray, best)
        kept = _points_that_matter(search, ray, best)
        if pole is not None:
            kept = kept[np.abs(kept - pole.origin) >= abs(pole.rim - pole.origin)]
        caps += [cap for cap in (pole, tail) if cap is not None]
        edges.append(kept)
    return np.unique(np.concatenate([*edges, *(cap.ends for cap in caps)])), caps


def _rays(search: Search, anchors: list[float]) -> list[_Ray]:
    low, high = search.support
    sides = [(anchors[0], -1, math.inf)] if low == -math.inf else []
    sides += [(anchors[-1], 1, math.inf)] if high == math.inf else []
    for left, right in itertools.pairwise(anchors):
        sides += [(left, 1, right / 2 - left / 2), (right, -1, right / 2 - left / 2)]
    rays = []
    for anchor, direction, room in sides:
        nearest = max(math.frexp(math.ulp(anchor))[1] - 1, -_REACH)
        far = _REACH if room == math.inf and abs(anchor) < 2.0**900 else 1023
        distances = np.ldexp(1.0, np.arange(nearest, far + 1))
        x = anchor + direction * distances[distances <= room]
        x = x[np.abs(x) <= LARGEST_DOUBLE]
        if len(x):
            rays.append(_Ray(anchor, x, room == math.inf, np.full(len(x), -np.inf)))
    return rays


def _evaluate(search: Search, rays: list[_Ray]) -> None:
    if not search.effort.thorough:
        for ray in rays:
            _evaluate_while_it_matters(search, ray)
    elif rays:
        logs = defined(search.logs(np.concatenate([each.x for each in rays])))
        cuts = np.cumsum([len(each.x) for each in rays])[:-1]
        for ray, part in zip(rays, np.split(logs, cuts), strict=True):
            ray.logs = part


def _evaluate_while_it_matters(search: Search, ray: _Ray) -> None:
    """Go out and then in from a distance of 1, until the density dies away or levels off."""

    def died_away(part: slice, last: int) -> bool:
        ray.logs[part] = defined(search.logs(ray.x[part]))
        masses = ray.log_masses
        return bool(masses[last] < masses.max() + search.log_depth)

    count = len(ray.x)
    inner = outer = min(int(np.searchsorted(ray.distances, 1.0)), count - 1)
    while outer < count:
        start, outer = outer, min(outer + _POINTS_A_STEP, count)
        if died_away(slice(start, outer), outer - 1) and ray.unbounded:
            break
    while inner > 0:
        stop, inner = inner, max(inner - _POINTS_A_STEP, 0)
        if died_away(slice(inner, stop), inner) or np.ptp(ray.logs[inner : stop + 1]) < 1e-2:
            break
    ray.keep(slice(inner, outer))


def _points_that_matter(search: Search, ray: _Ray, best: float) -> Doubles:
    logs, distances = ray.logs, ray.distances
    heavy = ray.log_masses - best > search.log_depth - 10
    if search.effort.thorough:
        heavy |= (distances >= _EVERYDAY[0]) & (distances <= _EVERYDAY[1])
    # However low it is, a point that tops its neighbours may be on the flank of a mode.
    heavy[1:-1] |= (logs[1:-1] > logs[:-2] + 1) & (logs[1:-1] >= logs[2:])
    kept = heavy.copy()
    kept[1:] |= heavy[:-1]
    kept[:-1] |= heavy[1:]
    # Next to the anchor, one panel will do for as long as the density changes little and steadily.
    change = np.where(logs == logs[0], 0, np.abs(logs - logs[0]))
    eventful = (change > _FLAT) | (change < np.maximum.accumulate(change) / 2 - 1e-9)
    flat_until = int(np.argmax(eventful)) if eventful.any() else len(logs)
    if search.effort.thorough:
        flat_until = min(flat_until, max(int(np.searchsorted(distances, _EVERYDAY[0])), 1))
    kept[: max(flat_until - 1, 0)] = False
    kept[-1] = True
    return ray.x[kept]


def _power_law(log_masses: Doubles, distances: Doubles) -> tuple[float, float]:
    """The power at which mass falls off towards the first point, and the cap's relative error."""
    fits = []
    for span in (1, _LONG_SPAN):
        if len(log_masses) > 2 * span:
            points = slice(0, 2 * span + 1, span)
            steps = np.abs(np.diff(np.log(distances[points] / distances[0])))
            near, far = np.diff(log_masses[points]) / steps
            # The power's drift goes on over the 1 / power e-folds that hold the cap's mass.
            error = abs(near - far) / near * (1 + 1 / (near * steps[0]))
            fits.append((error if near > 1e-9 and error < math.inf else math.inf, near))
    error, power = min(fits, default=(math.inf, 0.0))
    return float(power), float(error)


def _cap(search: Search, ray: _Ray, points: slice, best: float, sign: int) -> Cap:
    """`points` start at the rim, and `sign` is 1 for a pole and -1 for a tail."""
    log_masses, rim = ray.log_masses[points], float(ray.x[points][0])
    power, error = _power_law(log_masses, ray.distances[points])
    if not error * min(math.exp(log_masses[0] - best) / max(power, 1e-9), 1) <= _WORST_CAP_ERROR:
        if sign > 0:
            fault = f"it grows too fast towards {search.place(ray.anchor)}"
        else:
            fault = f"it falls too slowly as {search.variable} goes to {rim * math.inf}"
        raise InvalidRequestError(
            f"{search.subject} is not integrable, as far as doubles can tell: {fault}. Correct "
            "it, or give a 'support' that stops short of there."
        )
    return Cap(ray.anchor, rim, sign * power, float(log_masses[0] - math.log(power)), error)


def _tail(search: Search, ray: _Ray, best: float) -> Cap | None:
    if not ray.unbounded:
        return None
    heavy = np.flatnonzero(ray.log_masses - best > _LOG_NO_MASS)
    if not len(heavy) or abs(ray.x[heavy[-1]]) < 1e30:
        return None
    last = heavy[-1]
    # A heavy tail that stops dead has overflowed, and is taken to go on as it was.
    if last >= len(ray.x) - _POINTS_A_STEP and search.effort.thorough:
        last = np.flatnonzero(ray.logs > -np.inf)[-1]
    elif last < len(ray.x) - 1:
        overflowed = ray.logs[last + 1] == -np.inf and not search.effort.thorough
        if not overflowed:
            return None
    ray.keep(slice(last + 1))
    return _cap(search, ray, slice(None, None, -1), best, -1)


def _best_rim(ray: _Ray, first: int) -> int:
    """A wider cap fits better where the pole lies between doubles, or rounding blurs it."""
    log_masses, distances = ray.log_masses, ray.distances
    innermost = _power_law(log_masses[first:], distances[first:])[0]

    def log_error(rim: int) -> float:
        power, error = _power_law(log_masses[rim:], distances[rim:])
        # Further out, a weak pole is lost in the rest of the density, which fits another power.
        fits = error < 1 and power < 2 * innermost
        return float(np.log(error) + log_masses[rim]) if fits else math.inf

    return min(range(first, min(first + 25, len(distances) - 2), 4), key=log_error)


def _levels_off(ray: _Ray, power: float) -> bool:
    """Whether the last few doubles show, smoothly, that the pole is not at the anchor after all."""
    near, far = -np.diff(ray.logs[:3]) / _LOG_2
    return bool(1e-5 * power < abs(near) < power / 3 and 1.3 < far / near < 3)


def _pole(search: Search, ray: _Ray, best: float) -> Cap | None:
    if search.cut_short and ray.anchor == search.support[1]:
        return None
    first = int(np.searchsorted(ray.distances, _CAP_DOUBLES * math.ulp(ray.anchor)))
    if len(ray.x) < first + 3:
        return None
    near, far = -np.diff(ray.logs[first : first + 3]) / _LOG_2
    if _levels_off(ray, near):
        return None
    is_power = near > 1e-6 and abs(near - far) < near / 4
    is_steeper = near >= 1 and ray.logs[0] - ray.logs[1] > 0.99 * _LOG_2
    # On the far flank of a mode, the density is as steep as at a pole but has no mass.
    matters = ray.log_masses[: first + 1].max() - best > _LOG_NO_MASS
    if (is_power and (near < 0.99 or matters)) or (is_steeper and matters):
        cap = _cap(search, ray, slice(_best_rim(ray, first), None), best, 1)
        return replace(cap, relative_error=cap.relative_error + _share_cut_off(search, cap))
    return None


def _share_cut_off(search: Search, cap: Cap) -> float:
    """Of a pole's cap, the part in which the density is seen to fall far short of the power law."""
    if cap.origin == 0 or not search.effort.thorough:
        return 0.0
    width = cap.rim - cap.origin
    shares = np.exp2(np.arange(0, math.log2(8 * math.ulp(cap.origin) / abs(width)), -1.0))
    logs = search.logs(cap.origin + width * shares)
    short = logs < logs[0] + (cap.power - 1) * np.log(shares) - _LOG_2
    return float(2 * shares[short].max(initial=0) ** cap.power)
