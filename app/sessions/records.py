"""What a store keeps, and its form there. A change to either needs a new `STORE_VERSION`."""

import zlib
from dataclasses import dataclass
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError
from pydantic_core import to_json

from app.sessions.errors import StoreError

STORE_VERSION = 1


@dataclass(frozen=True, slots=True)
class Position:
    """A generator, and how far it has got."""

    generator: str
    generator_params: dict[str, Any]
    seed: int
    stream: int
    offset: int = 0
    children: int = 0
    # A sequential generator's state in base64. None while it is as seeded, and for the default.
    words: str | None = None


@dataclass(frozen=True, slots=True)
class Lease:
    holder: str
    until: float


@dataclass(frozen=True, slots=True)
class Session:
    position: Position
    ttl_seconds: int
    expires_at: float
    # Receipts are numbered as they are issued, and only those from the oldest on count.
    oldest_receipt: int = 0
    next_receipt: int = 0
    # The draw that has a sequential generator, and the one that gets it next.
    turn: Lease | None = None
    next_turn: Lease | None = None


@dataclass(frozen=True, slots=True)
class Receipt:
    """Where a draw with an idempotency key began, which is enough to draw its values again."""

    number: int
    fingerprint: str
    start: int
    words: str | None
    # The offset that the draw has moved the session to. Short of its end, it broke off.
    reached: int


Record = TypeVar("Record", Session, Receipt)
_ADAPTERS: dict[type, TypeAdapter[Any]] = {kind: TypeAdapter(kind) for kind in (Session, Receipt)}


def encode(record: Session | Receipt) -> bytes:
    """JSON after a checksum: neither store would notice a changed digit in an offset."""
    text = to_json(record)
    return b"%08x%s" % (zlib.crc32(text), text)


def decode(kind: type[Record], stored: object) -> Record:
    if isinstance(stored, bytes) and stored[:8] == b"%08x" % zlib.crc32(stored[8:]):
        try:
            record: Record = _ADAPTERS[kind].validate_json(stored[8:])
        except ValidationError:
            pass
        else:
            return record
    raise StoreError("This session's record is damaged. Make a new session from a saved 'state'.")
