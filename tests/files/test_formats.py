"""Vectors, labels and paths, read back from every format with the usual libraries."""

import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from tests.cases.structured import dist
from tests.support.client import pointers
from tests.support.downloads import downloaded

_AWKWARD = ['say "a"', "a,b", "],[", "two\nlines", "é☃\u2028", "", " "]


def table(client, **request):
    reply = client.post("/sample/stream", json=request | {"format": "csv"})
    assert reply.status_code == 200, reply.text
    data = io.BytesIO(reply.content)
    return pd.read_csv(data, keep_default_na=False)


@pytest.mark.parametrize(
    ("request_", "n"),
    [
        (dist("multivariate_normal", mean=[0, 1e300, 0], cov=[1, 1, 1e-300]), 45_000),
        (dist("sphere", dim=1), 5),
        (dist("sphere", dim=140_000), 2),
        (dist("subset", size=2**63 - 1, k=2), 50),
        (dist("multinomial", n=5, p=[0.5, 0.5]), 1),
        (dist("permutation", values=_AWKWARD), 3000),
        (dist("subset", values=_AWKWARD, k=1), 50),
        (dist("poisson_process", rate=2, events=3), 50),
        (dist("dirichlet", alpha=[1, 2]), 0),
        (dist("permutation", values=_AWKWARD), 0),
    ],
    ids=lambda each: each["distribution"] if isinstance(each, dict) else None,
)
def test_vectors_are_the_same_in_every_format(client, request_, n):
    request = request_ | {"n": n, "seed": 3}
    expected = client.sample(**request)["values"]
    assert len(expected) == n
    for name in ("ndjson", "npy", "arrow", "parquet", "feather"):
        assert downloaded(client, name, **request) == expected
    if request_["params"].get("dim", 0) < 1000:
        read = table(client, **request)
        assert list(read.columns) == [f"value_{j}" for j in range(read.shape[1])]
        assert read.to_numpy().tolist() == expected


def test_types_and_shapes_are_declared(client):
    def body(name, format_name):
        query = {"distribution": name, "n": 0, "format": format_name}
        return client.get("/sample/stream", params=query).content

    for name, dtype, column in [
        ("sphere(3)", "<f8", pa.list_(pa.float64(), 3)),
        ("permutation(size=3)", "<i8", pa.list_(pa.int64(), 3)),
        ("permutation(values=['a', 'bc', 1])", "<U2", pa.list_(pa.string(), 3)),
    ]:
        array = np.load(io.BytesIO(body(name, "npy")))
        assert (array.shape, array.dtype.str) == ((0, 3), dtype)
        assert pa.ipc.open_stream(body(name, "arrow")).schema.field("value").type == column


def test_single_labels_are_the_same_in_every_format(client):
    request = dist("empirical", data=_AWKWARD) | {"n": 20_000, "seed": 3}
    expected = client.sample(**request)["values"]
    assert set(expected) == set(_AWKWARD)
    for name in ("ndjson", "npy", "arrow", "parquet", "feather"):
        assert downloaded(client, name, **request) == expected
    assert table(client, **request)["value"].tolist() == expected


@pytest.mark.parametrize(("rate", "n"), [(0, 3), (1e-4, 1), (0.5, 40_000), (9000, 20), (1, 0)])
def test_paths_are_the_same_in_every_format(client, rate, n):
    request = dist("poisson_process", rate=rate, horizon=2) | {"n": n, "seed": 3, "offset": 7}
    expected = client.sample(**request)["values"]
    assert len(expected) == n
    assert all(path == sorted(path) and 0 < path[0] <= path[-1] <= 2 for path in expected if path)
    for name in ("ndjson", "arrow", "parquet", "feather"):
        assert downloaded(client, name, **request) == expected
    rows = table(client, **request)
    assert list(rows.columns) == ["path", "time"]
    numbered = [(path, time) for path, times in enumerate(expected, 7) for time in times]
    assert list(rows.itertuples(index=False, name=None)) == numbered


def test_paths_to_a_horizon_do_not_fit_npy(client):
    request = dist("poisson_process", rate=1, horizon=2) | {"format": "npy"}
    assert pointers(client.post("/sample/stream", json=request)) == ["/format"]
