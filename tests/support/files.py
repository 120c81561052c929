"""Reading a file as the routes do."""

from app.files.reading.options import Bounds, Hints
from app.files.reading.reader import read_column
from app.files.reading.unpacking import unpack
from tests.support.engine import plan


def lines(*rows):
    return "\n".join(rows) + "\n"


def read(body, dist="normal", bounds=None, **hints):
    body, bounds = body.encode() if isinstance(body, str) else body, bounds or Bounds()
    file = unpack(body, hints.get("sheet"), bounds)
    return read_column(file, plan(dist).dist, Hints(**hints), bounds)
