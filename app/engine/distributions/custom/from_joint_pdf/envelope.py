"""The search for an envelope that is good enough, and the refusals where there is none."""

import math
from dataclasses import dataclass

import numpy as np

from app.engine.core.arrays import Doubles, Integers
from app.engine.core.errors import InvalidRequestError
from app.engine.distributions.custom.from_joint_pdf import frames
from app.engine.distributions.custom.from_joint_pdf.boxes import points_in
from app.engine.distributions.custom.from_joint_pdf.density import Density
from app.engine.distributions.custom.from_joint_pdf.frames import Frame, fixed_uniforms
from app.engine.distributions.custom.from_joint_pdf.partition import Partition, log_total
from app.engine.kernels.boxes import exp, log
from app.engine.numerics.quantile_table import WORST_ERROR

# Estimated nanoseconds for all frames together, and the share of that for trying one out.
_WORK, _TRIAL_SHARE = 3e9, 0.07
# After each share of the work, this rate of acceptance is good enough.
_GOALS = ((0.0, 0.85), (0.02, 0.7), (0.06, 0.5), (0.15, 0.25), (0.35, 0.1), (0.6, 0.02))
LEAST_ACCEPTANCE = 1e-3
_REACH, _CONCAVE_REACH, _PAST_NUMBERS = 2.0**100, 2.0**10, 2.0**30
_PILOT_NANOSECONDS, _FEWEST_PILOTS, _MOST_PILOTS = 5e7, 8192, 65_536
# A smaller share of the mass counts as none, as it does in a table.
_NO_MASS = 2.0**-64
# Rounding of the log density that is no worse than a library function's.
_ORDINARY_ROUNDING = 1e-10
_LAST_BITS = 2.0**-51


@dataclass(frozen=True)
class Envelope:
    """Immutable. Its boxes have a chance in proportion to `weights`."""

    density: Density
    frame: Frame
    axes: Doubles
    top: Doubles
    weights: Doubles

    @classmethod
    def of(cls, partition: Partition) -> "Envelope":
        boxes = partition.boxes
        weights = exp(boxes.log_mass - boxes.log_mass.max())
        return cls(partition.density, partition.frame, boxes.axes(), boxes.top, weights)

    def propose(self, which: Integers, uniforms: Doubles) -> tuple[Doubles, Doubles]:
        """Points in those boxes, and the envelope's logarithm at them."""
        z, falls = points_in(self.axes, which, uniforms)
        return self.frame.to_x(z), self.top[which] - falls

    def pilot(self) -> tuple[Doubles, Doubles, Doubles]:
        """Fixed proposals, the log density at them, and its excess over the envelope's."""
        count = int(_PILOT_NANOSECONDS / self.density.graph.nanoseconds)
        count = min(max(count, _FEWEST_PILOTS), _MOST_PILOTS)
        ends = np.cumsum(self.weights)
        which = np.searchsorted(ends, (np.arange(count) + 0.382) / count * ends[-1])
        x, heights = self.propose(which, fixed_uniforms(0, len(self.frame.unit), count))
        logs = self.density.checked_log(x)
        return x, logs, logs - heights


@dataclass(frozen=True)
class Fitted:
    envelope: Envelope
    acceptance: float
    # The standard error of `acceptance`, over it.
    relative_error: float
    log_integral: float
    # The most by which a probability is thought to be off.
    error: float
    # The ends of each variable outside which nothing was looked at.
    searched: dict[str, list[float]]
    warnings: tuple[str, ...]


@np.errstate(all="ignore")
def fitted(density: Density, share: float) -> Fitted:
    """Within this share of the work that a set-up may do."""
    return _checked(_Search(density, share * _WORK).best())


class _Search:
    """Tries frames, each for a while, and goes on with the one whose envelope is lowest."""

    def __init__(self, density: Density, work: float) -> None:
        self.density, self._work = density, work
        self.tried: list[Partition] = []
        constants = [np.abs(node.data).ravel() for node in density.graph.nodes if node.is_constant]
        numbers = np.concatenate([*constants, np.abs(density.low), np.abs(density.high), [1.0]])
        self._largest = float(numbers[np.isfinite(numbers)].max())

    def best(self) -> Partition:
        start = frames.starting_point(self.density)
        mode = None if start is None else frames.climb(self.density, start)
        if mode and self.density.is_concave:
            # Past a shell that holds nothing, a log-concave density can only go on falling.
            if self._settles(frames.frame_of(self.density, *mode, sheared=True), near=True):
                return self.tried[-1]
        elif mode and self._settles(frames.frame_of(self.density, *mode, sheared=True)):
            return self.tried[-1]
        plain = mode and frames.frame_of(self.density, *mode, sheared=False)
        if plain and any(each.frame.is_sheared for each in self.tried) and self._settles(plain):
            return self.tried[-1]
        if self._settles(frames.neutral_frame(self.density)):
            return self.tried[-1]
        if self._settles(self._second_guess(self._leader())):
            return self.tried[-1]
        self._refine(leader := self._leader(), 1.0)
        return leader

    def _leader(self) -> Partition:
        return min(self.tried, key=lambda each: each.log_cost)

    def _second_guess(self, partition: Partition) -> Frame | None:
        """From the moments of what has been found, or else from the highest point of it."""
        boxes = partition.boxes
        if not len(boxes):
            return None
        shape = frames.moments_of(boxes.point, boxes.log_estimate)
        if not shape and boxes.log_density.max() > -np.inf:
            shape = frames.climb(self.density, boxes.point[:, boxes.log_density.argmax()])
        return shape and frames.frame_of(self.density, *shape, sheared=True)

    def _settles(self, frame: Frame | None, *, near: bool = False) -> bool:
        if frame is None:
            return False
        far = np.maximum(frame.unit * _REACH, _PAST_NUMBERS * self._largest)
        self.tried.append(
            Partition(self.density, frame, frame.unit * _CONCAVE_REACH if near else far)
        )
        return self._refine(
            self.tried[-1], self._spent() + _TRIAL_SHARE * (3 if len(self.tried) == 1 else 1)
        )

    def _spent(self) -> float:
        return sum(each.work for each in self.tried) / self._work

    def _refine(self, partition: Partition, until: float) -> bool:
        while True:
            spent = self._spent()
            if partition.acceptance >= min(goal for after, goal in _GOALS if spent >= after):
                return partition.log_left_out < partition.log_estimate + math.log(WORST_ERROR)
            if spent > until or partition.is_stuck:
                return False
            partition.refine()


def _checked(partition: Partition) -> Fitted:
    density = partition.density
    _check_mass(partition)
    envelope = Envelope.of(partition)
    x, logs, excess = envelope.pilot()
    if not (excess <= 0).all():
        raise InvalidRequestError(violation(density, x[:, np.argmin(excess <= 0)]))
    ratios = exp(excess)
    acceptance = float(ratios.mean())
    if acceptance < LEAST_ACCEPTANCE:
        raise _no_envelope(partition)
    typical = np.flatnonzero(ratios > fixed_uniforms(1, len(ratios)))
    typical = typical[:: 1 + len(typical) // density.graph.points_at_once]
    if np.count_nonzero(density.underflows(x[:, typical])):
        raise InvalidRequestError(
            "Part of the formula is too small for a double where the mass is. Give its logarithm "
            "as 'logpdf', or scale it up."
        )
    log_integral = partition.log_mass + float(log(acceptance))
    at_poles = float(exp(partition.log_beside_poles() - log_integral))
    if at_poles > WORST_ERROR:
        raise _pole(partition.density, partition.pole)
    outer = float(exp(partition.log_outer - log_integral))
    if outer > WORST_ERROR:
        raise _no_envelope(partition)
    rounding = float(np.abs(logs[typical]).max(initial=0.0)) * _LAST_BITS
    error = outer * (outer > _NO_MASS) + at_poles + rounding * (rounding > _ORDINARY_ROUNDING)
    warnings = []
    if at_poles > _ORDINARY_ROUNDING:
        warnings.append(
            f"An estimated {at_poles:.1g} of the mass is too near a pole for doubles, at about "
            f"{density.said(partition.pole)}, and is left out."
        )
    if outer > _ORDINARY_ROUNDING:
        warnings.append(
            f"The tails are so heavy that an estimated {outer:.1g} of the mass may be outside the "
            "range that was searched, and is left out."
        )
    spread = float(ratios.std()) / math.sqrt(len(ratios)) / acceptance
    searched = dict(zip(density.names, np.transpose(partition.searched()).tolist(), strict=True))
    return Fitted(envelope, acceptance, spread, log_integral, error, searched, tuple(warnings))


def violation(density: Density, point: Doubles) -> str:
    if np.isnan(density.log(point[:, None])[0]):
        return density.fault_at(point)
    return (
        f"The density is above its envelope at {density.said(point)}, probably because rounding "
        "spoils the formula there. Centre and scale the variables, or rewrite terms that cancel."
    )


def _check_mass(partition: Partition) -> None:
    boxes = partition.boxes
    if partition.log_left_out > partition.log_estimate + math.log(WORST_ERROR):
        raise _pole(partition.density, partition.pole)
    if not len(boxes):
        raise InvalidRequestError(
            "The density is 0 all over the support, or too small there for a double. Check the "
            "conditions and 'support', or give its logarithm as 'logpdf'."
        )
    if partition.log_estimate == -np.inf:
        raise InvalidRequestError(
            "No point was found at which the density is above 0. It must be so on a region with "
            "volume: on a surface such as x + y == 1, leave out one variable and work it out from "
            "the others. If the region is small, give a 'support' round it."
        )
    # Far below its bound, the estimate only shows that the mass has not been found.
    is_found = abs(partition.log_mass - partition.log_estimate) < 1e-3 * abs(partition.log_mass)
    if is_found and abs(partition.log_estimate) * _LAST_BITS > WORST_ERROR:
        raise InvalidRequestError(
            f"The density's logarithm is about {partition.log_estimate:.3g}, so doubles keep too "
            "few of its digits. Leave out the constant terms that make it so."
        )
    outer = np.where(boxes.is_outer, boxes.log_estimate, -np.inf)
    if log_total(outer) > partition.log_estimate + math.log(WORST_ERROR):
        raise InvalidRequestError(
            "The density has no finite integral, or tails too heavy to sample: it still has mass "
            f"at {partition.density.said(boxes.point[:, outer.argmax()])}. Give a finite "
            "'support', or a formula that falls faster."
        )
    # A peak that is a few doubles wide would get the wrong weight.
    lengths = np.minimum(boxes.high - boxes.low, 1 / np.abs(boxes.slopes))
    is_spike = (lengths < 4 * np.spacing(np.abs(boxes.corner))).any(axis=0)
    spikes = np.where(is_spike, boxes.log_estimate, -np.inf)
    if log_total(spikes) > partition.log_estimate + math.log(WORST_ERROR):
        raise _pole(partition.density, boxes.point[:, spikes.argmax()])
    if partition.log_mass - partition.log_estimate > 2 - math.log(LEAST_ACCEPTANCE):
        raise _no_envelope(partition)


def _pole(density: Density, point: Doubles) -> InvalidRequestError:
    return InvalidRequestError(
        f"The density has a pole or a spike at about {density.said(point)} "
        "that has no finite integral, or too much mass for doubles to resolve. Change variables "
        "to remove it, or leave it out of 'support'."
    )


def _no_envelope(partition: Partition) -> InvalidRequestError:
    boxes = partition.boxes
    waste = boxes.log_mass + np.where(boxes.is_outer, 14.0, 0.0)
    return InvalidRequestError(
        "No envelope was found that is sure to cover the density and accepts at least 1 proposal "
        f"in {1 / LEAST_ACCEPTANCE:,.0f}. It is loosest near "
        f"{partition.density.said(boxes.point[:, waste.argmax()])}. The density may have no "
        "finite integral, a pole along a slanting edge, or too thin a shape for so many variables. "
        "Give a finite 'support', or variables in which it is rounder."
    )
