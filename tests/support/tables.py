"""Tables with a column of every kind, made by hand to test the formats alone."""

from types import SimpleNamespace

import numpy as np

from app.engine.core.arrays import Ragged, Table, rows_of
from app.engine.core.distribution import Distribution
from app.files.writing import ENCODERS
from app.files.writing.sample_file import SampleFile

LABELS = ("=1+1", 'say "a"', "a,b", "two\nlines", "é☃\u2028", "", "x" * 70)


class Declared(Distribution):
    def __init__(self, **declared):
        vars(self).update(declared)

    def default_method(self):
        return "none"


def mixed_table(n, *, without=()):
    """The distribution, `n` rows of it, and those rows as plain Python."""
    random = np.random.default_rng(n)
    lengths = random.poisson(1.5, n)
    text = {"dtype": np.int64, "labels": LABELS}
    columns = {
        "id": (Declared(dtype=np.int64), 2**62 - np.arange(n)),
        "σ²": (Declared(), random.normal(size=n)),
        "plan": (Declared(**text), random.integers(len(LABELS), size=n)),
        "events": (Declared(ragged=True), Ragged(random.random(lengths.sum()), lengths)),
        "counts": (Declared(dtype=np.int64, shape=(3,)), random.integers(-9, 9, (3, n)).T),
        "states": (Declared(shape=(2,), **text), random.integers(len(LABELS), size=(n, 2))),
        "matrix": (Declared(shape=(2, 3)), random.normal(size=(n, 2, 3))),
        "constant": (Declared(), np.broadcast_to(2.0, n)),
    }
    columns = {name: pair for name, pair in columns.items() if name not in without}
    plain = [_plain(*pair) for pair in columns.values()]
    return (
        Declared(columns={name: pair[0] for name, pair in columns.items()}),
        Table({name: pair[1] for name, pair in columns.items()}),
        [dict(zip(columns, row, strict=True)) for row in zip(*plain, strict=True)],
    )


def _plain(column, values):
    if column.ragged:
        return [row.tolist() for row in values.rows()]
    return (np.array(LABELS, dtype=object)[values] if column.labels else values).tolist()


def written(format_name, dist, values, *, rows=40, chunk_rows=17, wanted=None):
    """The file of these values, or the wanted bytes of it, with so many rows to a group."""
    draw = SimpleNamespace(
        n=len(values),
        offset=0,
        source=SimpleNamespace(seekable=True),
        chunk_size=lambda _: min(chunk_rows, rows),
        variates_holding=lambda _: rows,
    )
    file = SampleFile(ENCODERS[format_name](dist, len(values)), draw)
    file.wanted = wanted
    pieces = [
        file.piece(chunk, rows_of(values, chunk.start, chunk.stop)) for chunk in file.chunks()
    ]
    return b"".join([file.head(), *pieces, *file.tail()])
