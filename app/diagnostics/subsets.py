"""The tests of permutations and subsets."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from app.diagnostics.independence import check_contingency, check_serial, two_sided
from app.diagnostics.reference import Reference
from app.diagnostics.univariate import Examined, Examiner, examine_uniforms
from app.diagnostics.vectors import MOST_ITEMS, chosen_items
from app.diagnostics.verdict import Findings
from app.engine.core.arrays import Array, Doubles, Integers
from app.engine.distributions.multivariate.permutation import Subset

# A draw's chances are worked out by subtraction, which fails once this little weight is left.
_LEAST_SHARE_LEFT = 1e-9
_LEAST_FOR_TOTALS = 100
_LARGEST_PLOTTED = 100_000


@dataclass(frozen=True)
class _Urn:
    """A sample as indices of distinct items. Items of equal value can't be told apart."""

    codes: Integers
    # For each entry of `codes`: how many copies of its item the urn holds.
    copies: Array


def examine_subsets(values: Array, dist: Subset, examiner: Examiner) -> Examined | None:
    findings = examiner.findings
    urn = _coded(values, dist)
    faults = _impossible(urn)
    findings.require("support", faults)
    if examiner.dependence is not None:
        findings.cannot_judge(examiner.dependence)
    elif not faults:
        _check_draws(urn, dist, examiner)
        if dist.weights is None and (urn.copies == 1).all():
            _check_order(urn.codes, dist, findings)
    marginal = dist.marginal(0) if dist.size <= _LARGEST_PLOTTED else None
    reference = None if marginal is None else Reference(marginal)
    return Examined(marginal or dist, np.sort(values[:, 0]), "item 0", reference)


def _coded(values: Array, dist: Subset) -> _Urn:
    if dist.points is None:
        known = (values >= 0) & (values < dist.size) & (values == np.floor(values))
        codes = np.where(known, values, 0).astype(np.int64)
        return _Urn(codes, known if dist.weights is None else known & (dist.weights[codes] > 0))
    points, places = np.unique(dist.points, return_inverse=True)
    held = np.bincount(
        places if dist.weights is None else places[dist.weights > 0], minlength=len(points)
    )
    codes = np.minimum(np.searchsorted(points, values), len(points) - 1)
    return _Urn(codes, np.where(points[codes] == values, held[codes], 0))


def _impossible(urn: _Urn) -> int:
    """How many variates hold an item more often than the urn does."""
    order = np.argsort(urn.codes, axis=1)
    codes, copies = (np.take_along_axis(each, order, 1) for each in (urn.codes, urn.copies))
    places = np.arange(codes.shape[1])
    run_starts = np.where(np.diff(codes, prepend=-1) != 0, places, 0)
    earlier = places - np.maximum.accumulate(run_starts, axis=1)
    return int(np.count_nonzero((earlier >= copies).any(axis=1)))


def _check_draws(urn: _Urn, dist: Subset, examiner: Examiner) -> None:
    """Given the draws before it, each draw gives a uniform that is independent of the others."""
    chosen = chosen_items(dist.length, examiner) if dist.weights is None else _first(dist, examiner)
    codes = urn.codes[:, chosen]
    before, whole, single, total = _weights_at(codes, dist)
    uniforms = {}
    for at, j in enumerate(chosen):
        code, gone, gone_weights = codes[:, at, None], codes[:, :at], single[:, :at]
        start = before[:, at] - (gone_weights * (gone < code)).sum(axis=1)
        width = whole[:, at] - (gone_weights * (gone == code)).sum(axis=1)
        place = start + examiner.jitter.random(len(codes)) * width
        uniforms[j] = np.clip(place / (total - gone_weights.sum(axis=1)), 0, 1)
        examine_uniforms(uniforms[j], examiner.findings.about(f"item {j}"))
    check_serial(uniforms[0], examiner.findings.about("item 0"))
    for i, j in itertools.pairwise(uniforms):
        findings = examiner.findings.about(f"items {i} and {j}")
        if findings.has_enough("independence", len(codes), _LEAST_FOR_TOTALS):
            check_contingency("independence", uniforms[i], uniforms[j], findings)


def _first(dist: Subset, examiner: Examiner) -> list[int]:
    """With weights, a draw's chances depend on every draw before it."""
    assert dist.weights is not None
    left = np.cumsum(np.sort(dist.weights))[::-1]
    count = min(dist.length, MOST_ITEMS, int(np.count_nonzero(left >= _LEAST_SHARE_LEFT * left[0])))
    if dist.points is not None and len(np.unique(dist.points)) < dist.size:
        count = 1
    if count < dist.length:
        examiner.findings.note(f"Of the {dist.length:,} draws, the first {count} were tested.")
    return list(range(count))


def _weights_at(codes: Integers, dist: Subset) -> tuple[Doubles, Doubles, Doubles, float]:
    """For each code, the weight below it, its own and that of one copy; and the total."""
    if dist.points is None and dist.weights is None:
        ones = np.ones(codes.shape)
        return codes.astype(np.float64), ones, ones, float(dist.size)
    places = np.unique(dist.items_at(np.arange(dist.size)), return_inverse=True)[1]
    whole = np.bincount(places, dist.weights).astype(np.float64)
    single = whole / np.bincount(places)
    sums = np.concatenate([[0], np.cumsum(whole)])
    return sums[codes], whole[codes], single[codes], float(sums[-1])


def _check_order(codes: Integers, dist: Subset, findings: Findings) -> None:
    """Totals over every item of every variate, which have known means and variances."""
    n, k = codes.shape
    if k < 2 or not findings.has_enough("ascents", n, _LEAST_FOR_TOTALS):
        return
    ascents = np.count_nonzero(codes[:, 1:] > codes[:, :-1])
    z = float(ascents - n * (k - 1) / 2) / math.sqrt(n * (k + 1) / 12)
    findings.add("ascents", z, two_sided(z))
    if k == dist.size:
        in_place = np.arange(k) if dist.points is None else np.argsort(np.argsort(dist.points))
        z = float(np.count_nonzero(codes == in_place) - n) / math.sqrt(n)
        findings.add("fixed_points", z, two_sided(z))
