"""Forms, archives, workbooks, Parquet, Arrow, npy and pandas's JSON, told by their content."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from app.engine.core.errors import VariateError
from app.files.reading.options import Bounds
from tests.support.client import problem
from tests.support.files import read

VALUES = np.random.default_rng(5).normal(size=30).round(6).tolist()
SERIES = pd.Series(VALUES, name="x")
FRAME = pd.DataFrame({"site": list("abc") * 10, "x": VALUES})
CSV = FRAME.to_csv(index=False).encode()


def written(write, *arguments, **options):
    file = io.BytesIO()
    write(file, *arguments, **options)
    return file.getvalue()


def zipped(**files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


def tarred(data):
    content, entry = io.BytesIO(), tarfile.TarInfo("a.csv")
    entry.size = len(data)
    with tarfile.open(fileobj=content, mode="w:gz") as archive:
        archive.addfile(entry, io.BytesIO(data))
    return content.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return written(book.save)


REPORT = [[None, "Loads in May"], [], [None, "site", "x"], *([None, "a", x] for x in VALUES)]
FILES = {
    "gzip": gzip.compress(CSV),
    "bzip2": bz2.compress(CSV),
    "xz": lzma.compress(CSV),
    "zstd": pa.compress(CSV, "zstd", asbytes=True),
    "zip": zipped(**{"a.csv": CSV, "__MACOSX/._a.csv": b"\0"}),
    "tar": tarred(CSV),
    "excel": written(FRAME.to_excel),
    "excel report": workbook(Notes=[["Read me"]], Data=[*REPORT, [None, "Total", sum(VALUES)]]),
    "parquet": written(FRAME.set_index(FRAME.index * 1.5).to_parquet),
    "parquet of polars": written(pl.from_pandas(FRAME).write_parquet),
    "feather": written(FRAME.astype({"site": "category"}).to_feather),
    "arrow of polars": written(pl.from_pandas(FRAME).write_ipc_stream),
    "npy": written(np.save, VALUES),
    "npy column": written(np.save, np.array(VALUES, ">f8")[:, None]),
    "npy records": written(np.save, np.array([("a", x) for x in VALUES], "U1,f8")),
    "npz": written(np.savez_compressed, x=VALUES),
    "json series by label": SERIES.set_axis([f"k{at}" for at in range(30)]).to_json(),
    "json by date": FRAME.set_index(pd.date_range("2024", periods=30)).to_json(date_format="iso"),
    **{f"series {x}": SERIES.to_json(orient=x) for x in ("index", "split", "records", "table")},
    **{
        f"frame {x}": FRAME.to_json(orient=x)
        for x in ("columns", "index", "split", "records", "table", "values")
    },
}


@pytest.mark.parametrize("form", FILES)
def test_each_format_gives_the_values(form):
    assert read(FILES[form]).values.tolist() == VALUES


@pytest.mark.parametrize("form", ["excel", "parquet", "feather", "frame split", "frame index"])
def test_columns_are_found_by_name(form):
    sites = read(FILES[form], 'categorical(weights=[1,1,1], values=["a","b","c"])', column="Site")
    assert sites.values.tolist() == [0, 1, 2] * 10


def test_an_old_workbook():
    # Written by xlwt: a column of dates, and one of these three loads.
    data = read((Path(__file__).parent / "old_workbook.xls").read_bytes())
    assert (data.values.tolist(), data.facts.sheet) == ([1.5, 2.25, 3], "Loads")


def test_sheets_and_archives_are_chosen_from():
    book = workbook(May=[["x"], [1], [2]], June=[["x"], [3], [4]])
    assert "sheet=" in read(book).notes[0]
    assert read(book, sheet="june").values.tolist() == [3, 4]
    arrays = written(np.savez, a=[1, 2], b=[3, 4])
    assert read(arrays, sheet="b").values.tolist() == [3, 4]
    with pytest.raises(VariateError, match="sheet="):
        read(arrays)


def test_a_matrix_has_columns_in_either_order():
    for order in "CF":
        matrix = np.array([[1.5, 2], [3.5, 9], [5.5, 4]], order=order)
        assert read(written(np.save, matrix), column="2").values.tolist() == [2, 9, 4]


def test_nulls_are_counted_and_integers_stay_exact():
    content = written(lambda file: pq.write_table(pa.table({"k": [2**62 + 1, None, 3]}), file))
    data = read(content, "poisson(3)")
    assert (data.values.tolist(), data.facts.skipped_cells) == ([2**62 + 1, 3], 1)


def test_a_forms_file_is_read_and_its_options_are_not_lost(client):
    route = "/diagnostics/data?distribution=normal"
    reply = client.post(route, files={"file": ("a.gz", FILES["gzip"])}, data={"by": "me"}).json()
    assert (reply["n"], reply["file"]["packaging"]) == (30, ["multipart", "gzip"])
    misplaced = client.post(route, files={"file": CSV}, data={"column": "x"})
    assert "query" in problem(misplaced, 422)["detail"]
    assert "2 files" in problem(client.post(route, files={"a": CSV, "b": CSV}), 422)["detail"]


MANY = pa.table({"x": np.zeros(200_000)})
LONG_LABEL = pa.DictionaryArray.from_arrays(np.zeros(900, np.int8), ["1" * 9000])


@pytest.mark.parametrize(
    ("body", "kind"),
    [
        (gzip.compress(b"1\n" * 10**6), "body-too-large"),
        (zipped(a=b"1\n" * 10**6), "body-too-large"),
        (zipped(**{"[Content_Types].xml": b" " * 2 * 10**6}), "body-too-large"),
        (written(MANY.to_pandas().to_feather), "body-too-large"),
        (written(lambda file: pq.write_table(pa.table({"x": LONG_LABEL}), file)), "body-too-large"),
        (written(lambda file: pq.write_table(MANY, file)), "limit-exceeded"),
        (written(np.save, np.zeros(2000)), "limit-exceeded"),
        (b"1.5\n" * 5000, "limit-exceeded"),
        ((b"1.5," * 200 + b"\n") * 3, "limit-exceeded"),
        (workbook(Wide=[[1] * 200] * 3), "limit-exceeded"),
        (written(np.save, np.array([1, "a"], object)), "unreadable-body"),
    ],
    ids=range(11),
)
def test_sizes_are_bounded(body, kind):
    with pytest.raises(VariateError) as refusal:
        read(body, bounds=Bounds(numbers=1000, unpacked_bytes=10**6, columns=100))
    assert refusal.value.kind == kind


@pytest.mark.parametrize("form", [name for name, body in FILES.items() if isinstance(body, bytes)])
def test_damage_gives_a_refusal_or_finite_values(form):
    body, random = FILES[form], np.random.default_rng(6)
    with pytest.raises(VariateError):
        read(body[: len(body) // 2])
    for place in random.integers(8, len(body), 12):
        with suppress(VariateError):
            assert np.isfinite(read(body[:place] + b"\xfe" + body[place + 1 :]).values).all()
