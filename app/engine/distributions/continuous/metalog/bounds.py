"""The change of variable that gives a metalog one or two bounds (Keelin 2016, section 4)."""

from typing import Any

import numpy as np
from scipy import special

from app.engine.core.arrays import Doubles


def unbounded(x: Doubles, low: Any, high: Any) -> Doubles:
    """x on the whole line, where the series lives. A bound that is None is absent."""
    if low is None and high is None:
        return x
    above = 0.0 if low is None else np.log(np.maximum(x - low, 0))
    below = 0.0 if high is None else np.log(np.maximum(high - x, 0))
    return np.asarray(above - below)


def bounded(z: Doubles, low: Any, high: Any) -> Doubles:
    if high is None:
        return z if low is None else low + np.exp(z)
    if low is None:
        return np.asarray(high - np.exp(-z))
    inside = (high - low) * special.expit(-np.abs(z))
    return np.asarray(np.where(z < 0, low + inside, high - inside))


def log_stretch(x: Doubles, low: Any, high: Any) -> Any:
    """The logarithm of the derivative of `unbounded`."""
    gaps = [np.log(np.abs(x - end)) for end in (low, high) if end is not None]
    return (np.log(high - low) if len(gaps) == 2 else 0.0) - sum(gaps)
