"""The tests of random matrices, through numbers whose distributions are known exactly."""

import itertools
import math

import numpy as np

from app.diagnostics.univariate import Examined, Examiner, examine_numbers
from app.engine.catalogue.resolve import Resolved, named_distribution
from app.engine.core.arrays import Doubles, Flags
from app.engine.core.distribution import Univariate
from app.engine.distributions.multivariate.lkj import Lkj
from app.engine.distributions.multivariate.ortho_group import OrthoGroup
from app.engine.distributions.multivariate.sphere import Sphere
from app.engine.distributions.multivariate.wishart import Wishart, WishartParams

_ROUNDING = 1e-9
# A difference of entries that is expected to be under this share of them is mostly rounding.
_LEAST_SHARE = 1e-6
# With fewer degrees of freedom, a matrix is too often singular to a double's precision.
_LEAST_DEGREES = 1.5
_PARTS = 12


def examine_matrices(values: Doubles, judge: Resolved, examiner: Examiner) -> Examined | None:
    dist, dim = judge.dist, values.shape[1]
    rows = sorted({0, min(1, dim - 1), dim // 2, dim - 1})
    if len(rows) < dim:
        listed = ", ".join(map(str, rows))
        examiner.findings.note(f"Of the {dim:,} rows, those tested one by one are {listed}.")
    if isinstance(dist, OrthoGroup):
        return _examine_orthogonal(values, rows, examiner)
    if not isinstance(dist, Wishart):
        examiner.findings.cannot_judge("The distribution of these matrices is not known.")
        return None
    _require("symmetry", values != values.transpose(0, 2, 1), examiner)
    if isinstance(dist, Lkj):
        return _examine_correlations(values, dist.eta, rows, examiner)
    scale = np.atleast_1d(WishartParams.parse(judge.params).scale)
    return _examine_wishart(
        values, dist, scale if scale.ndim > 1 else np.diag(scale), rows, examiner
    )


def _require(name: str, faults: Flags, examiner: Examiner) -> None:
    examiner.findings.require(name, int(faults.reshape(len(faults), -1).any(axis=1).sum()))


def _examine(subject: str, numbers: Doubles, dist: Univariate, examiner: Examiner) -> Examined:
    return examine_numbers(np.ascontiguousarray(numbers), dist, examiner.about(subject, _PARTS))


def _examine_wishart(
    values: Doubles, dist: Wishart, scale: Doubles, rows: list[int], examiner: Examiner
) -> Examined | None:
    """A quadratic form is chi-squared or its reciprocal, and so is a residual variance."""
    degrees = dist.excess + (0 if dist.is_inverse else dist.dim - 1)

    def form(degrees: float, size: float) -> Univariate:
        if dist.is_inverse:
            return named_distribution("inverse_gamma", shape=degrees / 2, scale=float(size) / 2)
        return named_distribution("gamma", shape=degrees / 2, scale=2 * float(size))

    _require("support", values[:, scale.diagonal() <= 0] != 0, examiner)
    rows = [i for i in rows if scale[i, i] > 0]
    diagonal = [
        _examine(f"entry [{i}][{i}]", values[:, i, i], form(degrees, scale[i, i]), examiner)
        for i in rows
    ]
    for i, j in itertools.pairwise(rows):
        a, b = math.sqrt(scale[i, i]), math.sqrt(scale[j, j])
        r = scale[i, j] / a / b
        first, both, second = (
            values[:, i, i] / a / a,
            values[:, i, j] / a / b,
            values[:, j, j] / b / b,
        )
        for sign, name in ((1, "sum"), (-1, "difference")):
            if 1 + sign * r > _LEAST_SHARE:
                # Overflow may leave inf - inf, and rounding a little less than 0.
                forms = np.nan_to_num(first + 2 * sign * both + second, nan=np.inf).clip(0)
                subject = f"{name} of rows {i} and {j}"
                _examine(subject, forms, form(degrees, 2 + 2 * sign * r), examiner)
        left = degrees + (1 if dist.is_inverse else -1)
        if 1 - r * r > _LEAST_SHARE and min(degrees, left) >= _LEAST_DEGREES:
            residuals = (second - both * (both / first)).clip(0)
            _examine(f"row {j} given row {i}", residuals, form(left, 1 - r * r), examiner)
    return diagonal[0] if diagonal else None


def _examine_correlations(
    values: Doubles, eta: float, rows: list[int], examiner: Examiner
) -> Examined | None:
    """Every correlation is a symmetric beta, and so is every partial one."""
    dim = values.shape[1]
    _require("diagonal", values.diagonal(axis1=1, axis2=2) != 1, examiner)

    def given(others: int) -> Univariate:
        shape = eta + (dim - 2 - others) / 2
        return named_distribution("beta", a=shape, b=shape, loc=-1, scale=2)

    entries = [
        _examine(f"entry [{i}][{j}]", values[:, i, j], given(0), examiner)
        for i, j in itertools.combinations(rows, 2)
    ]
    if dim > 2 and 2 * eta + dim - 3 >= _LEAST_DEGREES:
        i, j, k = rows[0], *rows[-2:]
        a, b = values[:, i, j], values[:, i, k]
        partial = np.clip((values[:, j, k] - a * b) / np.sqrt((1 - a * a) * (1 - b * b)), -1, 1)
        _examine(f"rows {j} and {k} given row {i}", partial, given(1), examiner)
    return entries[0] if entries else None


def _examine_orthogonal(values: Doubles, rows: list[int], examiner: Examiner) -> Examined:
    """The image of any unit vector is uniform on the sphere, and half the matrices reflect."""
    dim = values.shape[1]
    products = values @ values.transpose(0, 2, 1)
    _require("orthogonality", np.abs(products - np.eye(dim)) > _ROUNDING, examiner)
    coordinate = Sphere(dim).marginal(0)
    entries = [
        _examine(f"entry [{i}][{j}]", values[:, i, j], coordinate, examiner)
        for i, j in sorted({*zip(rows, rows, strict=True), (0, dim - 1), (dim - 1, 0)})
    ]
    _examine("sum of entries", np.clip(values.sum(axis=(1, 2)) / dim, -1, 1), coordinate, examiner)
    _examine("determinant", np.linalg.slogdet(values).sign, Sphere(1).marginal(0), examiner)
    return entries[0]
