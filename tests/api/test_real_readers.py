"""Polars, pandas, DuckDB and curl, each reading a URL of a live server."""

import io
import json
import subprocess
from pathlib import Path
from urllib.parse import urlencode

import duckdb
import duckdb_extension_httpfs
import numpy as np
import pandas as pd
import polars as pl
import pytest

from tests.support.programs import program
from tests.support.server import metric


def read_with_duckdb(url):
    httpfs = next(Path(duckdb_extension_httpfs.__file__).parent.rglob("httpfs.duckdb_extension"))
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as connection:
        connection.load_extension(str(httpfs))
        return connection.execute("select * from read_parquet(?)", [url]).df()


READERS = {
    "polars-csv": pl.read_csv,
    "polars-ndjson": pl.read_ndjson,
    "polars-parquet": pl.read_parquet,
    "polars-feather": pl.read_ipc,
    "pandas-parquet": pd.read_parquet,
    "pandas-feather": pd.read_feather,
    "duckdb-parquet": read_with_duckdb,
}


def url_of(server, format_name, **query):
    return f"{server.url}/sample/stream?{urlencode(query | {'format': format_name})}"


def read(server, reader, **query):
    return READERS[reader](url_of(server, reader.partition("-")[2], **query))


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize(
    ("distribution", "n"),
    [("normal", 600_000), ("poisson(3)", 7), ("categorical([1, 2], values=['a', 'b,c'])", 1000)],
)
def test_a_reader_gets_the_values_of_the_npy(server, reader, distribution, n):
    query = {"distribution": distribution, "n": n, "seed": 1}
    expected = np.load(io.BytesIO(server.http.get(url_of(server, "npy", **query)).content))
    assert np.array_equal(read(server, reader, **query)["value"].to_numpy(), expected)


@pytest.mark.parametrize("reader", READERS)
def test_a_reader_gets_the_columns_of_a_model(server, reader):
    lines = [
        "id = row + 1",
        "plan ~ categorical([9, 1], values=['free', 'a, b'])",
        "risk ~ gamma(4, rate=4)",
        "claims ~ poisson(3*risk * where(plan == 'free', 1, 20))",
        "given risk < 2",
    ]
    query = {
        "distribution": "model",
        "params": json.dumps({"lines": lines}),
        "n": 80_000,
        "seed": 1,
    }
    expected = np.load(io.BytesIO(server.http.get(url_of(server, "npy", **query)).content))
    found = read(server, reader, **query)
    assert list(found.columns) == ["id", "plan", "risk", "claims"]
    for name in found.columns:
        assert repr(found[name].to_list()) == repr(expected[name].tolist())


@pytest.mark.parametrize("reader", READERS)
def test_an_unseeded_url_gives_one_sample_or_none(server, reader):
    # Only one whole sample has a value in each of the n strata.
    query = {"distribution": "uniform", "n": 300_000, "design": "latin_hypercube"}
    if reader.startswith("polars"):
        with pytest.raises(OSError, match=r"Range request not supported|Content-Length"):
            read(server, reader, **query)
    else:
        strata = np.sort(read(server, reader, **query)["value"].to_numpy() * 300_000).astype(int)
        assert np.array_equal(strata, np.arange(300_000))


def test_duckdb_moves_a_session_once(server):
    session = server.http.post("/sessions", json={"seed": 1}).json()["id"]
    read(server, "duckdb-parquet", distribution="normal", n=5000, session=session)
    assert server.http.get(f"/sessions/{session}").json()["offset"] == 5000


def test_the_first_rows_of_a_huge_file_cost_little(server):
    before = metric(server, "variates_total")
    url = url_of(server, "parquet", distribution="normal", n=10**9, seed=1)
    expected = server.http.get("/sample?distribution=normal&n=5&seed=1").json()["values"]
    assert pl.scan_parquet(url).head(5).collect()["value"].to_list() == expected
    assert metric(server, "variates_total") - before < 10**6


@pytest.mark.parametrize("format_name", ["npy", "parquet", "feather", "ndjson"])
def test_curl_resumes(server, format_name, tmp_path):
    url = url_of(server, format_name, distribution="gamma(2.5)", n=300_000, seed=1)
    whole, path = server.http.get(url).content, tmp_path / "sample"
    path.write_bytes(whole[:1_234_567])
    # The second time there is nothing left to fetch.
    for _ in range(2):
        subprocess.run([program("curl"), "-sS", "-C", "-", "-o", path, url], check=True)
        assert path.read_bytes() == whole
