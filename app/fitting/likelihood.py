"""The likelihood of exact, censored and truncated data."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from app.engine.catalogue.fits import Family
from app.engine.core.arrays import Doubles, Integers
from app.engine.core.budget import checkpoint
from app.engine.numerics.log_masses import log_one_less_exp
from app.fitting.observations import EVERYWHERE, Group, Samples

# A column for each of a family's parameters, with a row for each set of them.
Parameters: TypeAlias = Sequence[Doubles]

# Few enough to stay in the processor's cache.
_TERMS_AT_ONCE = 2**15
# An interval that holds less than this share of its tail is measured by its density.
_NARROW = 1e-6


def log_likelihood(
    family: Family, samples: Samples, parameters: Parameters, which: Integers
) -> Doubles:
    """Of the samples `which`, each at its own parameters. It is -inf where it has no value."""
    terms: list[tuple[Group | None, Callable[[Group, Parameters], Doubles]]] = [
        (samples.exact, lambda part, at: family.logpdf(part.low, *at)),
        (samples.beyond, lambda part, at: log_tail(family, part.low, at, upper=True)),
        (samples.between, lambda part, at: log_between(family, part.low, part.high, at)),
    ]
    total = np.zeros(len(which))
    for group, term in terms:
        if group is not None:
            total += _summed(group, term, parameters, which)
    if samples.window != EVERYWHERE:
        total -= samples.size * log_window(family, samples.window, parameters)[:, 0]
    return np.where(np.isfinite(total), total, -np.inf)


def _summed(
    group: Group,
    term: Callable[[Group, Parameters], Doubles],
    parameters: Parameters,
    which: Integers,
) -> Doubles:
    total = np.zeros(len(which))
    height = max(1, _TERMS_AT_ONCE // group.width)
    for first in range(0, len(which), height):
        rows = slice(first, first + height)
        for start in range(0, group.width, _TERMS_AT_ONCE):
            checkpoint()
            part = group.part(which[rows], slice(start, start + _TERMS_AT_ONCE))
            total[rows] += part.total(term(part, [column[rows] for column in parameters]))
    return total


def log_tail(family: Family, x: Doubles, parameters: Parameters, *, upper: bool) -> Doubles:
    """log P(X > x), or log P(X <= x), for any x at all."""
    low, high = family.support
    is_under, is_over = x < low if family.counts else x <= low, x >= high
    tail = family.logsf if upper else family.logcdf
    if not (is_under.any() or is_over.any()):
        return tail(x, *parameters)
    inside = tail(np.where(is_under | is_over, max(low, 0) + 0.5, x), *parameters)
    return np.select([is_under, is_over], [0.0, -np.inf] if upper else [-np.inf, 0.0], inside)


def log_between(family: Family, low: Doubles, high: Doubles, parameters: Parameters) -> Doubles:
    """log P(low < X <= high), from whichever tail holds it the more accurately."""
    up_to_high = log_tail(family, high, parameters, upper=False)
    past_low = log_tail(family, low, parameters, upper=True)
    is_lower = up_to_high < past_low
    whole = np.where(is_lower, up_to_high, past_low)
    rest = np.where(
        is_lower,
        log_tail(family, low, parameters, upper=False),
        log_tail(family, high, parameters, upper=True),
    )
    logs = np.where(whole > -np.inf, whole + log_one_less_exp(np.minimum(rest - whole, 0)), whole)
    is_narrow = (whole - rest < _NARROW) & np.isfinite(high - low)
    if is_narrow.any():
        middle = low / 2 + high / 2
        by_density = family.logpdf(np.ceil(middle) if family.counts else middle, *parameters)
        logs = np.where(is_narrow, by_density + np.log(high - low), logs)
    return np.asarray(logs)


def log_window(family: Family, window: tuple[float, float], parameters: Parameters) -> Doubles:
    """The log of the chance that a value is seen at all."""
    return log_between(family, np.array([[window[0]]]), np.array([[window[1]]]), parameters)


def cdf_within(
    family: Family, x: Doubles, window: tuple[float, float], parameters: Parameters
) -> Doubles:
    """P(X <= x), given that X is in the window."""
    if window == EVERYWHERE:
        return np.exp(log_tail(family, x, parameters, upper=False))
    bottom = np.array([[window[0]]])
    logs = log_between(family, bottom, np.clip(x, *window), parameters)
    return np.minimum(np.exp(logs - log_window(family, window, parameters)), 1.0)
