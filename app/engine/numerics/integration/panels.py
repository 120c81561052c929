"""Cutting a density into panels on which a polynomial fits it."""

import math
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from app.engine.core.arrays import Doubles, Flags, Integers
from app.engine.kernels.panels import NODES, fit_panels
from app.engine.numerics.doubles import rank, ranked
from app.engine.numerics.integration.search import Search, defined
from app.engine.numerics.integration.search_grid import Cap, first_edges

# A panel is split while its error is above this share of all the mass, or of the tail beyond it.
_ABSOLUTE, _RELATIVE = 1e-14, 1e-10
_EPSILON = 2.0**-52
# A misfit up to this, that splitting does not lessen, is noise in the density.
_LOUDEST_NOISE = 1e-6
_MOST_ROUNDS, _SPARE_ROUNDS = 400, 64
# Rounds cost more than points do, so a few panels are cut into many parts.
_FEW_PANELS, _MANY_PARTS = 24, 8


@dataclass(frozen=True)
class Panels:
    low: Doubles
    high: Doubles
    # The log density at the nodes, and the greatest of those.
    logs: Doubles
    top: Doubles
    # The density at the nodes, its mean and the misfit, as shares of the top.
    heights: Doubles
    mean: Doubles
    misfit: Doubles
    # Whether some node is infinite or not a number.
    undefined: Flags
    noisy: Flags

    def __len__(self) -> int:
        return len(self.low)

    def __getitem__(self, which: Any) -> Self:
        return type(self)(*(getattr(self, each.name)[which] for each in fields(self)))

    def replaced(self, split: Flags, parts: int, children: Self) -> Self:
        order = np.arange(len(self)).repeat(np.where(split, parts, 1))
        order[split[order]] = len(self) + np.arange(len(children))
        both = [
            np.concatenate([getattr(self, each.name), getattr(children, each.name)])
            for each in fields(self)
        ]
        order = order[both[1][order] > both[0][order]]
        return type(self)(*(each[order] for each in both))


@dataclass(frozen=True)
class Weighed:
    """Panels and caps, with masses on a scale where the heaviest is near 1."""

    panels: Panels
    caps: list[Cap]
    log_scale: float
    # The top of each panel times its width.
    boxes: Doubles
    cap_masses: Doubles

    @property
    def masses(self) -> Doubles:
        return self.boxes * self.panels.mean

    @property
    def total(self) -> float:
        return float(self.masses.sum() + self.cap_masses.sum())

    @property
    def log_total(self) -> float:
        return self.log_scale + math.log(self.total) if self.total > 0 else -math.inf

    @property
    def errors(self) -> Doubles:
        return self.boxes * self.panels.misfit


def nodes(low: Doubles, high: Doubles) -> Doubles:
    """Each panel's nodes. Those at the ends are one double inside, clear of any pole or jump."""
    first, last = np.nextafter(low, high), np.nextafter(high, low)
    x: Doubles = low[:, None] + (high - low)[:, None] * NODES
    np.clip(x, np.minimum(first, last)[:, None], np.maximum(first, last)[:, None], out=x)
    return x


def _sampled(search: Search, low: Doubles, high: Doubles) -> Panels:
    x = nodes(low, high)
    found = search.logs(x)
    logs = defined(found)
    top = logs.max(axis=1)
    heights = np.exp(logs - np.where(top > -np.inf, top, 0)[:, None])
    mean, misfit = np.empty(len(low)), np.empty(len(low))
    fit_panels(low, high, x, heights, mean, misfit)
    undefined = (found != logs).any(axis=1)
    return Panels(low, high, logs, top, heights, mean, misfit, undefined, np.zeros(len(low), bool))


def _weighed(panels: Panels, caps: list[Cap]) -> Weighed:
    log_widths = np.log(panels.high - panels.low)
    log_caps = np.array([cap.log_mass for cap in caps])
    scale = max((panels.top + log_widths).max(), log_caps.max(initial=-np.inf))
    scale = float(scale) if scale > -np.inf else 0.0
    boxes = np.exp((panels.top - scale) + log_widths)
    return Weighed(panels, caps, scale, boxes, np.exp(log_caps - scale))


def refined(search: Search, cuts: Doubles | None = None) -> Weighed:
    """`cuts` are more places for panels to end."""
    edges, caps = first_edges(search)
    if cuts is not None:
        for cap in caps:
            cuts = cuts[(cuts < cap.ends[0]) | (cuts > cap.ends[1])]
        edges = np.union1d(edges, cuts.clip(edges[0], edges[-1]))
    plain = ~np.isin(edges[:-1], [cap.ends[0] for cap in caps])
    weighed = _weighed(_sampled(search, edges[:-1][plain], edges[1:][plain]), caps)
    for done in range(_MOST_ROUNDS):
        panels = weighed.panels
        split = _to_split(search, weighed, spare=done < _SPARE_ROUNDS)
        if not split.any():
            break
        few = search.effort.thorough and np.count_nonzero(split) <= _FEW_PANELS
        parts = _MANY_PARTS if few else 2
        children = _children(search, panels[split], parts)
        weighed = _weighed(panels.replaced(split, parts, children), caps)
    return weighed


def _children(search: Search, parents: Panels, parts: int) -> Panels:
    low, high = parents.low[:, None], parents.high[:, None]
    steps: Integers = np.arange(parts + 1)
    strides: Integers = (rank(high) - rank(low)) // parts
    by_magnitude = ranked(np.add(rank(low), strides * steps))
    is_long = (low > 0) & (high > 16 * low) | (high < 0) & (low < 16 * high)
    cuts = np.where(is_long, by_magnitude, np.minimum(low + (high - low) * (steps / parts), high))
    cuts[:, -1] = parents.high
    children = _sampled(search, cuts[:, :-1].ravel(), cuts[:, 1:].ravel())
    misfits = children.misfit.reshape(-1, parts)
    # A kink spoils one child. Noise spoils them all as much as it did their parent.
    no_better = (misfits > parents.misfit[:, None] / 8).sum(axis=1) > parts // 2
    children.noisy[:] = no_better.repeat(parts) & (children.misfit < _LOUDEST_NOISE)
    return children


def _to_split(search: Search, weighed: Weighed, *, spare: bool) -> Flags:
    panels, effort, masses = weighed.panels, search.effort, weighed.masses
    errors, total = weighed.errors, weighed.total
    divisible = np.nextafter(panels.low, np.inf) < panels.high
    # A logarithm of size L can't give the density to better than L roundings.
    improvable = panels.misfit > _EPSILON * (16 + 2 * np.abs(panels.top))
    split: Flags = divisible & improvable & (errors > _ABSOLUTE * total)
    room = effort.most_panels - len(panels)
    if len(panels) >= effort.spare_panels:
        split &= ~panels.noisy
    elif spare:
        beyond = np.minimum(np.cumsum(masses) - masses, np.cumsum(masses[::-1])[::-1] - masses)
        least = np.exp(panels.logs.min(axis=1) - panels.top)
        tail = np.maximum(beyond + weighed.boxes * least, effort.depth * total)
        # Rounding alone spoils a tail that is far lighter than the panel which it starts in.
        blurred = np.where(improvable & ~panels.noisy, errors, 0) + _EPSILON * weighed.boxes
        borders = (panels.logs.min(axis=1) == -np.inf) & (weighed.boxes > effort.depth * total)
        wanted = (blurred > _RELATIVE * tail) | borders | _may_hide_a_mode(weighed)
        # Noise is not lessened in a panel by splitting it, but it averages out over many.
        split |= divisible & (wanted | (errors > 100 * _ABSOLUTE * total))
    if np.count_nonzero(split) > max(room // 4, 0):
        # The worst go first, and room is kept for those of their children that are still worse.
        order = np.argsort(np.where(split, -errors, 1), kind="stable")
        split[order[room // 4 if room > effort.most_panels // 32 else 0 :]] = False
    return split


def _may_hide_a_mode(weighed: Weighed) -> Flags:
    """The panels where the log density turns so sharply that it may peak high between nodes."""
    panels = weighed.panels
    logs = panels.logs
    # Each node with the next on either side, across the ends that panels share.
    before = np.hstack([np.append(np.inf, logs[:-1, -2])[:, None], logs[:, :-1]])
    after = np.hstack([logs[:, 1:], np.append(logs[1:, 1], np.inf)[:, None]])
    rows, columns = np.nonzero((logs >= before) & (logs >= after) & (logs > -np.inf))
    peaks = logs[rows, columns]
    drops = peaks - np.minimum(before[rows, columns], after[rows, columns])
    reach = peaks + 8 * drops + np.log(panels.high - panels.low)[rows] - weighed.log_scale
    sharp = (drops > 1) & (drops < np.inf) & (reach > np.log(_ABSOLUTE))
    found = np.zeros(len(panels), bool)
    found[rows[sharp]] = True
    return found
