"""One column of a JSON or NDJSON file."""

import json
import re
from collections.abc import Iterator
from typing import Any

from app.engine.core.budget import checkpoint
from app.engine.core.errors import InvalidRequestError
from app.engine.core.names import quoted
from app.files.reading.cells import Collector, Numbers
from app.files.reading.columns import Column, choose, matches
from app.files.reading.decoding import UnreadableFileError, name_key

# Space between documents, with any lines of comment.
_BLANK = re.compile(r"(?:\s++|(?:#|//)[^\r\n]*+)*+")
_OPENING = re.compile(_BLANK.pattern + r"""(\{|\[\s*([\[\]{"'\d-]|null|NaN|true|false|$))""")
_HEAD = 200
_LONGEST_SHARED = 5


def is_json(text: str) -> bool:
    return _OPENING.match(text) is not None


class _Numeral(str):
    """A JSON number as it was written, so that no digit of it is lost."""

    __slots__ = ()


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    checkpoint()
    found = dict(pairs)
    if len(found) < len(pairs):
        raise ValueError("an object has the same key twice")
    return found


def _documents(text: str) -> list[Any]:
    """Each JSON value in the text, whatever the space between them."""
    # The shortest numerals are shared, or a file of them would take fifty times its size.
    short: dict[str, _Numeral] = {}

    def numeral(written: str) -> _Numeral:
        checkpoint()
        if len(written) > _LONGEST_SHARED:
            return _Numeral(written)
        return short.get(written) or short.setdefault(written, _Numeral(written))

    decoder = json.JSONDecoder(
        parse_float=numeral, parse_int=numeral, parse_constant=str, object_pairs_hook=_object
    )
    documents, end = [], 0
    while (blank := _BLANK.match(text, end)) and blank.end() < len(text):
        checkpoint()
        try:
            document, end = decoder.raw_decode(text, blank.end())
        except (ValueError, RecursionError) as error:
            raise UnreadableFileError(
                f"The file begins as JSON, and is not: {error}. Correct it, or send CSV."
            ) from None
        documents.append(document)
    return documents


def json_column(text: str, wanted: str | None, collector: Collector) -> Column:
    documents = _documents(text)
    column = Column("ndjson" if len(documents) > 1 else "json", None, "item")
    items = documents if len(documents) > 1 else documents[0]
    if isinstance(items, dict):
        column.name, items = _only_list(items, wanted, collector)
        if wanted is not None and matches([column.name], wanted):
            wanted = None
    first = next((item for item in items if item is not None), None)
    if isinstance(first, dict):
        column.name, items = _field(items, wanted, collector)
    elif isinstance(first, list):
        items = _place(items, len(first), wanted)
    elif wanted is not None:
        choose([column.name or ""], wanted, [0])
    column.cells = enumerate(map(_cell, items), 1)
    has_fractions = any(isinstance(item, _Numeral) and "." in item for item in items)
    if has_fractions and isinstance(collector, Numbers):
        collector.settle_decimal_point()
    return column


def _cell(item: Any) -> str:
    if isinstance(item, str):
        return item.strip()
    if isinstance(item, list | dict):
        return "[...]" if isinstance(item, list) else "{...}"
    return "" if item is None else json.dumps(item)


def _holds_values(items: list[Any], collector: Collector) -> bool:
    return any(collector.is_value(_cell(item)) for item in items[:_HEAD])


def _only_list(
    document: dict[str, Any], wanted: str | None, collector: Collector
) -> tuple[str, list[Any]]:
    """From an object of columns, a reply of `/sample`, or an object that wraps its records."""
    lists = {
        # pandas writes a column as an object keyed by row number.
        name: list(value.values()) if isinstance(value, dict) else value
        for name, value in document.items()
        if value
        and (
            isinstance(value, list) or (isinstance(value, dict) and all(map(str.isdecimal, value)))
        )
    }
    names = list(lists)
    if not names:
        raise InvalidRequestError("The JSON object holds no list. Send an array of values.")
    if wanted is None or not matches(names, wanted):
        nested = [name for name in names if isinstance(lists[name][0], dict | list)]
        if len(nested) == 1 or (wanted is None and "values" in lists):
            name = "values" if wanted is None and "values" in lists else nested[0]
            return name, lists[name]
    holding = [at for at, name in enumerate(names) if _holds_values(lists[name], collector)]
    name = names[choose(names, wanted, holding)]
    if wanted is not None and not matches([name], wanted):
        raise InvalidRequestError(f"Give 'column' by name, as in {quoted(name)}.", "column")
    return name, lists[name]


def _of_kind(items: list[Any], kind: type) -> Iterator[Any]:
    for place, item in enumerate(items, 1):
        checkpoint()
        if item is not None and not isinstance(item, kind):
            raise InvalidRequestError(f"Item {place:,} is not of the same kind as the first.")
        yield item or kind()


def _field(items: list[Any], wanted: str | None, collector: Collector) -> tuple[str, list[Any]]:
    records = list(_of_kind(items, dict))
    keys = {key: name_key(key) for key in {key: None for record in records for key in record}}
    # Records may spell one name in several ways, unless one record has two of the spellings.
    spellings: dict[str, list[str]] = {}
    for key, loose in keys.items():
        spellings.setdefault(loose, []).append(key)
    holding = {
        key
        for record in records[:_HEAD]
        for key in record
        if collector.is_value(_cell(record[key]))
    }
    names = list(keys)
    if len(spellings) < len(keys) and all(len({keys[k] for k in r}) == len(r) for r in records):
        names = [each[0] for each in spellings.values()]
        records = [{spellings[keys[key]][0]: r[key] for key in r} for r in records]
    name = names[choose(names, wanted, [at for at, key in enumerate(names) if key in holding])]
    return name, [record.get(name) for record in records]


def _place(items: list[Any], width: int, wanted: str | None) -> list[Any]:
    at = choose([""] * width, wanted, range(width))
    rows = list(_of_kind(items, list))
    if any(len(row) not in (0, width) for row in rows):
        raise InvalidRequestError("The rows of the JSON array are of different lengths.")
    return [row[at] if row else None for row in rows]
