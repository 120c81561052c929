"""Set-up: everything that is done once for a request, before any variate is drawn."""

import hashlib
import math
import weakref
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pydantic_core import to_json

from app.engine.catalogue.registry import Method
from app.engine.catalogue.resolve import Resolved, choose_method, resolve, set_up
from app.engine.catalogue.sampler import Sampler
from app.engine.catalogue.spec import DistributionSpec
from app.engine.core.budget import Budget, Limits, WouldBlock
from app.engine.core.cache import ByteBoundedCache
from app.engine.core.distribution import Distribution
from app.engine.requests.designs import Design, designed

DEFAULT_CACHE_BYTES = 256 * 2**20
CHARACTERS_IN_A_NUMBER = 24
_RECENT_PLANS = 16


def _size_in_numbers(dist: Distribution) -> float:
    if dist.columns is not None:
        # A column's name is written again in each row of JSON.
        names = sum(len(name) // CHARACTERS_IN_A_NUMBER for name in dist.columns)
        return names + sum(map(_size_in_numbers, dist.columns.values()))
    if not dist.labels:
        return max(1, dist.width)
    longest = max(1, *map(len, map(str, dist.labels)))
    return max(1, dist.width) * math.ceil(longest / CHARACTERS_IN_A_NUMBER)


@dataclass(frozen=True)
class Plan:
    """A distribution that is ready to be drawn from. Immutable, and shared between requests."""

    resolved: Resolved
    method: Method
    # Under any but `iid` the variates depend on each other, though each has the distribution.
    design: Design
    sampler: Sampler
    _numbers_each: float = field(init=False)

    def __post_init__(self) -> None:
        # Worked out once, off the event loop: there may be millions of labels.
        object.__setattr__(self, "_numbers_each", _size_in_numbers(self.dist))

    @property
    def dist(self) -> Distribution:
        return self.resolved.dist

    @property
    def warnings(self) -> list[str]:
        return [*self.dist.warnings, *self.sampler.warnings]

    def numbers_each(self) -> float:
        """The size of one variate, for limits and chunks. A long label counts as many numbers."""
        return self._numbers_each

    def facts(self) -> dict[str, Any]:
        """The part of a reply that says what was drawn, and how."""
        spec = self.resolved.spec
        return {
            "distribution": self.resolved.name,
            "params": self.resolved.params,
            "truncate": spec.truncate,
            "method": self.method.name,
            "options": spec.options,
            "design": self.design,
            "exact": self.sampler.error_bound is None,
            "error_bound": self.sampler.error_bound,
            "details": {**self.dist.details, **self.sampler.details},
        }


class Planner:
    """Makes plans within the limits, and keeps the costly ones."""

    def __init__(
        self, limits: Limits | None = None, cache_bytes: int = DEFAULT_CACHE_BYTES
    ) -> None:
        self.limits = limits or Limits()
        self.cache: ByteBoundedCache[Plan] = ByteBoundedCache(cache_bytes)
        # Cheap plans are small, and weighing one would cost more than making it again.
        self._recent: dict[bytes, Plan | None] = {}
        self._live_sizes: dict[int, int] = {}

    @property
    def bytes_in_plans(self) -> int:
        """The size of the costly plans that the cache or any request still holds."""
        return sum(self._live_sizes.copy().values())

    def size_of(self, plan: Plan) -> int:
        """Its part of `bytes_in_plans`."""
        return self._live_sizes.get(id(plan), 0)

    def quick_plan(self, spec: DistributionSpec, design: Design = "iid") -> Plan | None:
        """The plan if it is cheap or cached; otherwise None. For the event loop and short specs."""
        key = _key(spec, design)
        if found := self._recent.get(key) or self.cache.get(key):
            return found
        found = self._cheap_plan(spec, design)
        if found is None:
            return None
        # Only from its second use: holding plans that never recur slows the making of each.
        self._recent[key] = found if key in self._recent else None
        if len(self._recent) > _RECENT_PLANS:
            del self._recent[next(iter(self._recent))]
        return found

    def plan(self, spec: DistributionSpec, design: Design = "iid") -> Plan:
        return self._cheap_plan(spec, design) or self.costly_plan(spec, design)

    def costly_plan(self, spec: DistributionSpec, design: Design) -> Plan:
        """The plan that `quick_plan` did not have."""
        key = _key(spec, design)
        found = self.cache.get(key)
        if found is None:
            with Budget(self.limits, self.limits.max_setup_seconds, "Set-up"):
                found = _plan(spec, design)
            self._live_sizes[id(found)] = self.cache.put(key, found)
            weakref.finalize(found, self._live_sizes.pop, id(found))
        return found

    def _cheap_plan(self, spec: DistributionSpec, design: Design) -> Plan | None:
        try:
            with Budget(self.limits, self.limits.max_setup_seconds, "Set-up", quick_only=True):
                return _plan(spec, design)
        except WouldBlock:
            return None


@np.errstate(all="ignore")
def _plan(spec: DistributionSpec, design: Design) -> Plan:
    resolved = resolve(spec)
    if design == "iid":
        chosen = choose_method(resolved)
        sampler = set_up(resolved, chosen)
    else:
        chosen, sampler = designed(resolved, design)
    return Plan(resolved, chosen, design, sampler)


def _key(spec: DistributionSpec, design: Design) -> bytes:
    described = [spec.distribution, spec.params, spec.truncate, spec.method, spec.options, design]
    return hashlib.blake2b(to_json(described, fallback=np.ndarray.tolist), digest_size=32).digest()
