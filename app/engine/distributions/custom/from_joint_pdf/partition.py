"""Branch and bound: the boxes in which the envelope wastes most are cut, round after round.

Work is counted in estimated nanoseconds and never timed, so every machine stops at the same box.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from app.engine.core.arrays import Doubles, Flags, Integers
from app.engine.core.budget import checkpoint
from app.engine.distributions.custom.from_joint_pdf.boxes import Boxes, Coverer, coarse, points_in
from app.engine.distributions.custom.from_joint_pdf.density import Density
from app.engine.distributions.custom.from_joint_pdf.frames import Frame, fixed_uniforms
from app.engine.kernels.boxes import exp, log

# The outermost shell is this many times as wide as all that it encloses.
_LAST_SHELL = 4.0
_FARTHEST = 1e150
_PROBES = 3
# The logarithms of shares of the whole mass: that which the outer shell is to be shown to hold at
# most, that of a box that may be left out beside a pole, and that of one that is forgotten.
_OUTER, _BESIDE_POLE, _NOTHING = -46.0, -32.0, -70.0
# A pole's box is left out only if it is this thin, in the frame's units.
_THIN = 2.0**-40
# A few points underrate the mass beside a pole.
_LOG_POLE_FACTOR = 2.3
# A bound that is this far above a box's points may be at a pole.
_LOOSE = 20.0
_OUTER_SLACK = 6.0
# Among this many boxes, the one with the greatest estimate is probably a fluke.
_MANY_BOXES = 2000
_MOST_BOXES = 120_000
_LEAST_GAIN = 0.05
_CHEAP_BOX, _ROUNDS_BETWEEN_CHOICES = 30_000, 6


def log_total(logs: Doubles) -> float:
    top = float(logs.max(initial=-np.inf))
    return top + float(log(exp(logs - top).sum())) if math.isfinite(top) else top


@dataclass(frozen=True)
class Probed(Boxes):
    """With an estimate of the density's own mass in each, from a few points."""

    log_estimate: Doubles
    # The first of the points, in x.
    point: Doubles
    log_density: Doubles


class Partition:
    @np.errstate(all="ignore")
    def __init__(self, density: Density, frame: Frame, reach: Doubles) -> None:
        """The boxes cover all of the support that is within `reach` of the anchor."""
        self.density, self.frame, self._coverer = density, frame, Coverer(density, frame)
        self.work, self._rounds, self.is_stuck = 0.0, 0, False
        # The mass that has been left out beside poles, and the place with the most.
        self.log_left_out, self.pole = -math.inf, frame.anchor
        self._thinnest = np.full(len(frame.unit), np.inf)
        count, graph = len(frame.unit), density.graph
        self._box_cost = (9 + 1.5 * count) * graph.nanoseconds + 100 * count
        self._round_cost = 1e6 + 6e4 * len(graph.nodes)
        low, high, outer = self._shells(reach)
        shells = self._coverer.covered(low, high, outer)
        self.boxes = self._probed(shells[shells.log_mass > -np.inf])
        self._sum_up()

    def _shells(self, reach: Doubles) -> tuple[Doubles, Doubles, Flags]:
        """A box round the anchor, and two slabs an axis for each larger box round that."""
        anchor, unit = self.frame.anchor, self.frame.unit
        first, last = self.frame.box_round(self.density.low, self.density.high)
        # Shells double at first, and then grow as fast as a Cauchy tail or a costly formula allows.
        power, radii = 2, [4 * unit]
        last_power = int((np.frexp(np.minimum(reach, _FARTHEST))[1] - np.frexp(unit)[1]).max()) - 1
        while power < last_power and radii[-1].max() < _FARTHEST:
            step = power // (len(unit) + 2 if self._box_cost < _CHEAP_BOX / 3 else 2)
            power = min(power + max(step, 1), last_power)
            radii.append(np.ldexp(unit, power))
        radii.append(radii[-1] * _LAST_SHELL)
        self.reach = radii[-1]
        found = [(anchor - radii[0], anchor + radii[0], False)]
        for inner, radius in pairwise(radii):
            for place, axis in enumerate(self.frame.order):
                sizes = np.where(np.argsort(self.frame.order) < place, inner, radius)
                for side in (-1, 1):
                    ends = [anchor - sizes, anchor + sizes]
                    ends[side < 0][axis] = anchor[axis] + side * inner[axis]
                    found.append((ends[0], ends[1], radius is radii[-1]))
        lows, highs, outer = (np.array(each).T for each in zip(*found, strict=True))
        lows, highs = np.maximum(lows, first[:, None]), np.minimum(highs, last[:, None])
        kept = (lows < highs).all(axis=0)
        return lows[:, kept], highs[:, kept], outer[kept]

    def _probed(self, boxes: Boxes) -> Probed:
        count, which = len(boxes), np.tile(np.arange(len(boxes)), _PROBES)
        uniforms = fixed_uniforms(self._rounds + 2, len(boxes.low), len(which))
        z, falls = points_in(boxes.axes(), which, uniforms)
        x = self.frame.to_x(z)
        logs = np.fmax(self.density.checked_log(x), -np.inf)
        # As a weight of importance sampling, in which the envelope's height cancels.
        volumes = boxes.log_volume[which]
        weights = np.minimum(logs + falls + volumes, boxes.log_mass[which]).reshape(_PROBES, count)
        top = weights.max(axis=0)
        mean = np.where(top > -np.inf, top + log(sum(exp(weights - top)) / _PROBES), top)
        self.work += len(which) * (self.density.graph.nanoseconds + 40 * len(z))
        columns = boxes.arrays()
        columns += [coarse(mean), x[:, :count], logs[:count]]
        return Probed(*columns)

    def _sum_up(self) -> None:
        boxes = self.boxes
        self.log_mass, self.log_estimate = map(log_total, (boxes.log_mass, boxes.log_estimate))
        self.log_outer = log_total(boxes.log_mass[boxes.is_outer])
        # The outer shell's bound is magnified, but not past what its true mass allows.
        share = log_total(boxes.log_estimate[boxes.is_outer]) - self.log_estimate
        self._magnifier = max(-share - _OUTER_SLACK, 0.0) if share > _OUTER else -_OUTER
        # What is to be made small.
        self.log_cost = log_total(np.array([self.log_mass, self.log_outer + self._magnifier]))

    @property
    def acceptance(self) -> float:
        """An estimate, which is lowered while the outer shell may hold any mass."""
        estimates = self.boxes.log_estimate
        if len(estimates) > _MANY_BOXES:
            estimates = np.delete(estimates, estimates.argmax())
        share = log_total(estimates) - self.log_cost
        return float(exp(share)) if math.isfinite(share) else 0.0

    @np.errstate(all="ignore")
    def refine(self) -> None:
        """One round."""
        checkpoint()
        self._rounds += 1
        boxes = self.boxes
        self.work += self._round_cost + len(boxes) * (40 + 14 * len(boxes.low))
        chosen = self._most_wasteful()
        if not len(chosen) or len(boxes) > _MOST_BOXES:
            self.is_stuck = True
            return
        parents = boxes[chosen]
        parents = parents[~self._leave_out_poles(parents)]
        kept = boxes.log_mass > self.log_estimate + _NOTHING
        kept[chosen] = False
        parts = [boxes[np.flatnonzero(kept)]]
        if len(parents):
            halves = self._halves(parents)
            parts.append(self._probed(halves[halves.log_mass > -np.inf]))
        self.boxes = Probed.joined(parts)
        self._sum_up()

    def _most_wasteful(self) -> Integers:
        boxes = self.boxes
        used = exp(np.minimum(boxes.log_estimate - boxes.log_mass, 0.0))
        waste = boxes.log_mass + np.where(boxes.is_outer, self._magnifier, log(1.05 - used))
        waste = np.fmax(waste, -np.inf)
        total, count = log_total(waste), max(len(boxes), 1)
        above_mean = np.count_nonzero(waste > total - float(log(count)))
        # A round has a fixed cost, which is worth a batch even if one box dwarfs the rest.
        batch = int(self._round_cost / self._box_cost / 4) + 8
        worthwhile = np.flatnonzero(waste > min(self.log_estimate, total) - float(log(20 * count)))
        size = max(min(above_mean, int(40 * self._round_cost / self._box_cost)), min(batch, 400))
        return worthwhile[np.argsort(-waste[worthwhile], kind="stable")[:size]]

    def _leave_out_poles(self, boxes: Probed) -> Flags:
        """The boxes that are too thin to go on with. No envelope covers a pole."""
        widths, cuts = boxes.high - boxes.low, self._cuts(boxes)
        is_thin = widths < _THIN * self.frame.unit[:, None]
        is_whole = (cuts <= boxes.low) | (cuts >= boxes.high)
        is_slight = boxes.log_estimate < self.log_estimate + _BESIDE_POLE
        is_pole = (is_thin.any(axis=0) & is_slight) | (is_thin & is_whole).any(axis=0)
        is_pole &= (boxes.log_mass > boxes.log_estimate + _LOOSE) & ~boxes.is_outer
        if is_pole.any():
            is_pole[is_pole] = self._coverer.may_have_pole(boxes[is_pole])
        left_out = is_pole | is_whole.all(axis=0)
        if left_out.any():
            masses = np.where(is_pole, boxes.log_estimate + _LOG_POLE_FACTOR, boxes.log_mass)
            masses = np.where(left_out, masses, -np.inf)
            if masses.max() >= self.log_left_out - 1:
                self.pole = boxes.point[:, masses.argmax()]
            self.log_left_out = log_total(np.append(masses, self.log_left_out))
            thinnest = np.where(is_thin & is_pole, widths, np.inf).min(axis=1)
            self._thinnest = np.minimum(self._thinnest, thinnest)
        return np.asarray(left_out)

    def log_beside_poles(self) -> float:
        """An estimate of the mass left out. Boxes as thin show what a few points may not."""
        boxes, thinnest = self.boxes, np.where(self._thinnest < np.inf, self._thinnest, 0.0)
        is_as_thin = (boxes.high - boxes.low <= 16 * thinnest[:, None]).any(axis=0)
        return log_total(np.append(boxes.log_estimate[is_as_thin], self.log_left_out))

    def searched(self) -> tuple[Doubles, Doubles]:
        """A box in x round the part of the support that the shells cover."""
        frame, density = self.frame, self.density
        centre = frame.to_x(frame.anchor[:, None])[:, 0]
        radius = (np.abs(frame.matrix) * self.reach).sum(axis=1)
        return np.maximum(centre - radius, density.low), np.minimum(centre + radius, density.high)

    def _cuts(self, boxes: Boxes, *, own_scale: bool = False) -> Doubles:
        """Where to cut on each axis: in the middle, on a scale that suits the distances."""
        low, high = boxes.low, boxes.high
        anchor, unit = self.frame.anchor[:, None], self.frame.unit[:, None]
        widths, cuts = high - low, 0.5 * low + 0.5 * high
        nearest = np.clip(anchor, low, high)
        # Far out, most densities vary only over lengths like the distance, on every axis.
        scale = (
            1.0 if own_scale else np.maximum((np.abs(nearest - anchor) / unit).max(axis=0) / 4, 1)
        )
        near = np.abs(nearest - anchor) + unit * scale
        outward = np.where(cuts > anchor, 1.0, -1.0)
        cuts = np.where(
            widths > 4 * near, nearest + outward * np.sqrt(near) * np.sqrt(widths), cuts
        )
        if not own_scale:
            cuts = np.where(np.minimum(anchor - low, high - anchor) > widths / 8, anchor, cuts)
        # Poles are at 0 or at an end of the support, and are neared by squaring the distance.
        is_own_axis = (np.count_nonzero(self.frame.matrix, axis=1) == 1)[:, None]
        is_small = is_own_axis & (widths < unit / 16)
        cuts = np.where(is_small & (low < 0) & (high > 0), 0.0, cuts)
        for end in (0.0, self.density.low[:, None], self.density.high[:, None]):
            least = np.minimum(np.abs(low - end), np.abs(high - end))
            floor = np.maximum(np.abs(end) * 2.0**-54, 1e-300)
            least = np.where(least > 0, least, np.maximum(widths * (widths / unit), floor))
            closer = end + np.sign(cuts - end) * np.sqrt(least) * np.sqrt(widths)
            is_beside = is_small & (widths > 4 * least) & (closer > low) & (closer < high)
            cuts = np.where(is_beside & ((low >= end) | (high <= end)), closer, cuts)
        return np.where(widths > 1e-290, cuts, low)

    def _halves(self, parents: Boxes) -> Boxes:
        """Make the cut that lowers each box's mass most; failing any, that of its widest axis."""
        axes, cuts, is_tried = self._candidates(parents)
        which = np.nonzero(is_tried)[1]
        on_axis = np.arange(len(parents.low))[:, None] == axes[is_tried]
        lows, highs = parents.low[:, which], parents.high[:, which]
        low = np.hstack([lows, np.where(on_axis, cuts[is_tried], lows)])
        high = np.hstack([np.where(on_axis, cuts[is_tried], highs), highs])
        halves = self._coverer.parts_of(parents[np.tile(which, 2)], low, high)
        self.work += len(halves) * self._box_cost
        shares = halves.log_mass.reshape(2, -1) - parents.log_mass[which]
        # Where a bound is hopeless, a cut that frees one half of it is progress.
        excess = parents.log_mass[which] - self.log_estimate
        wanted = np.minimum(np.where(excess < np.inf, -0.9 * excess, 0.0), _NOTHING)
        lengths = np.where(np.tile(on_axis, 2), high - low, 0.0).max(axis=0).reshape(2, -1)
        unfreed = np.where(shares < wanted, 0.0, lengths).sum(axis=0) / lengths.sum(axis=0)
        ceiling = np.where(unfreed < 1, np.minimum(unfreed, 0.5), 1.0)
        left = np.full(is_tried.shape, np.inf)
        left[is_tried] = np.fmin(sum(exp(shares)), ceiling)
        left[0] -= np.minimum(_LEAST_GAIN, left[0] / 4)
        places = np.cumsum(is_tried).reshape(is_tried.shape) - 1
        best = places[left.argmin(axis=0), np.arange(len(parents))]
        return halves[np.concatenate([best, best + len(which)])]

    def _candidates(self, boxes: Boxes) -> tuple[Integers, Doubles, Flags]:
        """A row for each cut that may be tried: its axis, its place, and whether it is."""
        usual, own = self._cuts(boxes), self._cuts(boxes, own_scale=True)
        can_cut = (usual > boxes.low) & (usual < boxes.high)
        widths = np.where(can_cut, (boxes.high - boxes.low) / self.frame.unit[:, None], 0.0)
        axes = np.argsort(-widths, axis=0, kind="stable")
        # For a costly formula, the widest axis must do but now and then.
        if self._box_cost > _CHEAP_BOX and self._rounds % _ROUNDS_BETWEEN_CHOICES:
            axes = axes[:1]
        is_other = (own != usual) & (own > boxes.low) & (own < boxes.high)
        chosen = axes, np.arange(len(boxes))
        is_tried = np.vstack([can_cut[chosen], is_other[chosen]])
        return np.vstack([axes, axes]), np.vstack([usual[chosen], own[chosen]]), is_tried
