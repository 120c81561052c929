"""The one interface of the stores: an atomic transaction over a few sessions."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Set
from dataclasses import dataclass, field
from typing import TypeAlias

from app.sessions.errors import NoSessionError, StoreError
from app.sessions.records import STORE_VERSION, Receipt, Session, decode, encode

# The names of the sessions that a transaction reads, each with the keys of receipts.
Wanted: TypeAlias = Mapping[str, Set[str]]


class Contended(Exception):  # noqa: N818 - a signal to try again, not an error
    """Something that should soon pass was in the way, and nothing was changed."""

    def __init__(
        self, if_it_lasts: str = "The session store is locked by another process. Try again."
    ) -> None:
        super().__init__(if_it_lasts)


@dataclass(frozen=True)
class Write:
    """One session's changes. The stale receipts go before the new ones come."""

    name: str
    record: bytes
    expires_at: float
    stale_receipts: range
    # (key, number, record)
    receipts: list[tuple[str, int, bytes]]


@dataclass
class Transaction:
    """What a transaction read, and what the rules have made of it."""

    # By the store's clock, which all workers share.
    now: float
    # Live sessions, where the transaction asked for their number.
    count: int
    stored: dict[str, bytes]
    stored_receipts: dict[tuple[str, str], bytes]
    added: int = 0
    # Whether a new session was refused for want of room.
    is_full: bool = False
    deleted: set[str] = field(default_factory=set)
    _read: dict[str, Session] = field(default_factory=dict)
    _changed: dict[str, Session] = field(default_factory=dict)
    _issued: dict[str, dict[str, Receipt]] = field(default_factory=dict)

    def session(self, name: str) -> Session:
        if name not in self._read and name in self.stored:
            self._read[name] = decode(Session, self.stored[name])
        found = self._changed.get(name) or self._read.get(name)
        if found is None or name in self.deleted or found.expires_at <= self.now:
            raise NoSessionError
        return found

    def receipt(self, name: str, key: str) -> Receipt | None:
        found = self._issued.get(name, {}).get(key)
        if found is None and (name, key) in self.stored_receipts:
            found = decode(Receipt, self.stored_receipts[name, key])
        return found if found and found.number >= self.session(name).oldest_receipt else None

    def add(self, name: str, session: Session) -> None:
        self.added += 1
        self.put(name, session)

    def put(self, name: str, session: Session) -> None:
        self._changed[name] = session

    def issue(self, name: str, key: str, receipt: Receipt) -> None:
        self._issued.setdefault(name, {})[key] = receipt

    def delete(self, name: str) -> None:
        self._changed.pop(name, None)
        self.deleted.add(name)

    def writes(self) -> Iterator[Write]:
        for name, session in self._changed.items():
            oldest = session.oldest_receipt
            receipts = [
                (key, receipt.number, encode(receipt))
                for key, receipt in self._issued.get(name, {}).items()
                if receipt.number >= oldest
            ]
            stale = range(self._read.get(name, session).oldest_receipt, oldest)
            yield Write(name, encode(session), session.expires_at, stale, receipts)


class Store(ABC):
    """Used from one thread. It connects when first used, and again after any failure."""

    @abstractmethod
    def transact(
        self, wanted: Wanted, counted: bool, decide: Callable[[Transaction], None]
    ) -> None:
        """Read, let `decide` make its changes, and store them all, as if alone.

        After `Contended` nothing is stored. After a `StoreError`, all or nothing is.
        """

    @abstractmethod
    def close(self) -> None: ...


def check_version(version: int) -> None:
    if version != STORE_VERSION:
        raise StoreError(
            f"The session store is in format {version}, and this version of Variate knows only "
            f"format {STORE_VERSION}, so it is left untouched. Upgrade Variate, or set "
            "VARIATE_STORE to another store."
        )
