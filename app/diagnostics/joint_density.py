"""The test of vectors against a joint density that is known only up to a constant.

A Metropolis chain is reversible. If its start has the density, then a row is as likely to cross any
level upwards as downwards, so the count of upward crossings is exactly binomial. The chain's steps
are differences between other rows (ter Braak 2006), and jumps to near other rows, which carry it
between distant modes.
"""

import itertools

import numpy as np
from scipy import linalg, stats

from app.diagnostics.independence import check_serial, rank_uniforms
from app.diagnostics.univariate import Examined, Examiner
from app.diagnostics.verdict import Findings
from app.engine.core.arrays import Array, Doubles
from app.engine.core.budget import checkpoint
from app.engine.distributions.custom.from_joint_pdf.density import Density
from app.engine.formulas.extended_range import TINY

_LEAST_ROWS, _MOST_SET_ASIDE = 100, 2000
_STEP_SCALES = np.array([1.0, 1.0, 0.5, 0.25, 0.05])
_STEPS = 16
_COMPONENTS, _MOST_NEIGHBOURS = 40, 200
_NANOSECONDS = 1e9
_LEVELS = (0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99)


def examine_joint_density(values: Array, density: Density, examiner: Examiner) -> Examined:
    findings, x = examiner.findings, np.asarray(values, np.float64).T
    most = max(int(_NANOSECONDS / _STEPS / (density.graph.nanoseconds + 1000 + 200 * len(x))), 1000)
    if len(values) > most:
        findings.note(f"The first {most:,} rows were tested against the density.")
    logs = density.log(np.ascontiguousarray(x[:, :most]))
    findings.require("support", int(np.count_nonzero(~(logs > -np.inf))))
    if examiner.dependence is not None:
        findings.cannot_judge(examiner.dependence)
    elif findings.has_enough("fit", len(values), _LEAST_ROWS):
        _check_balance(x[:, :most], logs, density, examiner)
        findings.note("The test of balance can't see a distant mode that has no row in the sample.")
    subjects = [f"item {j}" for j in range(len(x))]
    if examiner.dependence is None and examiner.unordered is None:
        for subject, column in zip(subjects, x, strict=True):
            check_serial(rank_uniforms(column, examiner.jitter), findings.about(subject))
    return Examined(None, np.sort(x[0]), subjects[0])


def _check_balance(x: Doubles, logs: Doubles, density: Density, examiner: Examiner) -> None:
    # The rows that set the steps and the levels are not among those that are tested.
    order = examiner.jitter.permutation(len(logs))
    aside, tested = np.split(order, [min(len(logs) // 4, _MOST_SET_ASIDE)])
    samples = [
        (x[:, aside], logs[aside]),
        (x[:, tested], logs[tested]),
        _walked(x[:, tested], logs[tested], x[:, aside], density, examiner.jitter),
    ]
    centre = np.median(x[:, aside], axis=1, keepdims=True)
    reference, before, after = (
        _statistics(points - centre, heights) for points, heights in samples
    )
    for subject, known in reference.items():
        levels = np.quantile(known, _LEVELS, method="inverted_cdf")
        _check_crossings(before[subject], after[subject], levels, examiner.findings.about(subject))


def _walked(
    x: Doubles, logs: Doubles, others: Doubles, density: Density, random: np.random.Generator
) -> tuple[Doubles, Doubles]:
    mixture = _Mixture(others[:, :_MOST_NEIGHBOURS])
    # The same forwards as backwards, which keeps the whole walk reversible.
    for is_jump in [True, True, *[False] * (_STEPS - 4), True, True]:
        checkpoint()
        if is_jump:
            moved = mixture.drawn(len(logs), random)
            correction = mixture.log_density(x) - mixture.log_density(moved)
        else:
            first, second = random.integers(others.shape[1], size=(2, len(logs)))
            scales, correction = random.choice(_STEP_SCALES, len(logs)), np.zeros(len(logs))
            moved = x + scales * (others[:, first] - others[:, second])
        heights = density.log(moved)
        accepted = heights - logs + correction > -random.exponential(size=len(logs))
        x, logs = np.where(accepted, moved, x), np.where(accepted, heights, logs)
    return x, logs


class _Mixture:
    """Normal distributions round some of the points, each shaped like its neighbours."""

    def __init__(self, points: Doubles) -> None:
        self._centres, count = points.T[:_COMPONENTS], len(points)
        spread = np.fmax(stats.iqr(points, axis=1, keepdims=True), TINY)
        shapes = []
        for centre in self._centres:
            offsets = points - centre[:, None]
            near = np.argsort(np.abs(offsets / spread).max(axis=0))[: 3 * count + 8]
            # The diagonal keeps it invertible where rows repeat.
            floor = np.diag(np.fmax(np.spacing(np.abs(centre)), TINY))
            rows = np.vstack([1.5 * offsets[:, near].T / np.sqrt(len(near)), floor])
            shapes.append(np.linalg.qr(rows).R.T)
        self._shapes = np.array(shapes)

    def drawn(self, count: int, random: np.random.Generator) -> Doubles:
        which = random.integers(len(self._centres), size=count)
        normals = random.normal(size=(count, self._centres.shape[1]))
        offsets = np.einsum("nij,nj->ni", self._shapes[which], normals)
        return np.ascontiguousarray((self._centres[which] + offsets).T)

    def log_density(self, x: Doubles) -> Doubles:
        """Up to a constant."""
        total = np.full(x.shape[1], -np.inf)
        for centre, shape in zip(self._centres, self._shapes, strict=True):
            z = linalg.solve_triangular(shape, x - centre[:, None], lower=True, check_finite=False)
            log = -0.5 * np.square(z).sum(axis=0) - np.log(np.abs(shape.diagonal())).sum()
            total = np.logaddexp(total, log)
        return total


def _statistics(centred: Doubles, logs: Doubles) -> dict[str, Doubles]:
    found = {"density": logs} | {f"item {j}": column for j, column in enumerate(centred)}
    for i, j in itertools.combinations(range(len(centred)), 2):
        found[f"items {i} and {j}"] = centred[i] * centred[j]
    return found


def _check_crossings(before: Doubles, after: Doubles, levels: Doubles, findings: Findings) -> None:
    """McNemar's exact test at each level, with Bonferroni's correction."""
    was_above, is_above = before > levels[:, None], after > levels[:, None]
    up, down = (is_above & ~was_above).sum(axis=1), (was_above & ~is_above).sum(axis=1)
    p_values = 2 * stats.binom.cdf(np.minimum(up, down), up + down, 0.5)
    worst = p_values.argmin()
    z = (up[worst] - down[worst]) / np.sqrt(max(up[worst] + down[worst], 1))
    findings.add("detailed_balance", float(z), len(levels) * float(p_values[worst]))
