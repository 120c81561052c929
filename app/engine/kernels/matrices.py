"""Random matrices from their normals and gammas. Sums run in one fixed order, with no BLAS."""

import math

from app.engine.core.arrays import Doubles
from app.engine.kernels.compiler import inline, kernel, linked
from app.engine.kernels.intrinsics import word

# Short of infinity, so that its product with 0 is still 0.
_HUGE = 1e300


@inline
def _add_row(
    target: Doubles, row: int, weight: float, source: Doubles, other: int, start: int
) -> None:
    """target[row, start:] += weight * source[other, start:]. Unsigned indices let it vectorise."""
    for step in range(target.shape[1] - start):
        column = word(start + step)
        target[word(row), column] += weight * source[word(other), column]


@inline
def _add_four_rows(
    target: Doubles, row: int, weights: Doubles, source: Doubles, other: int, start: int
) -> None:
    """The same for four rows of `source`, which saves three passes over `target`."""
    a, b, c, d = weights[0], weights[1], weights[2], weights[3]
    for step in range(target.shape[1] - start):
        at = word(start + step)
        first = a * source[word(other), at] + b * source[word(other + 1), at]
        second = c * source[word(other + 2), at] + d * source[word(other + 3), at]
        target[word(row), at] += first + second


@linked("void(f8[:, ::1], i8, f8[::1], f8[:, ::1], i8, i8, i8, b1)")
def _add_rows(
    target: Doubles,
    row: int,
    weights: Doubles,
    source: Doubles,
    first: int,
    stop: int,
    start: int,
    is_upper: bool,
) -> None:
    """Add rows `first` to `stop` of `source`, each times its own one of `weights`."""
    fours = first + ((stop - first) & ~3)
    for other in range(first, fours, 4):
        begin = max(start, other) if is_upper else start
        _add_four_rows(target, row, weights[other:], source, other, begin)
    for other in range(fours, stop):
        begin = max(start, other) if is_upper else start
        _add_row(target, row, weights[other], source, other, begin)


@kernel("void(f8[:, ::1], f8[:, ::1], f8[:, ::1], b1, b1, f8[:, ::1], f8[:, :, ::1])")
def bartlett_products(
    normals: Doubles,
    pivots: Doubles,
    root: Doubles,
    is_upper: bool,
    inverts: bool,
    work: Doubles,
    out: Doubles,
) -> None:
    """MᵀM, where M is T times `root`, or with `inverts` the inverse of T times `root`.

    T is upper triangular, with `pivots` on its diagonal and `normals` above. `is_upper` says that
    `root` is too. `work` has one row more than a matrix.
    """
    dim = len(root)
    weights = work[dim]
    for lane in range(len(out)):
        taken, matrix = 0, out[lane]
        for k in range(dim - 1, -1, -1):
            pivot = pivots[lane, k]
            for j in range(dim):
                work[k, j] = root[k, j] if inverts else pivot * root[k, j]
            for i in range(k + 1, dim):
                weights[i] = -normals[lane, taken] if inverts else normals[lane, taken]
                taken += 1
            _add_rows(work, k, weights, work if inverts else root, k + 1, dim, 0, is_upper)
            if inverts:
                for j in range(dim):
                    work[k, j] = min(max(work[k, j] / max(pivot, 1 / _HUGE), -_HUGE), _HUGE)
        for i in range(dim):
            rows = i + 1 if is_upper else dim
            for k in range(rows):
                weights[k] = work[k, i]
            for j in range(dim):
                matrix[i, j] = matrix[j, i] if j < i else 0.0
            _add_rows(matrix, i, weights, work, 0, rows, i, False)


@kernel("void(f8[::1], f8[:, :, ::1])")
def to_correlations(scales: Doubles, out: Doubles) -> None:
    """In place. `scales` is room for one row."""
    for matrix in out:
        for i in range(len(scales)):
            scales[i] = 1.0 / math.sqrt(max(matrix[i, i], 1 / _HUGE))
        for i in range(len(scales)):
            for j in range(len(scales)):
                matrix[i, j] = min(max(matrix[i, j] * (scales[i] * scales[j]), -1.0), 1.0)
            matrix[i, i] = 1.0


@kernel("void(f8[:, ::1], f8[:, ::1], f8[:, :, ::1])")
def reflection_products(normals: Doubles, work: Doubles, out: Doubles) -> None:
    """Products of Householder reflections in 1, 2, ... dimensions, each from so many normals.

    `out` holds zeros, and `work` is room for two rows.
    """
    dim, mirror = out.shape[1], work[1]
    for lane in range(len(out)):
        taken, matrix = 0, out[lane]
        for k in range(dim - 1, -1, -1):
            square = 0.0
            for i in range(k, dim):
                mirror[i], work[0, i] = normals[lane, taken], 0.0
                square += mirror[i] * mirror[i]
                taken += 1
            if square == 0.0:
                mirror[k] = square = 1.0
            length = math.copysign(math.sqrt(square), mirror[k])
            mirror[k] += length
            # The sign makes this column point along the normals. Without it the matrix is biased.
            matrix[k, k] = -math.copysign(1.0, length)
            if k == dim - 1:
                matrix[k, k] *= -1.0
                continue
            _add_rows(work, 0, mirror, matrix, k, dim, k, False)
            scale = -1.0 / (length * mirror[k])
            for i in range(k, dim):
                _add_row(matrix, i, scale * mirror[i], work, 0, k)
