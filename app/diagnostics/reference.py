"""The law that a sample is judged by."""

import math
import time
from dataclasses import dataclass

import numpy as np

from app.engine.arrays import Array, Doubles
from app.engine.budget import checkpoint
from app.engine.law import Discrete, Law, Univariate

# How far a computed probability may stray outside [0, 1] and still be taken for one.
_SLACK = 1e-6
_FIRST_BLOCK, _GROWTH, _LONGEST_BLOCK = 32, 8, 16_384
_BLOCK_SECONDS = 0.2


class NoReferenceError(Exception):
    """There is nothing sound to judge the sample by. The message says why."""


@dataclass(frozen=True)
class Reference:
    """A univariate law, with a cdf that owes nothing to the sampler."""

    law: Univariate

    @property
    def is_discrete(self) -> bool:
        return isinstance(self.law, Discrete)

    def cdf(self, x: Array) -> Doubles:
        found = np.asarray(self.law.reference_cdf(x), np.float64)
        if not (np.abs(found - 0.5) <= 0.5 + _SLACK).all():
            raise NoReferenceError("The law's cdf can't be computed at some of the values.")
        return np.clip(found, 0.0, 1.0)

    def cdf_in_time(self, x: Array, seconds: float = math.inf) -> Doubles:
        """The cdf at many points, in blocks short enough for the work to be stopped."""
        found = np.empty(len(x))
        started, done, size = time.thread_time(), 0, _FIRST_BLOCK
        while done < len(x):
            checkpoint()
            before = time.thread_time()
            if before - started > seconds:
                raise NoReferenceError("The law's cdf is too slow.")
            found[done : done + size] = self.cdf(x[done : done + size])
            done += size
            if time.thread_time() - before < _BLOCK_SECONDS / _GROWTH:
                size = min(size * _GROWTH, _LONGEST_BLOCK)
        return found


def reference_for(law: Law | None) -> Reference:
    if not isinstance(law, Univariate):
        raise NoReferenceError(
            "This law has no cdf to test the sample by. Name the law that it should follow in "
            "'against'."
        )
    return Reference(law)
