"""Rows of a table that are about the data, such as totals, and not part of it.

A label alone proves nothing: Max is a name, and SD is a state. Such a row is a summary only at the
foot of the table, and only if its number is what the label says.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.engine.core.arrays import Doubles, Flags
from app.engine.core.names import quoted
from app.files.reading import numerals
from app.files.reading.cells import Column, flags, matching
from app.files.reading.columns import Extract

_Statistic = Callable[[Doubles], list[float]]

_TOTAL = (
    r"(?:grand |overall |column )?total(?:e|es|s|t)?|totaal|total général|gesamt(?:summe)?"
    r"|insgesamt|summe|somme|итого|всего|合计|合計|总计"
)
_SUBTOTAL = r"sub[- ]?totals?|zwischensumme|sous-total"
# These name nobody, so they are summaries whatever their numbers.
_PLAIN_SUMMARY = re.compile(
    rf"{_TOTAL}|{_SUBTOTAL}|sum|mean|average|avg|median|minimum|maximum|variance|skewness|kurtosis"
    r"|st(?:d|andard)?\.? ?(?:dev(?:iation)?|err(?:or)?)(?:\.[sp])?|mittelwert|moyenne|promedio"
    r"|durchschnitt|standardabweichung|écart[- ]type"
)


def _spreads(values: Doubles) -> list[float]:
    return [values.std(ddof=1), values.std()]


def _sums(values: Doubles) -> list[float]:
    return [values.sum(), values.mean()]


_STATISTICS: dict[str, _Statistic] = {
    "max|highest": lambda x: [x.max()],
    "min|lowest": lambda x: [x.min()],
    r"sd|s\.d|std|sigma": _spreads,
    "var": lambda x: [x.var(ddof=1), x.var()],
    r"sem?|s\.e": lambda x: [spread / len(x) ** 0.5 for spread in _spreads(x)],
    "count|n|obs(?:ervations)?|anzahl": lambda x: [len(x)],
    "range": lambda x: [np.ptp(x)],
    r"(?:25|50|75)%": lambda x: list(np.percentile(x, [25, 50, 75])),
    rf"all|overall|summ?a|media|.*\b(?:{_TOTAL}|sum|mean|average)\b.*": _sums,
}
_MOST_AT_THE_FOOT = 20
_MOST_NOTES = 3
_ROWS_TO_SEE_REPEATS = 2000
# With fewer rows above it than this, a last value may be their sum by chance.
_LEAST_FOR_A_BARE_TOTAL = 8


@dataclass
class Suspects:
    """Rows that may be summaries, with their labels. Those at the foot come last, in order."""

    inside: dict[int, str]
    foot: dict[int, str]

    def others(self, count: int) -> Flags:
        kept = np.ones(count, bool)
        kept[[*self.inside, *self.foot]] = False
        return kept


def suspects(extract: Extract, *, ends_at_last_line: bool) -> Suspects:
    """Where the user has said where the data ends, only a subtotal is still passed over."""
    count, labels = len(extract.places), extract.row_labels
    foot: dict[int, str] = {}
    for row in range(count - 1, max(1, count - _MOST_AT_THE_FOOT) - 1, -1):
        cells = [column[row].as_py() for column in labels]
        label = next((cell for cell in cells if cell and _looks_like_a_summary(cell)), "")
        is_bare = labels and not any(cells) and any(column[0].as_py() for column in labels)
        if ends_at_last_line or not (label or is_bare):
            break
        foot = {row: label} | foot
    inside: dict[int, str] = {}
    words = _SUBTOTAL if ends_at_last_line else f"{_SUBTOTAL}|{_TOTAL}|sum|mean|average|median"
    for column in labels:
        rows = np.flatnonzero(_labelled(column, rf"(?i)^(?:{words})[:. ]*$"))
        # A label on most rows is how ordinary rows begin.
        if 2 * len(rows) >= count > 2:
            return Suspects({}, {})
        inside |= {int(row): column[row].as_py() for row in rows if row not in foot}
    return Suspects(inside, foot)


def _labelled(column: pa.Array, pattern: str) -> Flags:
    # This costs far less than the pattern, and clears a column of numbers or dates.
    if not flags(pc.greater_equal(column, "A")).any():
        return np.zeros(len(column), bool)
    if len(column[:_ROWS_TO_SEE_REPEATS].unique()) > _ROWS_TO_SEE_REPEATS / 2:
        return matching(column, pattern)
    encoded = column.dictionary_encode()
    return np.asarray(matching(encoded.dictionary, pattern)[encoded.indices.to_numpy()])


def _word(label: str) -> str:
    return " ".join(label.lower().strip("*:.= ").replace("_", " ").split())


def _statistic_for(label: str) -> _Statistic | None:
    word = _word(label)
    return next((each for name, each in _STATISTICS.items() if re.fullmatch(name, word)), None)


def _looks_like_a_summary(label: str) -> bool:
    is_short = len(label) < 60
    return is_short and bool(_PLAIN_SUMMARY.fullmatch(_word(label)) or _statistic_for(label))


def summaries(
    extract: Extract, found: Suspects, cells: pa.Array, others: Column | None
) -> tuple[list[int], list[str]]:
    """The rows to skip, and what to say of them.

    `others` is a column of numbers, read without the suspects, and `cells` is all of its text.
    """
    values = np.empty(0) if others is None else others.values[others.present].astype(np.float64)
    marks = (others and others.decimal) or "."

    def is_what_it_says(row: int, statistic: _Statistic | None) -> bool:
        if statistic is None or len(values) < 2:
            return False
        return _agrees(cells[row].as_py(), marks, statistic(values))

    skipped, notes = dict(found.inside), []
    # One row called Total among others is a company, unless it holds their total.
    if len(skipped) == 1 and not found.foot:
        ((row, label),) = skipped.items()
        if (
            row > 0
            and not re.fullmatch(_SUBTOTAL, _word(label))
            and not is_what_it_says(row, _sums)
        ):
            notes.append(f"{_line(extract, row)}, {quoted(label)}, was read as data.")
            skipped = {}
    is_in_summary = False
    for row, label in found.foot.items():
        is_in_summary = (
            (is_in_summary and bool(label))
            or bool(_PLAIN_SUMMARY.fullmatch(_word(label)))
            or is_what_it_says(row, _statistic_for(label) if label else _sums)
        )
        if is_in_summary:
            skipped[row] = label
            continue
        if (value := numerals.number(cells[row].as_py(), marks)) is not None:
            values = np.append(values, value)
        if label:
            notes.append(
                f"{_line(extract, row)}, {quoted(label)}, was read as data, since its value is "
                "not that of the rows above. To leave it out, give "
                f"last_line={extract.places[row] - 1}."
            )
    last = len(cells) - 1
    if not found.foot and len(values) > 3 and others is not None and others.present[-1]:
        notes += _bare_total(extract, cells[last].as_py(), marks, values[:-1], skipped)
    return list(skipped), [*_skipping_notes(extract, skipped), *notes[:_MOST_NOTES]]


def _bare_total(
    extract: Extract, cell: str, marks: str, above: Doubles, skipped: dict[int, str]
) -> list[str]:
    """A last row that nothing sets apart, but whose value is the sum of all above it."""
    last, sizes = len(extract.places) - 1, np.abs(above)
    if np.count_nonzero(above) < 2 or not _agrees(cell, marks, [above.sum()]):
        return []
    if len(above) >= _LEAST_FOR_A_BARE_TOTAL and abs(above.sum()) > 3 * sizes.max():
        skipped[last] = ""
        return []
    return [
        f"{_line(extract, last)} was read as data, though it is the sum of those above. To leave "
        f"it out, give last_line={extract.places[last] - 1}."
    ]


def _agrees(cell: str, marks: str, statistics: list[float]) -> bool:
    """Whether the cell is one of the statistics, to the digits that it shows."""
    written = numerals.numeral(cell, marks)
    if written is None or not np.isfinite(value := float(written)):
        return False
    step = 10.0 ** min(0, max(-300, int(Decimal(written[:400]).as_tuple().exponent)))
    return any(abs(value - each) <= 0.51 * step + 1e-9 * abs(each) for each in statistics)


def _line(extract: Extract, row: int) -> str:
    return extract.place_of(row).capitalize()


def _skipping_notes(extract: Extract, skipped: dict[int, str]) -> list[str]:
    if not skipped:
        return []
    notes = [
        f"{_line(extract, row)}, {quoted(label) if label else 'the total or mean of those above'}, "
        "was skipped as a summary."
        for row, label in list(skipped.items())[:_MOST_NOTES]
    ]
    if len(skipped) > _MOST_NOTES:
        notes.append(f"{len(skipped) - _MOST_NOTES:,} more were skipped as summaries.")
    notes[-1] += f" To read every line as data, give last_line={extract.places[-1]}."
    return notes
