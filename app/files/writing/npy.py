"""NumPy's `.npy` format."""

import io
import math

import numpy as np
from numpy.lib import format as npy_format

from app.engine.core.arrays import Values
from app.engine.core.distribution import Distribution
from app.engine.core.errors import InvalidRequestError, LimitError
from app.files.writing.base import Encoder, Piece

_LARGEST_LABEL_TABLE = 64 * 2**20


class NpyEncoder(Encoder):
    name = "npy"
    media_type = "application/x-npy"
    numbers_in_a_chunk = 262_144

    def __init__(self, dist: Distribution, n: int) -> None:
        super().__init__(dist, n)
        if dist.ragged:
            raise InvalidRequestError(
                "A .npy file can't hold rows of unequal length. Use ndjson, csv or arrow.", "format"
            )
        self._labels = None
        if dist.labels is not None:
            texts = list(map(str, dist.labels))
            if len(texts) * max(map(len, texts)) > _LARGEST_LABEL_TABLE // 4:
                raise LimitError(
                    "A .npy file pads every label to the longest, and these are too long for "
                    "that. Use ndjson, csv or arrow.",
                    "format",
                )
            self._labels = np.array(texts)
        dtype = np.dtype(dist.dtype) if self._labels is None else self._labels.dtype
        shape = (n, *dist.shape)
        header = io.BytesIO()
        npy_format.write_array_header_1_0(
            header, {"descr": dtype.str, "fortran_order": False, "shape": shape}
        )
        self._head = header.getvalue()
        self.length = len(self._head) + math.prod(shape) * dtype.itemsize

    def head(self) -> bytes:
        return self._head

    def encode(self, values: Values, first_index: int) -> Piece:
        assert isinstance(values, np.ndarray)
        array = values if self._labels is None else self._labels[values]
        return np.ascontiguousarray(array).reshape(-1).view(np.uint8).data
