"""The tests of a user's own numbers."""

import zlib

import numpy as np

from app.diagnostics.sampler import check_listed
from app.diagnostics.univariate import Examined, Examiner, examine_numbers
from app.diagnostics.verdict import Findings
from app.engine.core.distribution import Continuous, Distribution
from app.engine.core.errors import InvalidRequestError
from app.files.reading.reader import Data

_FITTED = (
    "The tests take the distribution as given. If its parameters were estimated from these same "
    "values, the p-values are too high."
)
_ROUNDED = (
    "Values repeat, which a continuous distribution's do only by rounding. If they were rounded, "
    "give the step as 'resolution'."
)
_SORTED = "The values are sorted, so their order says nothing."
# Fewer values than this are too often in order by chance.
_LEAST_SORTED = 12


def check_testable(dist: Distribution) -> None:
    if dist.shape or dist.ragged:
        raise InvalidRequestError(
            "A column is tested against a distribution of single values, and this distribution "
            "gives vectors or paths. Name the distribution of one item.",
            "distribution",
        )


def examine_data(
    data: Data, dist: Distribution, resolution: float
) -> tuple[Findings, Examined | None]:
    values, findings = data.values, Findings()
    check_listed(dist, len(values))
    for note in [*data.notes, _FITTED]:
        findings.note(note)
    if dist.labels is not None and (values < 0).any():
        findings.require("support", int(np.count_nonzero(values < 0)))
        return findings, None
    # The same values get the same report, whatever the file's form.
    jitter = np.random.default_rng(zlib.crc32((values + 0).tobytes()))
    steps = np.diff(values)
    is_sorted = len(values) >= _LEAST_SORTED and (steps.min() >= 0 or steps.max() <= 0)
    examiner = Examiner(
        findings, jitter, resolution=resolution, unordered=_SORTED if is_sorted else None
    )
    sample = examine_numbers(values, dist, examiner)
    repeats = np.count_nonzero(np.diff(sample.ordered) == 0)
    if isinstance(dist, Continuous) and not resolution and repeats > len(values) / 20:
        findings.note(_ROUNDED)
    return findings, sample
