"""Reading a long CSV beside pyarrow, and the default fit beside SciPy's own tools."""

import io
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
from pyarrow import csv
from scipy import stats

from benchmarks.measure import Row, seconds, side_by_side
from tests.support.client import InProcess

ROWS, VALUES = 10**6, 10**4
# The fewest that give a p-value of 0.01. SciPy would take several minutes for the default.
RESAMPLES = 99
_AT_ZERO = {"loc": 0}
SCIPY_FAMILIES = {
    "normal": (stats.norm, {}),
    "student_t": (stats.t, {}),
    "logistic": (stats.logistic, {}),
    "gumbel": (stats.gumbel_r, {}),
    "generalized_extreme_value": (stats.genextreme, {}),
    "laplace": (stats.laplace, {}),
    "uniform": (stats.uniform, {}),
    "lognormal": (stats.lognorm, _AT_ZERO),
    "gamma": (stats.gamma, _AT_ZERO),
    "weibull": (stats.weibull_min, _AT_ZERO),
    "exponential": (stats.expon, _AT_ZERO),
    "loglogistic": (stats.fisk, _AT_ZERO),
    "lomax": (stats.lomax, _AT_ZERO),
    "generalized_pareto": (stats.genpareto, _AT_ZERO),
    "pareto": (stats.pareto, _AT_ZERO),
}


def _uploads(client: InProcess) -> Iterator[Row]:
    x = np.random.default_rng(1).normal(size=ROWS)

    def test(body: bytes, query: str = "") -> None:
        client.post(
            f"/diagnostics/data?distribution=normal{query}", content=body
        ).raise_for_status()

    for name, frame in (
        ("one column", pd.DataFrame({"x": x})),
        ("three columns", pd.DataFrame({"id": np.arange(ROWS), "site": "north", "x": x.round(7)})),
    ):
        body, array = frame.to_csv(index=False).encode(), io.BytesIO()
        np.save(array, frame["x"].to_numpy())
        ours, arrow, tests = side_by_side(
            lambda body=body: test(body, "&column=x"),
            lambda body=body: csv.read_csv(io.BytesIO(body), csv.ReadOptions(use_threads=False)),
            lambda array=array: test(array.getvalue()),
            rounds=5,
        )
        yield Row(
            f"Uploading a CSV of 10^6 rows, {name}: time",
            "pyarrow on one thread, plus the same tests of an `npy`",
            ours / (arrow + tests),
            3,
            at_most=True,
            note=f"{ours * 1e3:.3g} ms against {arrow * 1e3:.3g} + {tests * 1e3:.3g}",
        )


def _default_fit(client: InProcess) -> Row:
    x = np.random.default_rng(2).gamma(2.5, 3, VALUES)
    body = pd.DataFrame({"x": x}).to_csv(index=False)

    def fit() -> list[str]:
        reply = client.post(f"/fit?resamples={RESAMPLES}", content=body).raise_for_status()
        return [each["distribution"] for each in reply.json()["fits"]]

    def in_scipy() -> None:
        for family, known in map(SCIPY_FAMILIES.__getitem__, names):
            with warnings.catch_warnings(action="ignore"):
                stats.goodness_of_fit(family, x, known_params=known, n_mc_samples=RESAMPLES, rng=1)

    names = fit()
    ours, theirs = seconds(fit), seconds(in_scipy)
    return Row(
        f"The default fit of 10^4 values: {len(names)} families, {RESAMPLES} resamples each",
        "`scipy.stats.goodness_of_fit`",
        theirs / ours,
        5,
        note=f"{ours:.3g} s against {theirs:.3g}; our resamples have 2,000 values, SciPy's 10^4",
    )


def rows() -> Iterator[Row]:
    with InProcess(log_level="warning") as client:
        yield from _uploads(client)
        yield _default_fit(client)
