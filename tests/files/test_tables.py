"""Tables and matrices, read back from every format."""

import csv
import io
import json

import numpy as np
import pyarrow as pa
import pytest

from app.engine.core.arrays import Table, rows_of
from app.engine.core.errors import InvalidRequestError
from app.files.writing import ENCODERS
from app.files.writing.text import item_writer
from tests.support.downloads import READERS
from tests.support.tables import Declared, mixed_table

sizes = pytest.mark.parametrize("n", [0, 1, 103])


def written(format_name, dist, values, rows=40):
    n = len(values)
    encoder = ENCODERS[format_name](dist, n)
    chunks = [
        encoder.encode(rows_of(values, at, min(at + rows, n)), at) for at in range(0, n, rows)
    ]
    return b"".join([encoder.head(), *chunks, encoder.tail()])


@sizes
def test_a_row_is_a_json_object(n):
    dist, table, rows = mixed_table(n)
    # As text, since 2 == 2.0.
    lines = written("ndjson", dist, table).decode().splitlines()
    assert repr(list(map(json.loads, lines))) == repr(rows)
    assert repr(json.loads(b"[" + item_writer(dist)(table) + b"]")) == repr(rows)


@sizes
def test_arrow_has_a_column_each(n):
    dist, table, rows = mixed_table(n)
    read = pa.ipc.open_stream(written("arrow", dist, table)).read_all()
    read.validate(full=True)
    assert read.column_names == list(dist.columns)
    assert repr(read.to_pylist()) == repr(rows)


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
