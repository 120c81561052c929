"""As much of Thrift's compact protocol as Parquet's metadata needs."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

I32, I64, BINARY, LIST, STRUCT = 5, 6, 8, 9, 12
STOP = b"\0"
_LONG_LIST = 15


class Value(NamedTuple):
    kind: int
    data: bytes


def varint(number: int, length: int = 1) -> bytes:
    """Seven bits a byte, lowest first, padded to `length` bytes."""
    out = bytearray()
    while number > 0x7F or len(out) + 1 < length:
        out.append(number & 0x7F | 0x80)
        number >>= 7
    out.append(number)
    return bytes(out)


def i32(number: int) -> Value:
    return Value(I32, varint(2 * number))


def i64(number: int) -> Value:
    """Padded to one length, so that a footer's size is known without writing it."""
    return Value(I64, varint(2 * number, 9))


def text(content: str) -> Value:
    data = content.encode()
    return Value(BINARY, varint(len(data)) + data)


def list_opening(kind: int, count: int) -> Value:
    if count < _LONG_LIST:
        return Value(LIST, bytes([count << 4 | kind]))
    return Value(LIST, bytes([_LONG_LIST << 4 | kind]) + varint(count))


def listed(items: Sequence[Value]) -> Value:
    opening = list_opening(items[0].kind, len(items)).data
    return Value(LIST, opening + b"".join(item.data for item in items))


def fields(values: Mapping[int, Value], after: int = 0) -> bytes:
    """Fields by ascending id, each within 15 of the last, following the field `after`."""
    out = b""
    for field, value in values.items():
        out += bytes([field - after << 4 | value.kind]) + value.data
        after = field
    return out


def struct(values: Mapping[int, Value]) -> Value:
    return Value(STRUCT, fields(values) + STOP)
