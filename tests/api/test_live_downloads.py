"""Downloads from a real server."""

import io
import socket
import urllib.request
from contextlib import contextmanager

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.csv
import pyarrow.json
import pytest

from tests.support.engine import draw
from tests.support.server import is_idle, metric, wait_for_heavy_requests, wait_until

N = 200_000
# More doubles than the chunks ahead and the sockets' buffers hold.
MOST_AHEAD = 8 * 2**20
LOADERS = {
    "npy numpy": np.load,
    "csv numpy": lambda path: np.loadtxt(path, skiprows=1),
    "csv pandas": lambda path: pd.read_csv(path)["value"],
    "ndjson pandas": lambda path: pd.read_json(path, lines=True, precise_float=True)["value"],
    "csv polars": lambda path: pl.read_csv(path)["value"],
    "ndjson polars": lambda path: pl.read_ndjson(path)["value"],
    "arrow polars": lambda path: pl.read_ipc_stream(path)["value"],
    "csv duckdb": lambda path: duckdb.read_csv(path).fetchnumpy()["value"],
    "ndjson duckdb": lambda path: duckdb.read_json(path).fetchnumpy()["value"],
    "arrow duckdb": lambda path: duckdb.from_arrow(pa.ipc.open_stream(path)).fetchnumpy()["value"],
    "arrow pyarrow": lambda path: pa.ipc.open_stream(path).read_all()["value"],
    "csv pyarrow": lambda path: pyarrow.csv.read_csv(path)["value"],
    "ndjson pyarrow": lambda path: pyarrow.json.read_json(path)["value"],
}


@pytest.mark.parametrize("dist", ["normal", "poisson(30)"])
@pytest.mark.parametrize("loader", LOADERS)
def test_the_usual_readers_load_the_exact_values(server, tmp_path, dist, loader):
    format_name = loader.split()[0]
    path = tmp_path / f"sample.{format_name}"
    query = {"distribution": dist, "n": N, "seed": 1, "format": format_name}
    path.write_bytes(server.http.get("/sample/stream", params=query).content)
    np.testing.assert_array_equal(np.asarray(LOADERS[loader](str(path))), draw(dist, N))


def test_arrow_reads_straight_from_the_socket(server):
    url = f"{server.url}/sample/stream?distribution=normal&n={N}&seed=1&format=arrow"
    with urllib.request.urlopen(url) as reply:
        table = pa.ipc.open_stream(io.BufferedReader(reply)).read_all()
    np.testing.assert_array_equal(table["value"], draw("normal", N))


@contextmanager
def huge_download(server, format_name):
    with socket.create_connection(("127.0.0.1", server.port), timeout=120) as connection:
        target = f"/sample/stream?distribution=normal&n=1e10&format={format_name}"
        connection.sendall(f"GET {target} HTTP/1.1\r\nHost: variate\r\n\r\n".encode())
        assert connection.recv(4096).startswith(b"HTTP/1.1 200")
        yield connection


@pytest.fixture
def quiet(server):
    wait_for_heavy_requests(server, 0)
    return server


@pytest.mark.parametrize("format_name", ["npy", "ndjson"])
def test_a_stalled_reader_stalls_the_draw_and_nothing_else(quiet, format_name):
    process = quiet.processes()[0]
    memory, drawn = process.memory_info().rss, metric(quiet, "variates_total")
    with huge_download(quiet, format_name):
        wait_until(lambda: is_idle(quiet), what="the draw to pause")
        assert 0 < metric(quiet, "variates_total") - drawn < MOST_AHEAD
        assert process.memory_info().rss - memory < 50 * 2**20
        assert quiet.http.get("/health").status_code == 200


@pytest.mark.parametrize("format_name", ["npy", "ndjson"])
def test_drawing_stops_when_the_client_leaves(quiet, format_name):
    drawn, logged = metric(quiet, "variates_total"), len(quiet.log.read_text())
    with huge_download(quiet, format_name) as connection:
        received = sum(len(connection.recv(2**20)) for _ in range(50))
        assert quiet.http.post("/sample", json={"distribution": "normal"}).status_code == 200
    wait_for_heavy_requests(quiet, 0)
    wait_until(lambda: is_idle(quiet), what="the draw to stop")
    assert metric(quiet, "variates_total") - drawn < received / 8 + MOST_AHEAD
    assert "traceback" not in quiet.log.read_text()[logged:]
