"""From variates to the bytes of a download, one format a file."""

from app.files.writing.arrow import ArrowEncoder
from app.files.writing.base import Encoder, Piece
from app.files.writing.csv import CsvEncoder
from app.files.writing.feather import FeatherEncoder
from app.files.writing.ndjson import NdjsonEncoder
from app.files.writing.npy import NpyEncoder
from app.files.writing.parquet import ParquetEncoder

__all__ = ["ENCODERS", "Encoder", "Piece"]

ENCODERS: dict[str, type[Encoder]] = {
    encoder.name: encoder
    for encoder in (
        NdjsonEncoder,
        CsvEncoder,
        NpyEncoder,
        ArrowEncoder,
        ParquetEncoder,
        FeatherEncoder,
    )
}
