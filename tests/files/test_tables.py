"""Tables and matrices, read back from every format."""

import csv
import io
import json

import duckdb
import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from app.engine.core.arrays import Table
from app.engine.core.errors import InvalidRequestError
from app.files.writing import ENCODERS
from app.files.writing.text import item_writer
from tests.support.downloads import READERS
from tests.support.tables import Declared, mixed_table, written

_TABLE_READERS = {
    "arrow": lambda data: pa.ipc.open_stream(data).read_all(),
    "feather": lambda data: pa.ipc.open_file(data).read_all(),
    "parquet": lambda data: pq.read_table(pa.BufferReader(data)),
}
sizes = pytest.mark.parametrize("n", [0, 1, 103])


@sizes
def test_a_row_is_a_json_object(n):
    dist, table, rows = mixed_table(n)
    # As text, since 2 == 2.0.
    lines = written("ndjson", dist, table).decode().splitlines()
    assert repr(list(map(json.loads, lines))) == repr(rows)
    assert repr(json.loads(b"[" + item_writer(dist)(table) + b"]")) == repr(rows)


@sizes
@pytest.mark.parametrize("without", [(), ("events",), ("events", "plan", "states")])
@pytest.mark.parametrize("format_name", _TABLE_READERS)
def test_arrow_and_parquet_have_a_column_each(format_name, without, n):
    dist, table, rows = mixed_table(n, without=without)
    read = _TABLE_READERS[format_name](written(format_name, dist, table))
    read.validate(full=True)
    assert read.column_names == list(dist.columns)
    assert repr(read.to_pylist()) == repr(rows)


@sizes
def test_readers_that_share_no_code_with_pyarrow_agree(n, tmp_path):
    dist, table, rows = mixed_table(n)
    path = tmp_path / "table.parquet"
    path.write_bytes(written("parquet", dist, table, rows=5))
    assert repr(pl.read_parquet(path).to_dicts()) == repr(rows)
    assert repr(pl.read_ipc(written("feather", dist, table)).to_dicts()) == repr(rows)
    assert duckdb.read_parquet(str(path)).fetchall() == [tuple(row.values()) for row in rows]


@pytest.mark.parametrize("count", [1, 255, 256, 257, 70_000])
def test_parquet_holds_any_number_of_labels(count):
    dist = Declared(dtype=np.int64, labels=tuple(f"label {j}" for j in range(count)))
    indices = np.append(np.random.default_rng(1).integers(count, size=1000), count - 1)
    data, expected = written("parquet", dist, indices, rows=603), [f"label {j}" for j in indices]
    assert READERS["parquet"](data) == pl.read_parquet(data)["value"].to_list() == expected


@sizes
def test_npy_is_a_structured_array(n):
    dist, table, rows = mixed_table(n, without=["events"])
    read = np.load(io.BytesIO(written("npy", dist, table)))
    assert (read.shape, read.dtype.names) == ((n,), tuple(dist.columns))
    for name in dist.columns:
        assert repr(read[name].tolist()) == repr([row[name] for row in rows])


def test_npy_holds_thousands_of_columns():
    names = [f"column_{j}" for j in range(4000)]
    dist = Declared(columns=dict.fromkeys(names, Declared()))
    data = written("npy", dist, Table({name: np.full(2, j / 2) for j, name in enumerate(names)}))
    assert np.load(io.BytesIO(data), max_header_size=10**6)["column_3999"][1] == 1999.5


def test_npy_names_the_column_that_it_cannot_hold():
    with pytest.raises(InvalidRequestError, match="'events'"):
        ENCODERS["npy"](mixed_table(1)[0], 1)


@sizes
def test_csv_spreads_vectors_out_and_keeps_text_as_text(n):
    def text(label):
        return "'" + label if label.startswith("=") else label

    dist, table, rows = mixed_table(n)
    heading, *read = csv.reader(io.StringIO(written("csv", dist, table).decode(), newline=""))
    assert " ".join(heading) == (
        "id σ² plan events counts_0 counts_1 counts_2 states_0 states_1 "
        "matrix_0_0 matrix_0_1 matrix_0_2 matrix_1_0 matrix_1_1 matrix_1_2 constant"
    )
    for cells, row in zip(read, rows, strict=True):
        assert [cells[2], *cells[7:9]] == list(map(text, [row["plan"], *row["states"]]))
        numbers = [row["id"], row["σ²"], row["events"], *row["counts"]]
        numbers += [*row["matrix"][0], *row["matrix"][1], 2.0]
        assert repr(list(map(json.loads, cells[:2] + cells[3:7] + cells[9:]))) == repr(numbers)


@pytest.mark.parametrize(
    ("shapes", "clashes"),
    [
        ({"x": (2,), "x_1": ()}, True),
        ({"x": (2, 2), "x_1": (3,)}, True),
        ({"x": (2, 2), "x_1_0": ()}, True),
        ({"x": (2,), "x_2": (), "x_01": (), "x_0": (2,)}, False),
        ({"x": (), "x_0": ()}, False),
    ],
)
def test_csv_never_repeats_a_heading(shapes, clashes):
    dist = Declared(columns={name: Declared(shape=shape) for name, shape in shapes.items()})
    if clashes:
        with pytest.raises(InvalidRequestError, match="same heading"):
            ENCODERS["csv"](dist, 1)
    else:
        headings = ENCODERS["csv"](dist, 1).head().split(b",")
        assert len(set(headings)) == len(headings) == dist.width


@pytest.mark.parametrize("shape", [(3, 3), (1, 1), (2, 1), (1, 2)])
def test_matrices_are_nested_lists(shape):
    dist, values = Declared(shape=shape), np.random.default_rng(1).normal(size=(50, *shape))
    assert json.loads(b"[" + item_writer(dist)(values) + b"]") == values.tolist()
    for name in READERS.keys() - {"csv"}:
        assert READERS[name](written(name, dist, values)) == values.tolist()
    flat = np.loadtxt(io.BytesIO(written("csv", dist, values)), delimiter=",", skiprows=1)
    assert np.array_equal(flat.reshape(values.shape), values)
