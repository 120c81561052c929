"""Boxes in a frame's coordinates, each under the exponential of a plane."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Self

import numpy as np

from app.engine.core.arrays import Doubles, Flags, Integers
from app.engine.distributions.custom.from_joint_pdf.density import Density
from app.engine.distributions.custom.from_joint_pdf.frames import Frame
from app.engine.distributions.custom.from_joint_pdf.relaxation import SLACK, Bounder, Form
from app.engine.kernels import boxes as kernels
from app.engine.kernels.boxes import exp, log
from app.engine.kernels.linear import column_sums

# Planes are rounded outwards to this step, so that last bits don't reach the envelope. It is also
# the margin for rounding.
_STEP = 2.0**-9
# Added before rounding, since round numbers are common and would sit on a step.
_OFFSET = 0.318309886
_HIGHEST = 1e305


@dataclass(frozen=True)
class Boxes:
    """The last axis of each array has one entry a box."""

    low: Doubles
    high: Doubles
    # The envelope's logarithm at its highest corner, and its slopes.
    top: Doubles
    slopes: Doubles
    # The logarithm of the envelope's integral over its height at that corner.
    log_volume: Doubles
    # Whether it is in the outermost shell, which stands for all that lies beyond.
    is_outer: Flags

    def arrays(self) -> list[Any]:
        return [getattr(self, each.name) for each in fields(self)]

    def __len__(self) -> int:
        return len(self.top)

    def __getitem__(self, which: Any) -> Self:
        return type(self)(*(each[..., which] for each in self.arrays()))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        columns = zip(*(part.arrays() for part in parts), strict=True)
        return cls(*(np.concatenate(column, axis=-1) for column in columns))

    @cached_property
    def log_mass(self) -> Doubles:
        return self.top + self.log_volume

    @property
    def corner(self) -> Doubles:
        return np.where(self.slopes > 0, self.high, self.low)

    @np.errstate(all="ignore")
    def axes(self) -> Doubles:
        """The table that `points_in` reads."""
        widths = self.high - self.low
        steps = np.where(self.slopes == 0, widths, -1 / self.slopes)
        shares = 1 - exp(-np.abs(self.slopes) * widths)
        return np.ascontiguousarray(np.stack([self.corner, steps, shares]).T)


def points_in(axes: Doubles, which: Integers, uniforms: Doubles) -> tuple[Doubles, Doubles]:
    """A point under the envelope of each box named, and how far below `top` the envelope is."""
    z, falls = np.empty(uniforms.shape), np.zeros(len(which))
    kernels.place(axes, which, np.ascontiguousarray(uniforms), z, falls)
    return z, falls


def coarse(x: Doubles) -> Doubles:
    """Rounded up: to a step of 2^-9, or to 32 bits where that is coarser."""
    step = np.maximum(np.ldexp(1.0, np.frexp(x)[1] - 32), _STEP)
    return np.asarray(np.ceil(x / step + _OFFSET) * step)


def _under(low: Doubles, high: Doubles, top: Doubles, slopes: Doubles, outer: Flags) -> Boxes:
    widths = high - low
    slopes = np.where(np.abs(slopes) * widths > _STEP, slopes, 0.0)
    rates = np.abs(slopes)
    lengths = np.where(slopes == 0, widths, (1 - exp(-rates * widths)) / rates)
    top = np.fmin(top, _HIGHEST)
    return Boxes(low, high, top, slopes, column_sums(log(lengths)), outer)


def _lesser(a: Boxes, b: Boxes) -> Boxes:
    return Boxes.joined([a, b])[np.arange(len(a)) + len(a) * (b.log_mass < a.log_mass)]


class Coverer:
    """Puts an envelope over boxes."""

    def __init__(self, density: Density, frame: Frame) -> None:
        self.density, self.frame, self._bounder = density, frame, Bounder(density.graph)

    def covered(self, low: Doubles, high: Doubles, outer: Flags) -> Boxes:
        step = self.density.graph.points_at_once // 2
        parts = (slice(at, at + step) for at in range(0, len(outer), step))
        return Boxes.joined([self._covered(low[:, x], high[:, x], outer[x]) for x in parts])

    def parts_of(self, parents: Boxes, low: Doubles, high: Doubles) -> Boxes:
        """One part of each parent, under the lower of its own envelope and its parent's."""
        corner = np.where(parents.slopes > 0, high, low)
        fall = sum(parents.slopes * (parents.corner - corner))
        top = parents.top - fall * (1 - SLACK) + SLACK * np.abs(parents.top) * (fall > 0)
        inherited = _under(low, high, top, parents.slopes, parents.is_outer)
        return _lesser(inherited, self.covered(low, high, parents.is_outer))

    def may_have_pole(self, boxes: Boxes) -> Flags:
        low, high = boxes.low, boxes.high
        at = self._tangent_points(low, high)
        return self._bounder.may_have_pole(self._variables(low, high, at), low - at, high - at)

    def _covered(self, low: Doubles, high: Doubles, outer: Flags) -> Boxes:
        at = self._tangent_points(low, high)
        before, after = low - at, high - at
        variables = self._variables(low, high, at)
        is_empty = np.any([each.range[0] >= each.range[1] for each in variables], axis=0)
        if self.frame.is_sheared:
            is_empty = np.any([each.range[0] > each.range[1] for each in variables], axis=0)
        form = self._bounder.over(variables, before, after)
        slopes = np.zeros(low.shape)
        for axis, slope in form.slopes.items():
            slopes[axis] = slope
        rise = sum(np.maximum(slopes * before, slopes * after)) + form.error[1]
        top = form.centre + rise + SLACK * (np.abs(form.centre) + np.abs(rise))
        is_usable = np.isfinite(top)
        # A gentler fall from the same corner is still a bound.
        fraction, exponent = np.frexp(np.where(is_usable, slopes, 0.0))
        fraction = np.sign(fraction) * np.floor(np.abs(fraction) / _STEP - _OFFSET) * _STEP
        sloped = _under(
            low, high, coarse(np.where(is_usable, top, np.inf)), np.ldexp(fraction, exponent), outer
        )
        highest = np.where(is_empty, -np.inf, coarse(np.broadcast_to(form.range[1], outer.shape)))
        return _lesser(_under(low, high, highest, np.zeros(low.shape), outer), sloped)

    def _tangent_points(self, low: Doubles, high: Doubles) -> Doubles:
        """The middle of a small box; in a large one, near the side that faces the anchor."""
        anchor, unit = self.frame.anchor[:, None], self.frame.unit[:, None]
        nearest = np.clip(anchor, low, high)
        reach = unit * (0.7 + 0.25 * (np.abs(nearest - anchor) / unit).max(axis=0))
        first, last = np.maximum(low, nearest - 2 * reach), np.minimum(high, nearest + 2 * reach)
        return np.asarray(0.5 * first + 0.5 * last)

    def _variables(self, low: Doubles, high: Doubles, at: Doubles) -> list[Form]:
        forms = []
        centres = self.frame.to_x(at)
        for axis, row in enumerate(self.frame.matrix):
            slopes = {other: weight for other, weight in enumerate(row.tolist()) if weight}
            ends = [(weight * low[j], weight * high[j]) for j, weight in slopes.items()]
            least = np.maximum(sum(np.minimum(*pair) for pair in ends), self.density.low[axis])
            most = np.minimum(sum(np.maximum(*pair) for pair in ends), self.density.high[axis])
            forms.append(Form(centres[axis], (least, most), slopes, is_tight=True))
        return forms
