"""Where a text table's header is, and where its data begins."""

import re
from dataclasses import dataclass, field

from app.engine.core.errors import InvalidRequestError
from app.engine.core.names import quoted
from app.files.reading import numerals
from app.files.reading.cells import Labels
from app.files.reading.columns import Selection, matches, place_from_one
from app.files.reading.dialect import Layout, Row

# What begins with a number, holds a fraction, is infinite, or is a spreadsheet's error.
NEARLY_A_VALUE = re.compile(r"^\W*\d|(^|\s)\W?\d+[.,]\d|^\W?inf(inity)?$|^#.*[!?]$", re.IGNORECASE)
_UNIT = (
    r"[kcdmnpuµμMGh]?(?:m|g|s|l|L|N|Pa|J|W|Wh|V|A|Hz|Ω|[oO]hms?|mol|bar|B|t|K|rad)"
    r"|°\s?[CFK]?|deg(?:rees?)?[ _]?[CFK]?|[CF%‰$€£¥]|USD|EUR|GBP|pp[mb]|dBA?|rpm|psi|mph|kph|mmHg"
    r"|secs?|seconds|mins?|minutes|h|hrs?|hours|d|days|y|yrs?|years|in|ft|mi|lbs?|oz|ha|percent"
)
# Units joined by slashes or with powers, anything in brackets, or the USGS's column formats.
_UNITS = re.compile(
    rf"(?:1/)?(?:(?:{_UNIT})(?:\^?-?\d|[²³])?[/·*. ]?){{1,4}}|[(\[<][^\d(\[][^()]*[)\]>]|\d+[sdn]"
)
# A year, with any words after it, or an ordinal.
_NUMBERED_NAME = re.compile(
    r"(?:1[89]|20)\d\d(?:[ _-]?(?:Q\d|[^\W\d]{3}.*))?|\d+(?:st|nd|rd|th)\b.*"
)
_MOST_ROWS_OF_UNITS = 3
_YEARS = range(1800, 2101)


@dataclass
class Header:
    # One for each column; none where the table has no header.
    names: list[str] = field(default_factory=list)
    row: Row | None = None
    # Everything down to this line is above the data.
    end: int = 0
    notes: list[str] = field(default_factory=list)


class HeaderSearch:
    def __init__(self, layout: Layout, selection: Selection) -> None:
        self.layout, self.head, self.width = layout, layout.head, layout.width
        self.reader, self.wanted = selection.reader, selection.names
        self.holding = [at for at in range(self.width) if self._holds_values(at)]

    def find(self, given: bool | int | None) -> Header:
        if given is False:
            first = next((row for row in self.head if not self._is_title(row)), self.head[0])
            return Header(end=first.line - 1)
        named = self._named_row()
        if given is True:
            wide = (row for row in self.head if self._aligned(row) and not row.is_comment)
            return self._header_at(named or next(wide, self.head[0]))
        if given is not None:
            return self._header_at(self.head[0])
        return self._header_at(named, is_named=True) if named else self._guessed()

    def _holds_values(self, at: int) -> bool:
        cells = [row.cells[at] for row in self.layout.full]
        cells = [cell for cell in cells if not self.reader.is_missing(cell)]
        return 2 * sum(map(self.reader.is_value, cells)) > len(cells)

    def _is_title(self, row: Row) -> bool:
        if row.is_comment or len(row.cells) < self.width:
            return True
        if self.layout.delimiter == " ":
            return len(row.cells) > self.width and not self.reader.is_value(row.cells[0])
        return self.width > 1 and not any(row.cells[1:]) and 0 not in self.holding

    def _is_data(self, row: Row) -> bool:
        cells = [row.cell(at) for at in self.holding]
        fits = all(self.reader.is_value(cell) or self.reader.is_missing(cell) for cell in cells)
        return bool(cells) and fits and not self._is_title(row)

    def _is_words(self, row: Row) -> bool:
        """Whether the row has text, and no value, over every column of values."""
        cells = [row.cell(at) for at in self.holding]
        return any(cells) and not any(map(self.reader.is_value, cells)) and not self._is_data(row)

    def _is_units(self, row: Row) -> bool:
        if not self._is_words(row) or row.is_comment or isinstance(self.reader, Labels):
            return False
        cells = [cell for at in self.holding if not self.reader.is_missing(cell := row.cell(at))]
        if all(_UNITS.fullmatch(cell[:40]) for cell in cells):
            return bool(cells)
        return len(cells) > 1 and not any(map(NEARLY_A_VALUE.search, cells))

    def _aligned(self, row: Row) -> list[str]:
        """The row's cells as the names of the columns; none if it has too few or too many."""
        names, delimiter = row.as_names, self.layout.delimiter
        if len(row.cells) == self.width and len(names) < self.width and delimiter != " ":
            return row.cells
        if delimiter == " ":
            # "Data:" may lead the names, and a name may hold a single space.
            text = re.sub(r"^\s*(?:[#%/]+|\w+:)", "", row.text).strip()
            splits = [names, text.split(), re.split(r"\s{2,}|\t", text)]
            for split in [*([text.split(",")] if "," in text else []), *splits]:
                if len(split) == self.width:
                    return [name.strip('" ') for name in split]
        if len(names) == self.width - 1 and self._has_row_names(row):
            return ["", *names]
        return names if len(names) >= self.width and delimiter != " " else []

    def _has_row_names(self, header: Row) -> bool:
        """R leaves the column of row names out of the header."""
        below = [row for row in self.layout.full if row.line > header.line]
        if not below or not any(row.cells[-1] for row in below) or header.is_comment:
            return False
        is_quoted = all(row.text.startswith('"') for row in (header, *below))
        # Among commas, an extra cell is more often a decimal comma. One name may be a title.
        is_plain = self.layout.delimiter != "," and (self.width > 2 or self.holding == [0, 1])
        return (is_quoted or is_plain) and len({row.cells[0] for row in below}) == len(below)

    def _named_row(self) -> Row | None:
        wanted = [name for name in self.wanted if place_from_one(name, self.width) is None]

        def score(at: int) -> tuple[int, bool, bool, int]:
            row = self.head[at]
            names = self._aligned(row)
            is_over_data = any(map(self._is_data, self.head[at + 1 : at + 2]))
            found = sum(bool(matches(names or row.as_names, name)) for name in wanted)
            # A title may repeat a column's name, but has fewer cells filled than the header.
            return found, bool(names), is_over_data and not row.is_comment, sum(map(bool, names))

        likely = [at for at, row in enumerate(self.head) if wanted and not self._is_plain_data(row)]
        best = max(likely, key=score, default=None)
        return self.head[best] if best is not None and score(best)[0] else None

    def _is_plain_data(self, row: Row) -> bool:
        return self._is_data(row) and not any(matches(row.cells, name) for name in self.wanted)

    def _header_at(self, row: Row, *, is_named: bool = False) -> Header:
        header = Header(self._aligned(row) or (row.as_names if is_named else []), row, row.line)
        if len(header.names) == len(row.cells) + 1:
            header.notes.append("The first column has no name, and was taken for the rows' names.")
        below = [each for each in self.head if each.line > row.line]
        for each in below[:_MOST_ROWS_OF_UNITS]:
            if not self._is_units(each) or each.cells == row.cells:
                break
            header.end = each.line
            header.notes.append(f"Line {each.line:,} was skipped as the columns' units.")
        return header

    def _guessed(self) -> Header:
        start = self._start_of_data()
        if start < len(self.head) and (header := self._numbers_as_header(start)):
            return header
        row = self._row_of_names(self.head[:start])
        if row is None:
            return Header(notes=self._doubt_of_first_row(self.head[0]))
        header = self._header_at(row)
        is_doubted = row is not self.head[0] or (
            isinstance(self.reader, Labels) and self.width == 1
        )
        if header.names and not row.is_comment:
            is_doubted |= self._check_is_a_header(row, header.names)
        if not header.names or row.is_comment:
            header.end = max(header.end, self.head[start - 1].line)
        if not header.names:
            header.notes += self._doubt_of_first_row(self.head[min(start, len(self.head) - 1)])
        elif is_doubted:
            header.notes.append(
                f"Line {row.line:,} was read as the header. If it is not, give its line with "
                "header=, or header=false."
            )
        return header

    def _start_of_data(self) -> int:
        if not self.holding:
            return 1
        is_data = [self._is_data(row) for row in self.head]
        start = is_data.index(True) if any(is_data) else len(self.head)
        # Facts such as "Latitude,51.5" may stand above the header, and look like data.
        for at in range(start + 1, len(self.head) - 1):
            row, above = self.head[at], self.head[start:at]
            if 2 * sum(is_data[:at]) >= sum(is_data[at:]) or isinstance(self.reader, Labels):
                break
            is_repeated = any(row.cells == each.cells for each in self.head[:at])
            if is_data[at + 1] and self._is_all_names(row) and not is_repeated:
                is_apart = row.line > above[-1].line + 1 or not all(is_data[start:at])
                begins_in_words = [
                    each.cells[0][:1].isalpha() for each in self.head[start : at + 2]
                ]
                if is_apart or (self.width > 1 and begins_in_words[0] and not begins_in_words[-1]):
                    start = at + 1
        return start

    def _is_all_names(self, row: Row) -> bool:
        names = self._aligned(row)
        is_faulty = any(self.reader.is_value(name) or NEARLY_A_VALUE.search(name) for name in names)
        return bool(names) and all(names[1:]) and not is_faulty and not self._is_data(row)

    def _row_of_names(self, above: list[Row]) -> Row | None:
        """The last row above the data, short of units, comments and unknown labels."""
        written = [row for row in above if not row.is_comment and len(row.cells) >= self.width]
        if not written or (self.layout.delimiter == " " and self._aligned(above[-1])):
            return above[-1] if above else None
        if not above[-1].is_comment and self._aligned(above[-1]) and above[-1] is not written[-1]:
            return above[-1]
        row = written.pop()
        while written and written[-1].line == row.line - 1 and all(written[-1].cells[1:]):
            is_unit = self._is_units(row) and any(map(_UNITS.fullmatch, row.cells[:100]))
            if not (is_unit or isinstance(self.reader, Labels)):
                break
            row = written.pop()
        return row

    def _numbers_as_header(self, start: int) -> Header | None:
        """pandas calls columns 0, 1, 2 by default, and a table may have a column a year."""
        first, rest = (
            self.head[start],
            [row for row in self.head[start + 1 :] if self._is_data(row)],
        )
        is_under_names = any(self._is_all_names(row) for row in self.head[:start] if self.width > 1)
        if len(rest) < 2 or is_under_names or (start and self.width == 1):
            return None
        names = first.cells if first.cells[0] else first.cells[1:]
        if names == [str(number) for number in range(len(names))]:
            is_header = not first.cells[0] or all(re.search("[.,]", row.cell(-1)) for row in rest)
        else:
            filled = [at for at in self.holding if first.cells[at]]
            is_header = bool(filled) and all(self._is_year_over(first, rest, at) for at in filled)
        if not is_header:
            return None
        note = f"Line {first.line:,} was read as the header. If it is data, give header=false."
        return Header(first.cells, first, first.line, [note])

    def _is_year_over(self, first: Row, rest: list[Row], at: int) -> bool:
        if not _is_year(first.cells[at]):
            return False
        values = [x for row in rest if (x := numerals.number(row.cells[at])) is not None]
        year, low, high = int(first.cells[at]), min(values, default=0), max(values, default=0)
        is_far = year > high + 3 * (high - low) or year < low - 3 * (high - low)
        beside = [cell for cell in first.cells[max(0, at - 1) : at + 2] if _is_year(cell)]
        is_in_a_run = {year - 1, year + 1} & set(map(int, beside))
        return not (_YEARS[0] <= low <= high <= _YEARS[-1]) and bool(is_far or is_in_a_run)

    def _doubt_of_first_row(self, first: Row) -> list[str]:
        names = [first.cell(at) for at in self.holding]
        is_numbered = names == [str(number) for number in range(len(names))]
        if names and (is_numbered or all(map(_is_year, names))):
            return [f"Line {first.line:,} was read as data. If it is a header, give header=true."]
        return []

    def _check_is_a_header(self, row: Row, names: list[str]) -> bool:
        """A first row of data with a faulty cell must not pass for the header.

        Says whether some doubt is left.
        """
        over = [names[at] for at in self.holding if not _NUMBERED_NAME.fullmatch(names[at])]
        values = sum(map(self.reader.is_value, over))
        faulty = [x for x in over if not self.reader.is_value(x) and NEARLY_A_VALUE.search(x)]
        if (values and 2 * values >= len(over)) or 2 * (values + len(faulty)) > len(over):
            odd = next((name for name in over if name and not self.reader.is_value(name)), over[0])
            raise InvalidRequestError(
                f"{quoted(odd)} (line {row.line:,}) may be a column's name or a faulty value. "
                f"Correct the line, or give header={row.line}.",
                "header",
            )
        return bool(values or faulty) or len(over) < len(self.holding)


def _is_year(cell: str) -> bool:
    return len(cell) == 4 and cell.isascii() and cell.isdecimal() and int(cell) in _YEARS
