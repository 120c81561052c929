"""A diagnostic beside the same tests called directly, and how its time grows with the sample."""

from collections.abc import Iterator

import numpy as np
from scipy import stats

from benchmarks.measure import Row, side_by_side
from tests.support.client import InProcess

N = 100_000
_CELLS, _SIDE = 200, 16


def directly(n: int) -> None:
    """The same draw and tests in NumPy and SciPy, with no plots and no reply."""
    values = np.random.default_rng(1).standard_normal(n)
    stats.kstest(values, "norm")
    stats.anderson(values, method="interpolate")
    stats.cramervonmises(values, "norm")
    stats.chisquare(np.histogram(values, stats.norm.ppf(np.linspace(0, 1, _CELLS + 1)))[0])
    stats.pearsonr(values[:-1], values[1:])
    cells = (stats.norm.cdf(values) * _SIDE).astype(int)
    pairs = np.bincount(cells[::2] * _SIDE + cells[1::2], minlength=_SIDE**2)
    stats.chi2_contingency(pairs.reshape(_SIDE, _SIDE))
    stats.describe(values)


def rows() -> Iterator[Row]:
    with InProcess(log_level="warning") as client:

        def diagnose(n: int) -> None:
            request = {"distribution": "normal", "n": n, "seed": 1}
            client.post("/diagnostics", json=request).raise_for_status()

        ours, theirs, longer = side_by_side(
            lambda: diagnose(N), lambda: directly(N), lambda: diagnose(10 * N)
        )
    for work, beside, own, other, target in (
        ("`POST /diagnostics`, normal: time", "the same tests in SciPy", ours, theirs, 1.5),
        ("The same with 10 times the sample: time", "the default sample", longer, ours, 13),
    ):
        note = f"{own * 1e3:.3g} ms against {other * 1e3:.3g}"
        yield Row(work, beside, own / other, target, at_most=True, note=note)
