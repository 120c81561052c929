"""A sample of numbers in figures, and as data for plots."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import astuple

import numpy as np

from app.diagnostics.reference import NoReferenceError, Reference, computing
from app.diagnostics.report import (
    Curve,
    Curves,
    Description,
    Histogram,
    Measure,
    QuantilePlot,
    SampleMoments,
)
from app.diagnostics.univariate import Examined
from app.engine.core.arrays import Array, Doubles
from app.engine.core.distribution import Continuous, Discrete, Moments

_MOST_BINS = 64
_MOST_BARS = 128
_FEWEST_BARS = 32
_CURVE_POINTS = 257
_QUANTILES = 129
# A plot reaches at most this many interquartile ranges past the quartiles.
_FENCE = 4
_BLOCK = 65_536

MethodCurves = Callable[[Doubles], Mapping[str, Doubles]]


def describe(sample: Examined | None, method_curves: MethodCurves | None = None) -> Description:
    if sample is None:
        return Description(**dict.fromkeys(Description.model_fields))
    # With lists of parameters there is no one distribution to plot.
    reference = None if sample.dist is None or sample.dist.listed else sample.reference
    try:
        with computing():
            return _described(sample, reference, method_curves)
    except NoReferenceError:
        return _described(sample, None, None)


def _described(
    sample: Examined, reference: Reference | None, method_curves: MethodCurves | None
) -> Description:
    labelled = sample.dist is not None and sample.dist.labels is not None
    histogram = _histogram(sample, reference)
    return Description(
        plotted=sample.subject,
        moments=None if labelled else _moments(sample, reference),
        histogram=histogram,
        qq=None if labelled or reference is None else _quantile_plot(sample, reference),
        curves=_curves(sample, histogram, reference, method_curves),
    )


def finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def _is_slow(sample: Examined) -> bool:
    return sample.transformed is not None and sample.transformed.thinned


def _moments(sample: Examined, reference: Reference | None) -> SampleMoments:
    true = Moments() if reference is None else reference.dist.moments()
    mean, variance, skewness, kurtosis = (
        Measure(observed=finite(observed), expected=finite(expected))
        for observed, expected in zip(_sample_moments(sample.ordered), astuple(true), strict=True)
    )
    return SampleMoments(mean=mean, variance=variance, skewness=skewness, excess_kurtosis=kurtosis)


def _sample_moments(ordered: Array) -> tuple[float, float, float, float]:
    """Taken about the median and scaled by the range, so that no power overflows."""
    n, centre = len(ordered), ordered[len(ordered) // 2]
    scale = np.float64(
        max(float(ordered[-1]) - float(centre), float(centre) - float(ordered[0])) or 1
    )
    sums = np.zeros(4)
    for start in range(0, n, _BLOCK):
        x = (ordered[start : start + _BLOCK] - centre) / scale
        square = x * x
        sums += x.sum(), square.sum(), (square * x).sum(), (square * square).sum()
    a, b, c, d = sums / n
    second = b - a * a
    third = c - 3 * a * b + 2 * a**3
    fourth = d - 4 * a * c + 6 * a * a * b - 3 * a**4
    variance = second * scale * scale * n / (n - 1)
    return centre + a * scale, variance, third / second**1.5, fourth / second**2 - 3


def _body(ordered: Array) -> tuple[float, float]:
    """A range that shows the sample's shape, however heavy its tails."""
    last = len(ordered) - 1
    low, lower, upper, high = (ordered[round(last * p)].item() for p in (5e-4, 0.25, 0.75, 0.9995))
    reach = _FENCE * (upper - lower)
    if ordered.dtype.kind == "i":
        reach = max(reach, _FEWEST_BARS)
    return (max(low, lower - reach), min(high, upper + reach)) if reach else (low, high)


def _histogram(sample: Examined, reference: Reference | None) -> Histogram | None:
    ordered, dist = sample.ordered, sample.dist
    low, high = _body(ordered)
    if dist is not None and dist.labels is not None:
        points, counts = np.unique(ordered, return_counts=True)
        return _bars(sample, np.sort(points[np.argsort(-counts)[:_MOST_BARS]]), reference)
    if ordered.dtype.kind == "i" and high - low < _MOST_BARS:
        return _bars(sample, low + np.arange(high - low + 1), reference)
    if isinstance(dist, Discrete) or low == high:
        points = np.unique(ordered)
        if len(points) <= _MOST_BARS:
            return _bars(sample, points, reference)
    bins = min(_MOST_BINS, math.ceil(2 * len(ordered) ** (1 / 3)))
    if ordered.dtype.kind == "i":
        step = -((low - high - 1) // bins)
        edges = low - 0.5 + step * np.arange(-((low - high - 1) // step) + 1.0)
    else:
        edges = np.linspace(low / 2, high / 2, bins + 1) * 2
    return _bins(sample, np.unique(edges), reference)


def _bars(sample: Examined, points: Array, reference: Reference | None) -> Histogram:
    ordered = sample.ordered
    counts = np.searchsorted(ordered, points, "right") - np.searchsorted(ordered, points)
    labels = None if sample.dist is None else sample.dist.labels
    expected = None
    if reference is not None and isinstance(reference.dist, Discrete):
        expected = np.nan_to_num(reference.dist.pmf(points)).tolist()
    return Histogram(
        kind="mass",
        edges=None,
        values=points.tolist() if labels is None else [labels[code] for code in points],
        counts=counts.tolist(),
        observed=(counts / len(ordered)).tolist(),
        expected=expected,
        outside=len(ordered) - int(counts.sum()),
    )


def _bins(sample: Examined, edges: Doubles, reference: Reference | None) -> Histogram | None:
    ordered, widths = sample.ordered, np.diff(edges)
    if not len(widths) or not np.isfinite(1 / widths + widths).all():
        return None
    up_to = np.searchsorted(ordered, edges, "right")
    up_to[0] = np.searchsorted(ordered, edges[0])
    counts = np.diff(up_to)
    expected = None
    if reference is not None:
        with suppress(NoReferenceError):
            if sample.transformed is not None and sample.transformed.thinned:
                levels = np.interp(edges, sample.transformed.knots, sample.transformed.levels)
            else:
                levels = reference.cdf(np.append(np.nextafter(edges[0], -np.inf), edges[1:]))
            expected = (np.diff(levels) / widths).tolist()
    return Histogram(
        kind="density",
        edges=edges.tolist(),
        values=None,
        counts=counts.tolist(),
        observed=(counts / len(ordered) / widths).tolist(),
        expected=expected,
        outside=len(ordered) - int(counts.sum()),
    )


def _quantile_plot(sample: Examined, reference: Reference) -> QuantilePlot | None:
    if sample.transformed is None:
        return None
    n, knots, levels = len(sample.ordered), sample.transformed.knots, sample.transformed.levels
    # Evenly spaced in log odds, so that the tails are seen.
    odds = np.exp(np.linspace(-1, 1, _QUANTILES) * math.log(2 * n))
    ranks = np.unique((n * odds / (1 + odds)).astype(np.int64))
    p = (ranks + 0.5) / n
    if reference.is_discrete:
        theoretical = np.append(knots, np.nan)[np.searchsorted(levels, p)]
    else:
        theoretical = np.interp(p, levels, knots, left=np.nan, right=np.nan)
    # Those come from the cdf at the sample's values. The distribution's own quantiles reach
    # further.
    if reference.dist.quantile_is_fast and not _is_slow(sample):
        with suppress(NoReferenceError), computing():
            theoretical = reference.dist.quantile(p).astype(np.float64)
    kept = np.isfinite(theoretical)
    return QuantilePlot(
        probabilities=p[kept].tolist(),
        theoretical=theoretical[kept].tolist(),
        sample=sample.ordered[ranks[kept]].tolist(),
    )


def _curves(
    sample: Examined,
    histogram: Histogram | None,
    reference: Reference | None,
    method_curves: MethodCurves | None,
) -> Curves | None:
    if histogram is None or histogram.edges is None:
        return None
    count = _CURVE_POINTS // 4 if _is_slow(sample) else _CURVE_POINTS
    x = np.linspace(histogram.edges[0] / 2, histogram.edges[-1] / 2, count) * 2
    heights: dict[str, Doubles] = {}
    if reference is not None and isinstance(reference.dist, Continuous):
        heights["density"] = reference.dist.pdf(x)
    if method_curves is not None:
        heights |= method_curves(x)
    lines = [
        Curve(name=name, y=list(map(finite, np.broadcast_to(y, x.shape).tolist())))
        for name, y in heights.items()
    ]
    return Curves(x=x.tolist(), lines=lines) if lines else None
