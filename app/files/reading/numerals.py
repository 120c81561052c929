"""Numbers as people and spreadsheets write them."""

import re
import unicodedata

MARKS = {"point": ".", "comma": ","}
OTHER_MARK = {".": ",", ",": "."}
# Both Python and Arrow read these patterns. They are for text that `plain` has tidied.
PATTERNS = {
    mark: rf"^[+-]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:(?:[{other}][0-9]{{3}})+|(?: [0-9]{{3}})+))"
    rf"(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][+-]?[0-9]+)?$"
    for mark, other in OTHER_MARK.items()
}
_COMPILED = {mark: re.compile(pattern) for mark, pattern in PATTERNS.items()}
_PLAIN_FORMS = str.maketrans(
    dict.fromkeys("\u2212\u2013\u2010\u2011\uff0d", "-")
    | dict.fromkeys("\u00a0\u202f\u2009\u2019'", " ")
    | dict.fromkeys("\u200b\u200e\u200f\u2060")
    | {"\uff0e": ".", "\uff0c": ",", "\uff0b": "+", "D": "e", "d": "e", "E": "e"}
)
_LONGEST = 1100


def unwrapped(cell: str) -> str:
    """Without the marks by which spreadsheets keep a cell as text."""
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    return cell.removeprefix("'")


def plain(cell: str) -> str:
    """With ASCII's signs, spaces and digits."""
    text = unwrapped(cell).translate(_PLAIN_FORMS).strip()
    if text.isascii() or len(text) > _LONGEST:
        return text
    return "".join(str(unicodedata.decimal(each, each)) for each in text)


def numeral(cell: str, mark: str) -> str | None:
    """The cell in Python's own notation, if it is a number with this decimal mark."""
    text = plain(cell)
    if len(text) > _LONGEST or not _COMPILED[mark].fullmatch(text):
        return None
    return text.replace(" ", "").replace(OTHER_MARK[mark], "").replace(mark, ".")


def number(cell: str, marks: str = ".,") -> float | None:
    """The cell's value with the first of these marks that reads it."""
    return next((float(found) for mark in marks if (found := numeral(cell, mark))), None)
