"""Look-up in a table of a discrete distribution's masses."""

from typing import Annotated

import numpy as np
from pydantic import Field

from app.engine.catalogue.registry import method
from app.engine.catalogue.sampler import Expected, Sampler
from app.engine.core.arrays import LARGEST_SAFE_INTEGER, Array, Words
from app.engine.core.budget import limits, slow_work_ahead
from app.engine.core.distribution import Discrete, MassTable
from app.engine.core.fields import Fields
from app.engine.core.memory import table_ahead
from app.engine.core.numbers import Number
from app.engine.generators.lanes import Lanes, parameter_rows
from app.engine.kernels import searches, tables
from app.engine.kernels.driver import Kernel

_LONGEST_QUICK_TABLE = 4096
_CELLS_AN_OUTCOME = 16
_FEWEST_CELLS, _MOST_CELLS = 2**11, 2**20
_NO_ROWS = parameter_rows(0.0)
_LONGEST_SEQUENTIAL_SEARCH = 100_000
# The 63 bits of a mass are 21 octal digits. A mass of exactly 1 gets a first digit of 8.
_DIGIT_BITS = 3
_DIGIT_SHIFTS = np.arange(60, -1, -_DIGIT_BITS, dtype=np.uint64)
_MOST_ENTRIES_AN_OUTCOME = len(_DIGIT_SHIFTS) * (2**_DIGIT_BITS - 1)
TABLE_RANGE = "distributions whose mass fits a table"


def too_long_for_a_table(dist: Discrete, entries_each: int = 1) -> str | None:
    most = limits().max_table_size
    if dist.table_size() * entries_each <= most:
        return None
    return f"its table would have over {most:,} entries"


def integer_masses(dist: Discrete) -> tuple[MassTable, Words]:
    """The distribution's table, and its masses as integers that sum to 2^63."""
    if dist.table_size() > _LONGEST_QUICK_TABLE:
        slow_work_ahead()
        table_ahead(dist.table_size())
    table = dist.mass_table()
    masses = np.empty(len(table.weights), np.uint64)
    tables.integer_masses(np.ascontiguousarray(table.weights), masses)
    return table, masses


def _table_sampler(kernel: Kernel, table: Words, values: Array, comparisons: float) -> Sampler:
    whole = values.dtype.kind == "i"
    first, last = values[0].item(), values[-1].item()
    # A run of integers needs no second look-up: the kernel adds the first to the index.
    is_run = whole and last - first == len(values) - 1
    table[0] = first % 2**64 if is_run else 0

    def draw(lanes: Lanes) -> Array:
        found = lanes.run(kernel, _NO_ROWS, table)
        return found if is_run else values[found]

    return Sampler(
        draw,
        Expected(comparisons=comparisons, uniforms=1),
        nanoseconds=2.0 + comparisons,
        finite=not whole or max(-first, last) <= LARGEST_SAFE_INTEGER,
    )


@method(
    "alias",
    source="Walker 1977; Vose 1991",
    cost="1 comparison",
    valid=TABLE_RANGE,
    objection=too_long_for_a_table,
    quick=True,
)
def alias(dist: Discrete) -> Sampler:
    """Pick one of equal cells, then the cell's own outcome or its alias."""
    outcomes, masses = integer_masses(dist)
    bits = max(1, (len(masses) - 1).bit_length())
    table = np.empty(tables.PREAMBLE + 2**bits, np.uint64)
    tables.build_alias(
        masses, bits, np.empty(2**bits, np.uint64), np.empty(2**bits, np.int64), table
    )
    return _table_sampler(tables.ALIAS, table, outcomes.values, 1.0)


class GuideOptions(Fields):
    size: Annotated[int, Number(minimum=1, maximum=_MOST_CELLS, whole=True)] | None = Field(
        None, description="The number of cut-points; by default about 16 an outcome."
    )


@method(
    "guide_table",
    source="Chen and Asau 1974",
    cost="at most 1 + outcomes / size comparisons",
    valid=TABLE_RANGE,
    objection=too_long_for_a_table,
    quick=True,
)
def guide_table(dist: Discrete, options: GuideOptions) -> Sampler:
    """Inversion by a sequential search that starts from a table of cut-points."""
    outcomes, masses = integer_masses(dist)
    cells = options.size or min(max(_CELLS_AN_OUTCOME * len(masses), _FEWEST_CELLS), _MOST_CELLS)
    if cells > _CELLS_AN_OUTCOME * _LONGEST_QUICK_TABLE:
        slow_work_ahead()
    return _guided(outcomes, masses, cells)


def _guided(outcomes: MassTable, masses: Words, cells: int) -> Sampler:
    table = np.empty(tables.PREAMBLE + cells + len(masses), np.uint64)
    comparisons = tables.build_guide(masses, cells, table)
    # The first cell starts at the first outcome, as in the paper, even if its mass rounds to 0.
    comparisons += int(table[tables.PREAMBLE]) / cells
    table[tables.PREAMBLE] = 0
    return _table_sampler(tables.GUIDE, table, outcomes.values, comparisons)


def _too_long_to_search(dist: Discrete) -> str | None:
    if dist.table_size() > _LONGEST_SEQUENTIAL_SEARCH:
        return f"it would search a table of over {_LONGEST_SEQUENTIAL_SEARCH:,} entries one by one"
    return too_long_for_a_table(dist)


@method(
    "sequential_search",
    source="Devroye 1986, III.2",
    cost="1 comparison for each outcome up to the one drawn",
    valid=f"distributions whose mass fits a table of {_LONGEST_SEQUENTIAL_SEARCH:,} outcomes",
    objection=_too_long_to_search,
    quick=True,
)
def sequential_search(dist: Discrete) -> Sampler:
    """Inversion by a search of the cdf from its least outcome."""
    return _guided(*integer_masses(dist), cells=1)


@method(
    "binary_search",
    source="Devroye 1986, III.2",
    cost="at most log2(outcomes) comparisons, rounded up",
    valid=TABLE_RANGE,
    objection=too_long_for_a_table,
    quick=True,
)
def binary_search(dist: Discrete) -> Sampler:
    """Inversion by halving the table of the cdf."""
    outcomes, masses = integer_masses(dist)
    table = np.zeros(tables.PREAMBLE + len(masses), np.uint64)
    ends = np.cumsum(masses, out=table[tables.PREAMBLE :])
    comparisons = searches.mean_search_steps(masses, ends)
    return _table_sampler(searches.BINARY, table, outcomes.values, comparisons)


@method(
    "marsaglia_table",
    source="Marsaglia 1963",
    cost="1 comparison for each digit's table up to the one used",
    valid=f"distributions whose mass fits a table of up to {_MOST_ENTRIES_AN_OUTCOME} entries an "
    "outcome",
    objection=lambda dist: too_long_for_a_table(dist, _MOST_ENTRIES_AN_OUTCOME),
)
def marsaglia_table(dist: Discrete) -> Sampler:
    """A table for each octal place of the masses lists every outcome as often as its digit."""
    outcomes, masses = integer_masses(dist)
    digits = masses >> _DIGIT_SHIFTS[:, None]
    digits[1:] %= 2**_DIGIT_BITS
    used = digits.any(axis=1)
    digits, shifts = digits[used], _DIGIT_SHIFTS[used]
    lengths = digits.sum(axis=1)
    indices = np.tile(np.arange(len(masses), dtype=np.uint64), len(shifts))
    entries = indices.repeat(digits.reshape(-1).astype(np.int64))
    table = np.concatenate([np.array([0, len(shifts)], np.uint64), shifts, lengths, entries])
    comparisons = np.sum((lengths << shifts) / float(tables.TOTAL) * (1 + np.arange(len(shifts))))
    return _table_sampler(searches.DIGITS, table, outcomes.values, float(comparisons))
