"""The tests of a sample of single numbers."""

from dataclasses import dataclass, replace

import numpy as np

from app.diagnostics.counts import check_equal_cells, check_pooled_cells
from app.diagnostics.independence import check_serial, rank_uniforms
from app.diagnostics.reference import NoReferenceError, Reference, computing, reference_for
from app.diagnostics.transform import CDF_SECONDS, Transform, Transformed
from app.diagnostics.uniformity import check_uniformity
from app.diagnostics.verdict import Findings
from app.engine.core.arrays import Array, Doubles
from app.engine.core.budget import checkpoint
from app.engine.core.distribution import Discrete, Distribution

# A value may be past the end of the support by this many steps of a double, from rounding.
_SUPPORT_SLACK = 4
_MOST_MASSES_CHECKED = 10_000


@dataclass(frozen=True)
class Examiner:
    """What the tests of one sample share."""

    findings: Findings
    # It breaks ties, and owes nothing to the generator under test.
    jitter: np.random.Generator
    # Why the variates are not independent draws, where that is by design.
    dependence: str | None = None
    # Why their order says nothing, where that is so.
    unordered: str | None = None
    cdf_seconds: float = CDF_SECONDS
    resolution: float = 0.0

    def about(self, subject: str, parts: int = 1) -> "Examiner":
        """For one of `parts` numbers that are taken from each variate."""
        findings = self.findings.about(subject)
        return replace(self, findings=findings, cdf_seconds=self.cdf_seconds / parts)


@dataclass(frozen=True)
class Examined:
    """A sample of numbers, with what testing it has worked out."""

    dist: Distribution | None
    ordered: Array
    subject: str | None = None
    reference: Reference | None = None
    transformed: Transformed | None = None


def examine_numbers(values: Array, dist: Distribution | None, examiner: Examiner) -> Examined:
    findings = examiner.findings
    ordered = np.sort(values)
    reference = transformed = None
    try:
        reference = reference_for(dist)
        transform = Transform(reference, examiner.jitter, examiner.cdf_seconds, examiner.resolution)
        if not reference.dist.listed:
            reference.check_no_overflow(ordered)
        transformed = transform.apply(values, ordered)
        with computing():
            findings.require("support", _impossible(ordered, reference, transformed, examiner))
    except NoReferenceError as error:
        reference = transformed = None
        findings.cannot_judge(str(error))
    checkpoint()
    if reference is not None and transformed is not None and examiner.dependence is None:
        _check_fit(ordered, reference, transformed, findings)
    if examiner.dependence is not None:
        findings.cannot_judge(examiner.dependence)
    elif examiner.unordered is not None:
        findings.skip("serial_correlation", examiner.unordered)
        findings.skip("serial_pairs", examiner.unordered)
    elif transformed is not None:
        check_serial(transformed.uniforms, findings)
    elif dist is None or not dist.listed:
        check_serial(rank_uniforms(values, examiner.jitter), findings)
    return Examined(dist, ordered, findings.subject, reference, transformed)


def examine_uniforms(uniforms: Doubles, findings: Findings) -> None:
    """For numbers that were derived from variates so as to be independent uniforms."""
    checkpoint()
    ordered = np.sort(uniforms)
    check_uniformity(ordered, findings)
    check_equal_cells(ordered, findings)


def _check_fit(
    ordered: Array, reference: Reference, transformed: Transformed, findings: Findings
) -> None:
    if reference.is_discrete and not reference.dist.listed:
        check_uniformity(np.sort(transformed.uniforms), findings)
        counted = np.searchsorted(ordered, transformed.knots, "right")
        check_pooled_cells("chi_square", counted, transformed.levels, len(ordered), findings)
    else:
        examine_uniforms(transformed.uniforms, findings)
    if transformed.thinned:
        findings.note(
            "The distribution's cdf is slow, so it was evaluated at only "
            f"{len(transformed.knots):,} of the values. The tests are still valid, but can't see "
            "between those."
        )


def _impossible(
    ordered: Array, reference: Reference, transformed: Transformed, examiner: Examiner
) -> int:
    """How many of the values the distribution could never give."""
    dist = reference.dist
    low, high = dist.support
    if not isinstance(dist, Discrete):
        below, above = (
            np.nan_to_num(_SUPPORT_SLACK * np.spacing(abs(end))) + examiner.resolution / 2
            for end in map(float, (low, high))
        )
        return int(np.count_nonzero((ordered < low - below) | (ordered > high + above)))
    impossible = (ordered < low) | (ordered > high)
    if dist.dtype is np.int64 and ordered.dtype.kind == "f":
        impossible |= ordered != np.floor(ordered)
    if 0 < len(transformed.knots) <= _MOST_MASSES_CHECKED:
        impossible |= np.isin(ordered, transformed.knots[dist.pmf(transformed.knots) == 0])
    return int(np.count_nonzero(impossible))
