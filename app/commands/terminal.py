"""Text for people: safe strings, rounded numbers, and tables that fit the terminal."""

import math
import shutil
import sys
import textwrap
import unicodedata
from collections.abc import Iterable, Sequence

_GAP = "  "
_DIGITS, _MOST_DIGITS = 4, 15
_NARROWEST_PROSE, _WIDEST_NAME = 24, 60
# A pipe gets each row on one line, for grep.
_PIPE_WIDTH = 100_000
MISSING = "-"


def safe(text: str) -> str:
    """With escapes in place of what could move the cursor, or hide or reorder text."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def say(message: str) -> None:
    """A line on standard error, after whatever has been written so far."""
    print(f"variate: {safe(message)}", file=sys.stderr)


def write_json(reply: bytes) -> None:
    sys.stdout.flush()
    sys.stdout.buffer.write(reply + b"\n")


def show(*blocks: Sequence[str]) -> None:
    """Print blocks of lines, with an empty line between those that have any."""
    print("\n\n".join("\n".join(block) for block in blocks if block), flush=True)


def screen_width() -> int:
    return max(20, shutil.get_terminal_size((_PIPE_WIDTH, 24)).columns)


def number(value: float | None, resolution: float | None = None) -> str:
    """Four digits, or as many more as show a difference of `resolution`. Integers are exact."""
    if value is None:
        return MISSING
    if isinstance(value, int):
        return f"{value:,}"
    if value == 0 or not math.isfinite(value):
        return f"{value + 0.0:g}"
    exponent, digits = _exponent(value), _DIGITS
    if resolution and math.isfinite(resolution):
        digits = min(_MOST_DIGITS, max(digits, exponent - _exponent(resolution) + 1))
    if not -5 < exponent < _MOST_DIGITS:
        return f"{value:.{digits - 1}e}"
    return f"{value:,.{max(0, digits - 1 - exponent)}f}"


def with_error(value: float, error: float | None, resolution: float | None = None) -> list[str]:
    """An estimate and its standard error, both rounded at the error's second digit."""
    if not error or not math.isfinite(error):
        return [number(value, resolution), number(error)]
    decimals = 1 - _exponent(error)
    if decimals > 8 or max(abs(value), error) >= 1e12:
        return [number(value, error / 10), f"{error:.1e}"]
    return [f"{each:z,.{max(0, decimals)}f}" for each in (value, error)]


def _exponent(value: float) -> int:
    return int(f"{value:.{_DIGITS - 1}e}".partition("e")[2])


def paragraph(text: str, indent: str = "", hanging: str = "") -> list[str]:
    return textwrap.wrap(
        safe(text),
        screen_width(),
        initial_indent=indent,
        subsequent_indent=indent + hanging,
        break_on_hyphens=False,
        break_long_words=False,
    )


def table(header: Sequence[str], rows: Iterable[Sequence[str]], align: str) -> list[str]:
    """Columns that are aligned left (`<`) or right (`>`). Nothing at all if there are no rows.

    Columns that don't fit go on below, with the first one repeated, so no number is ever cut.
    """
    cells = [[safe(cell) for cell in row] for row in (header, *rows)]
    if len(cells) == 1:
        return []
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]
    groups, most = [[0]], screen_width()
    for index in range(1, len(widths)):
        wanted = sum(widths[at] + len(_GAP) for at in groups[-1]) + widths[index]
        if wanted > most and len(groups[-1]) > 1:
            groups.append([0])
        groups[-1].append(index)
    lines = []
    for group in groups:
        lines += [
            _GAP.join(_padded(row[at], widths[at], align[at]) for at in group).rstrip()
            for row in cells
        ]
        lines.append("")
    return lines[:-1]


def prose_table(rows: Sequence[Sequence[str]], indent: str = "") -> list[str]:
    """Short columns, then one of sentences, which wraps beside them or else goes below them."""
    cells = [[safe(cell) for cell in row] for row in rows]
    widths = [min(_WIDEST_NAME, max(map(_width, each))) for each in zip(*cells, strict=True)][:-1]
    margin = len(indent) + sum(widths) + len(_GAP) * len(widths)
    lines = []
    for *names, prose in cells:
        padded = (_padded(name, width, "<") for name, width in zip(names, widths, strict=True))
        start = indent + _GAP.join(padded) + _GAP
        if screen_width() - margin < _NARROWEST_PROSE or _width(start) > margin:
            lines += [indent + _GAP.join(names).rstrip(), *paragraph(prose, indent + 2 * _GAP)]
        else:
            first, *rest = paragraph(prose, " " * margin) or [""]
            lines += [(start + first[margin:]).rstrip(), *rest]
    return lines


def section(title: str, lines: Sequence[str]) -> list[str]:
    return [*paragraph(title), *lines] if lines else []


def _width(text: str) -> int:
    """In the terminal's cells: an accent takes none, and a Chinese character takes two."""
    return sum(
        1 + (unicodedata.east_asian_width(each) in "WF")
        for each in text
        if unicodedata.category(each) not in ("Mn", "Me")
    )


def _padded(text: str, width: int, align: str) -> str:
    padding = " " * (width - _width(text))
    return text + padding if align == "<" else padding + text
