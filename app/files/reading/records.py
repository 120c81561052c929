"""The chosen columns of a JSON or NDJSON file."""

import json
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any, TypeAlias

import pyarrow as pa

from app.engine.core.budget import checkpoint
from app.engine.core.errors import InvalidRequestError
from app.engine.core.names import quoted
from app.files.reading.columns import HEAD_ROWS, Extract, Format, Selection, extract_named, matches
from app.files.reading.decoding import name_key
from app.files.reading.options import Bounds, UnreadableFileError

# The names of a document's columns, and the items of any one of them.
_Columns: TypeAlias = tuple[list[str], Callable[[int], Iterable[Any]]]

# Space between documents, with any lines of comment.
_BLANK = re.compile(r"(?:\s++|(?:#|//)[^\r\n]*+)*+")
_OPENING = re.compile(_BLANK.pattern + r"""(\{|\[\s*([\[\]{"'\d-]|null|NaN|true|false|$))""")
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


def extract_json(text: str, selection: Selection, bounds: Bounds) -> Extract:
    documents = _documents(text)
    items = documents if len(documents) > 1 else documents[0]
    if isinstance(items, dict):
        names, columns = _object_columns(items, selection, bounds)
    else:
        names, columns = _list_columns(items, "", bounds)
    read: list[list[Any]] = []

    def head_of(at: int) -> pa.Array:
        return _cells(list(islice(columns(at), HEAD_ROWS)))

    def column_of(at: int) -> pa.Array:
        read.append(list(columns(at)))
        return _cells(read[-1])

    kind: Format = "ndjson" if len(documents) > 1 else "json"
    names = [_valid(name) for name in names]
    extract = extract_named(kind, names, head_of, column_of, selection, bounds)
    extract.has_decimal_point = any(
        isinstance(item, _Numeral) and "." in item for column in read for item in column
    )
    return extract


def _valid(text: str) -> str:
    """JSON's escapes can spell half of a surrogate pair, which no reply can hold."""
    return text if text.isascii() else text.encode(errors="replace").decode()


def _cells(items: list[Any]) -> pa.Array:
    return pa.array(map(_cell, items), pa.string(), size=len(items))


def _cell(item: Any) -> str:
    if isinstance(item, str):
        return _valid(item.strip())
    if isinstance(item, list | dict):
        return "[...]" if isinstance(item, list) else "{...}"
    return "" if item is None else json.dumps(item)


def _object_columns(document: dict[str, Any], selection: Selection, bounds: Bounds) -> _Columns:
    """From one of pandas's layouts, a reply of `/sample`, or an object that wraps its records."""
    data, members = document.get("data"), list(document.values())
    if isinstance(data, list) and document.keys() <= {"columns", "name", "index", "data"}:
        names, columns = _list_columns(data, str(document.get("name") or "data"), bounds)
        given = document.get("columns")
        is_split = isinstance(given, list) and len(given) == len(names)
        if is_split or given is None:
            return [_cell(name) for name in given] if given else names, columns
    if len(members) > 1 and not any(isinstance(each, list | dict) for each in members):
        return _list_columns(members, "", bounds)
    if members and all(isinstance(each, dict) for each in members):
        return _keyed_columns(document, selection, bounds)
    lists = {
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
    if not any(matches(names, name) for name in selection.names):
        nested = [name for name in names if isinstance(lists[name][0], dict | list)]
        is_a_reply = "values" in lists and (not selection.names or "values" in nested)
        if len(nested) == 1 or is_a_reply:
            name = "values" if is_a_reply else nested[0]
            return _list_columns(lists[name], name, bounds)
        for name in selection.names:
            if name.isdecimal() and len(names) > 1:
                raise InvalidRequestError(
                    f"Give 'column' by name, as in {quoted(names[0])}.", "column"
                )
    return names, lambda at: lists[names[at]]


def _keyed_columns(document: dict[str, Any], selection: Selection, bounds: Bounds) -> _Columns:
    """An object of objects has a member for each column, or one for each row."""
    outer, members = list(document), list(document.values())
    inner = list(members[0])
    for name in selection.names:
        if bool(matches(outer, name)) != bool(matches(inner, name)):
            by_column = bool(matches(outer, name))
            break
    else:
        is_numbered = [all(key[:1].isdecimal() for key in keys) for keys in (outer, inner)]
        by_column = is_numbered[1] if len(set(is_numbered)) > 1 else len(outer) <= len(inner)
    if not by_column:
        return _record_columns(members, bounds)
    index = list({key: None for member in members for key in member})
    return outer, lambda at: map(members[at].get, index)


def _list_columns(items: list[Any], name: str, bounds: Bounds) -> _Columns:
    bounds.check_numbers(len(items))
    first = next((item for item in items if item is not None), None)
    if isinstance(first, dict):
        return _record_columns(items, bounds)
    if not isinstance(first, list):
        return [name], lambda _: items
    if len(items) == 1:
        return [name], lambda _: first
    rows = list(_of_kind(items, list))
    if any(len(row) not in (0, len(first)) for row in rows):
        raise InvalidRequestError("The rows of the JSON array are of different lengths.")
    return [""] * len(first), lambda at: (row[at] if row else None for row in rows)


def _of_kind(items: list[Any], kind: type) -> Iterator[Any]:
    for place, item in enumerate(items, 1):
        checkpoint()
        if item is not None and not isinstance(item, kind):
            raise InvalidRequestError(f"Item {place:,} is not of the same kind as the first.")
        yield item or kind()


def _record_columns(items: list[Any], bounds: Bounds) -> _Columns:
    records = list(_of_kind(items, dict))
    names = list({key: None for record in records for key in record})
    bounds.check_columns(len(names))
    keys = {key: name_key(key) for key in names}
    # Records may spell one name in several ways, unless one record has two of the spellings.
    spellings: dict[str, list[str]] = {}
    for key, loose in keys.items():
        spellings.setdefault(loose, []).append(key)
    if len(spellings) < len(keys) and all(len({keys[k] for k in r}) == len(r) for r in records):
        names = [each[0] for each in spellings.values()]
        records = [{spellings[keys[key]][0]: r[key] for key in r} for r in records]
    return names, lambda at: (record.get(names[at]) for record in records)
