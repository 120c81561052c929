"""Totals that take their terms strictly in order, so that no batching can change a last bit."""

from app.engine.core.arrays import Doubles, Integers
from app.engine.kernels.compiler import kernel


@kernel("void(f8[:, ::1], i8[::1], i8[::1], f8[:, ::1])")
def add_runs(totals: Doubles, rows: Integers, lengths: Integers, terms: Doubles) -> None:
    """Add to each of these rows its run of terms. The runs are laid end to end."""
    first = 0
    for run in range(len(rows)):
        for item in range(totals.shape[1]):
            total = totals[rows[run], item]
            for term in range(first, first + lengths[run]):
                total += terms[term, item]
            totals[rows[run], item] = total
        first += lengths[run]


@kernel("void(f8[::1], i8[::1], i8, f8[::1])")
def add_term(totals: Doubles, counts: Integers, number: int, terms: Doubles) -> None:
    """Add the term with this number, from 0, to each row whose count reaches it."""
    for row in range(len(totals)):
        term = terms[row]
        totals[row] += term if counts[row] > number else 0.0
