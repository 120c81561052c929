"""A model of a whole table: each column's own distribution, joined by their rank correlations."""

import keyword
import math
import re
import unicodedata
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

import numpy as np
from scipy import stats

from app.engine.catalogue.spec import DistributionSpec
from app.engine.core.arrays import Array, Doubles
from app.engine.core.budget import checkpoint, limits
from app.engine.core.errors import InvalidRequestError, LimitError
from app.engine.core.names import quoted
from app.engine.requests.plan import Planner
from app.files.reading.cells import Column
from app.fitting.observations import Observations
from app.fitting.recording import rounding_of
from app.fitting.report import FittedColumn
from app.fitting.resampling import Bootstrap
from app.fitting.variable import GOOD_FIT, Variable

MOST_COLUMNS = 60
_MOST_LABELS = 10_000
# Numbers with this few different values are codes or ratings, unless a family of counts fits.
_FEW_VALUES = 12
_LEAST_FOR_A_FAMILY = 20
_ROWS_FOR_A_FAMILY = 20_000
_ROWS_FOR_RANKS = 200_000
_BINS = (8, 200)
# A value with this share of a column keeps it exactly.
_ATOM = 0.05
_WEAKENINGS = (1, 0.99, 0.97, 0.94, 0.9, 0.8, 0.6, 0.3, 0)
_RESERVED = {"row", "given", "rank_correlation", "pi", "e", "inf", "nan", "true", "false", "null"}


@dataclass
class _Part:
    """One column's lines. `drawn` names the column that correlations apply to."""

    report: FittedColumn
    lines: list[str]
    drawn: str | None = None
    # A number for each row that orders them as the column does; NaN where it has no value.
    order: Doubles | None = None
    constants: dict[str, Any] = field(default_factory=dict)


@dataclass
class TableModel:
    request: dict[str, Any]
    columns: list[FittedColumn]
    warnings: list[str]


def table_model(columns: list[Column], bootstrap: Bootstrap) -> TableModel:
    warnings = [
        f"{quoted(x.name)} has no values, and was left out."
        for x in columns
        if x.name and not x.present.any()
    ]
    columns = [column for column in columns if column.present.any()]
    if len(columns) > MOST_COLUMNS:
        raise LimitError(f"A model is learnt from at most {MOST_COLUMNS} columns. Send fewer.")
    if not columns or len(columns[0].values) < 3:
        raise InvalidRequestError("A table needs at least 3 rows to learn from. Send more.")
    named = dict(zip(_names(columns), columns, strict=True))
    parts = {
        name: _numbers(name, column, bootstrap)
        for name, column in named.items()
        if column.labels is None
    }
    orders = [_centred_ranks(part.order) for part in parts.values() if part.order is not None]
    for name, column in named.items():
        if column.labels is not None:
            parts[name] = _labels(name, column, orders, warnings)
        if missing := int(np.count_nonzero(~column.present)):
            warnings.append(
                f"{quoted(column.name)} has {missing:,} missing values. The model has none."
            )
    ordered = [parts[name] for name in named]
    request = _request(ordered, warnings)
    return TableModel(request, [part.report for part in ordered], warnings)


def _names(columns: list[Column]) -> list[str]:
    """Names that a model can hold, as near to the file's as they can be."""
    names: list[str] = []
    for place, column in enumerate(columns, 1):
        words = re.findall(r"[^\W_π]+", unicodedata.normalize("NFKC", column.name))
        name = "_".join(words)[:60] or f"column_{place}"
        if not name[0].isalpha():
            name = f"column_{name}"
        if name.lower() in _RESERVED or keyword.iskeyword(name):
            name += "_"
        stem, count = name, 1
        while name in names:
            count += 1
            name = f"{stem}_{count}"
        names.append(name)
    return names


def _report(name: str, column: Column, kind: Any) -> FittedColumn:
    n = int(column.present.sum())
    return FittedColumn(
        column=column.name, name=name, kind=kind, distribution=None, p_value=None, n=n
    )


def _plain(values: Array) -> list[Any]:
    """Whole numbers stay whole."""
    are_whole = np.all(values == np.floor(values)) and np.abs(values).max() < 2**53
    return list((values.astype(np.int64) if are_whole else values).tolist())


def _numbers(name: str, column: Column, bootstrap: Bootstrap) -> _Part:
    values = column.values[column.present].astype(np.float64)
    distinct, counts = np.unique(values, return_counts=True)
    first = _plain(values[:1])[0]
    if len(distinct) == 1:
        return _Part(_report(name, column, "constant"), [f"{name} = {first!r}"])
    if len(values) > 4 and isinstance(first, int) and np.all(np.diff(values) == 1):
        return _Part(_report(name, column, "row_number"), [f"{name} = row + {first}"])
    part = _Part(_report(name, column, "empirical"), [], name)
    part.order = np.where(column.present, column.values, np.nan)
    seen = Observations(values, values)
    is_few = len(distinct) <= _FEW_VALUES and len(distinct) < len(values) / 2
    call = None if is_few and not seen.are_whole else _family_call(seen, bootstrap, part, is_few)
    needs_rounding = seen.are_whole and np.abs(values).max() < 2**53
    if call is not None:
        text, are_counts = call
        _draw(part, text, "round({})" if needs_rounding and not are_counts else None)
    elif is_few:
        part.report.kind = "categorical"
        part.lines = [f"{name} ~ categorical({counts.tolist()}, values={_plain(distinct)})"]
    else:
        _smoothed(part, seen, distinct, counts)
    return part


def _family_call(
    seen: Observations, bootstrap: Bootstrap, part: _Part, only_counts: bool
) -> tuple[str, bool] | None:
    """The best family, if it fits well and keeps to the data's side of zero."""
    if len(seen) < _LEAST_FOR_A_FAMILY:
        return None
    if len(seen) > _ROWS_FOR_A_FAMILY:
        random = np.random.default_rng(bootstrap.seed)
        seen = seen.only(random.choice(len(seen), _ROWS_FOR_A_FAMILY, replace=False))
        if seen.points[0] == seen.points[-1]:
            return None
    variable = Variable(seen, [], bootstrap)
    fits = [fit for fit in variable.ranked() if fit.family.counts or not only_counts]
    if seen.are_whole and len(np.unique(seen.points)) < len(seen) / 2:
        # Once rounded, a uniform would give its two ends half their share.
        fits = [fit for fit in fits if fit.family.name != "uniform"]
    for fit in fits[:2]:
        dist: Any = fit.plan.dist
        turns_negative = seen.points[0] >= 0 and dist.cdf(np.array([-1e-300]))[0] > 1e-6
        p_value = None if turns_negative and not fit.family.counts else variable.test(fit)[1]
        if p_value is not None and p_value > GOOD_FIT:
            part.report.kind, part.report.p_value = "family", p_value
            part.report.distribution = fit.family.name
            return fit.call, fit.family.counts
    return None


def _draw(part: _Part, call: str, formula: str | None) -> None:
    """`formula` turns the drawn value, which stands at its braces, into the column's."""
    name = part.report.name
    part.drawn = name if formula is None else f"_{name}"
    part.lines = [f"{part.drawn} ~ {call}"]
    if formula is not None:
        part.lines.append(f"{name} = {formula.format(part.drawn)}")


def _smoothed(part: _Part, seen: Observations, distinct: Doubles, counts: Array) -> None:
    """A histogram with bins of about equal counts, and ever finer ones towards the ends.

    Unlike a kernel estimate it keeps to the data's range, and does not widen their spread.
    """
    zeros = int(counts[0]) if distinct[0] == 0 and counts[0] > _ATOM * len(seen) else 0
    if zeros and len(distinct) > 2:
        distinct, counts = distinct[1:], counts[1:]
    else:
        zeros = 0
    total, levels = int(counts.sum()), np.cumsum(counts)
    bins = int(np.clip(2 * math.sqrt(total), *_BINS))
    ends = 2.0 ** np.arange(1, math.log2(total / bins))
    ranks = np.concatenate([np.linspace(0, total, bins + 1)[1:-1], ends, total - ends])
    atoms = np.flatnonzero((counts > _ATOM * total) & (counts > 2))
    # A cut at k lies between the distinct values k and k + 1.
    cuts = np.unique(np.concatenate([np.searchsorted(levels, ranks), atoms, atoms - 1]))
    cuts = cuts[(cuts >= 0) & (cuts < len(distinct) - 1)]
    inner = distinct[cuts] / 2 + distinct[cuts + 1] / 2
    weights = np.diff([0, *levels[cuts], total])
    edges, formula = np.concatenate([distinct[:1], inner, distinct[-1:]]), None
    if seen.are_whole or len(atoms):
        edges, formula = _on_a_grid(seen, distinct, cuts, atoms)
    edges, first = np.unique(edges, return_index=True)
    weights = np.add.reduceat(np.append(weights, 0), first)
    weights[-2] += weights[-1]
    name = part.report.name
    part.constants = {f"_{name}_edges": edges.tolist(), f"_{name}_counts": weights[:-1].tolist()}
    call = "histogram(edges={}, weights={})".format(*part.constants)
    _draw(part, f"hurdle(of={call}, p={zeros / len(seen)!r})" if zeros else call, formula)


def _on_a_grid(
    seen: Observations, distinct: Doubles, cuts: Array, atoms: Array
) -> tuple[Doubles, str]:
    """Edges at the borders of the data's rounding, and the formula that rounds so again."""
    rounding = rounding_of(seen)
    finest = 10.0 ** math.floor(math.log10(np.abs(distinct).max()) - 11)
    step = (rounding and rounding.step) or (1.0 if seen.are_whole else finest)
    cells = np.rint(distinct / step)
    inner = np.floor(cells[cuts] / 2 + cells[cuts + 1] / 2) + 0.5
    inner = np.where(np.isin(cuts + 1, atoms), cells[cuts + 1] - 0.5, inner)
    inner = np.where(np.isin(cuts, atoms), cells[cuts] + 0.5, inner)
    edges = np.concatenate([cells[:1] - 0.5, inner, cells[-1:] + 0.5]) * step
    if step == 1:
        return edges, "round({})"
    if step > 1:
        return edges, f"round({{}} / {step:.15g}) * {step:.15g}"
    return edges, f"round({{}} * {1 / step:.15g}) / {1 / step:.15g}"


def _labels(name: str, column: Column, orders: list[Doubles], warnings: list[str]) -> _Part:
    """The labels go in the order that best follows the numeric columns, so that a rank correlation
    can keep some of how they go together.
    """
    assert column.labels is not None
    codes, inverse, counts = np.unique(
        column.values[column.present], return_inverse=True, return_counts=True
    )
    kept = np.argsort(-counts, kind="stable")[:_MOST_LABELS]
    if len(kept) < len(codes):
        warnings.append(
            f"Only the {_MOST_LABELS:,} commonest labels of {quoted(column.name)} were kept."
        )
    part = _Part(_report(name, column, "categorical"), [])
    if 1 < len(codes) <= min(len(inverse) / 5, _MOST_LABELS):
        if orders:
            sums = np.array([np.bincount(inverse, ranks[column.present]) for ranks in orders])
            axis = np.linalg.svd(sums / np.sqrt(counts), full_matrices=False)[0][:, 0]
            axis *= np.sign(axis[np.abs(axis).argmax()])
            kept = np.argsort(axis @ sums / counts, kind="stable")
        part.drawn, part.order = name, np.full(len(column.values), np.nan)
        part.order[column.present] = np.argsort(kept)[inverse]
    elif len(codes) > 1:
        warnings.append(
            f"{quoted(column.name)} has {len(codes):,} different labels. The model repeats them as "
            "they are in the file, and apart from the other columns."
        )
    labels = [column.labels[code] for code in codes[kept]]
    part.constants = {f"_{name}_counts": counts[kept].tolist(), f"_{name}_labels": labels}
    part.lines = ["{} ~ categorical({}, values={})".format(name, *part.constants)]
    return part


def _centred_ranks(order: Doubles) -> Doubles:
    """From -1/2 to 1/2, with 0 for a row that has no value."""
    checkpoint()
    present, ranks = ~np.isnan(order), np.zeros(len(order))
    ranks[present] = (stats.rankdata(order[present]) - 0.5) / present.sum() - 0.5
    return ranks


def _rank_correlations(parts: list[_Part]) -> dict[tuple[str, str], float]:
    """Spearman's, each from the rows that have both values."""
    drawn = {p.drawn: p.order for p in parts if p.drawn and p.order is not None}
    if len(drawn) < 2:
        return {}
    rows = len(next(iter(drawn.values())))
    some = np.random.default_rng(0).permutation(rows)[:_ROWS_FOR_RANKS]
    ranks = np.array([_centred_ranks(order[some]) for order in drawn.values()])
    present = np.array([~np.isnan(order[some]) for order in drawn.values()], np.float64)
    counts = present @ present.T
    means, squares = ranks @ present.T / counts, (ranks * ranks) @ present.T / counts
    variances = squares - means * means
    matrix = (ranks @ ranks.T / counts - means * means.T) / np.sqrt(variances * variances.T)
    matrix = np.clip(np.where((counts > 3) & np.isfinite(matrix), matrix, 0), -1, 1)
    return {(a, b): float(matrix[i, j]) for (i, a), (j, b) in combinations(enumerate(drawn), 2)}


def _request(parts: list[_Part], warnings: list[str]) -> dict[str, Any]:
    """Correlations with ties or missing values may not fit one copula, and are then weakened.

    Those of categories give way first, since a copula is the poorer model of them.
    """
    lines = [line for part in parts for line in part.lines]
    constants = {name: value for part in parts for name, value in part.constants.items()}
    categories = {part.drawn for part in parts if part.report.kind == "categorical"}
    correlations, planner = _rank_correlations(parts), Planner(limits(), 0)

    def request(of_numbers: float, of_categories: float) -> dict[str, Any]:
        stated = [
            f"rank_correlation({a}, {b}) = {weakened!r}"
            for (a, b), value in correlations.items()
            if (
                weakened := round(value * (of_categories if {a, b} & categories else of_numbers), 4)
            )
        ]
        params = {"lines": lines + stated} | ({"constants": constants} if constants else {})
        return {"distribution": "model", "params": params}

    def works(*factors: float) -> bool:
        try:
            planner.plan(DistributionSpec(**request(*factors)))
        except InvalidRequestError:
            if not any(factors):
                raise
            return False
        return True

    if works(1, 1):
        return request(1, 1)
    of_numbers = next(factor for factor in _WEAKENINGS if works(factor, 0))
    of_categories = next(factor for factor in _WEAKENINGS if works(of_numbers, factor))
    for factor, which in ((of_numbers, "between numbers"), (of_categories, "of categories")):
        if factor < 1:
            warnings.append(
                f"The rank correlations {which} were multiplied by {factor:g}, since a Gaussian "
                "copula can't have them all as they are."
            )
    return request(of_numbers, of_categories)
