"""Sessions in one SQLite file, shared by the worker processes of one machine."""

import sqlite3
import time
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import TypeVar

from app.sessions.errors import StoreError
from app.sessions.records import STORE_VERSION
from app.sessions.store import Contended, Store, Transaction, Wanted, check_version

Item = TypeVar("Item")

_APPLICATION_ID = int.from_bytes(b"Vrte")
_SCHEMA = (
    "CREATE TABLE sessions (name TEXT PRIMARY KEY, expires_at REAL NOT NULL, record BLOB NOT NULL)",
    "CREATE INDEX sessions_by_expiry ON sessions (expires_at)",
    """CREATE TABLE receipts (
        session TEXT NOT NULL REFERENCES sessions ON DELETE CASCADE,
        key TEXT NOT NULL,
        number INTEGER NOT NULL,
        record BLOB NOT NULL,
        PRIMARY KEY (session, key))""",
    "CREATE INDEX receipts_by_age ON receipts (session, number)",
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {STORE_VERSION}",
)
_LOG_BYTES = 4 * 2**20
_TRANSACTIONS_BETWEEN_LOOKS = 16
_SETTINGS = (
    "PRAGMA journal_mode = WAL",
    # With less, a power cut could undo commits, and their values would be handed out again.
    "PRAGMA synchronous = FULL",
    "PRAGMA fullfsync = ON",
    "PRAGMA foreign_keys = ON",
    # See `_checkpoint`. A log that starts afresh is cut to this size, so a longer one is due.
    "PRAGMA wal_autocheckpoint = 0",
    f"PRAGMA journal_size_limit = {_LOG_BYTES}",
)
# Each new session clears away more expired ones than that, so they never pile up.
_SWEPT_FOR_EACH_ADDED = 4
_ROWS_A_STATEMENT = 32

_DAMAGED = "is damaged, and is left as it is. Restore it, or set VARIATE_STORE to another file"
_UNWRITABLE = "can't be opened for writing. Set VARIATE_STORE to a file in a writable folder"
_TROUBLES = {
    sqlite3.SQLITE_CORRUPT: _DAMAGED,
    sqlite3.SQLITE_NOTADB: _DAMAGED,
    sqlite3.SQLITE_FULL: "is on a full disk. Free some space",
    sqlite3.SQLITE_IOERR: "can't be read or written. Its disk may be full or failing",
    sqlite3.SQLITE_CANTOPEN: _UNWRITABLE,
    sqlite3.SQLITE_READONLY: _UNWRITABLE,
    sqlite3.SQLITE_PERM: _UNWRITABLE,
}


class SqliteStore(Store):
    def __init__(self, path: Path) -> None:
        self._path = path
        self._connection: sqlite3.Connection | None = None
        self._transactions = 0

    def transact(
        self, wanted: Wanted, counted: bool, decide: Callable[[Transaction], None]
    ) -> None:
        try:
            self._connection = db = self._connection or self._connect()
            if self._transactions % _TRANSACTIONS_BETWEEN_LOOKS == 0:
                _checkpoint(db, self._path)
            with db:
                # The write lock comes first: a read lock can't always be raised to one.
                db.execute("BEGIN IMMEDIATE")
                # A newer version may have upgraded the file since it was opened.
                check_version(db.execute("PRAGMA user_version").fetchone()[0])
                transaction = _read(db, wanted, counted)
                decide(transaction)
                _write(db, transaction)
            self._transactions += 1
        except StoreError:
            self.close()
            raise
        except (sqlite3.Error, OSError) as error:
            code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CANTOPEN) & 0xFF
            if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_PROTOCOL):
                raise Contended from error
            self.close()
            raise StoreError(f"The session file {_TROUBLES.get(code, _DAMAGED)}.") from error

    def _connect(self) -> sqlite3.Connection:
        self._path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        # SQLite's own waiting backs off to 100 ms, and would starve one worker beside a busy one.
        db = sqlite3.connect(self._path, timeout=0, isolation_level=None)
        try:
            # Before the settings, which would change a file that is not ours to change.
            _is_blank(db)
            for setting in _SETTINGS:
                db.execute(setting)
            with db:
                db.execute("BEGIN IMMEDIATE")
                for statement in _SCHEMA if _is_blank(db) else ():
                    db.execute(statement)
        except BaseException:
            db.close()
            raise
        return db

    def close(self) -> None:
        if self._connection is not None:
            self._connection.close()
            self._connection = None


def _checkpoint(db: sqlite3.Connection, path: Path) -> None:
    """Copy a long write-ahead log into the file, while no other process can commit.

    Before 3.51.3, SQLite can lose a commit that restarts the log just as a checkpoint begins (the
    "WAL-reset bug"), and its own checkpoints run without the write lock. A connection can't
    checkpoint within a transaction, so one holds the lock while a second does the work.
    """
    file = path.resolve()
    with suppress(FileNotFoundError):
        if Path(f"{file}-wal").stat().st_size > _LOG_BYTES:
            with db, closing(sqlite3.connect(file, timeout=0, isolation_level=None)) as second:
                db.execute("BEGIN IMMEDIATE")
                second.execute("PRAGMA synchronous = FULL")
                second.execute("PRAGMA fullfsync = ON")
                second.execute("PRAGMA wal_checkpoint(PASSIVE)")


def _is_blank(db: sqlite3.Connection) -> bool:
    """Whether the file has nothing in it yet. One that has must be ours, and of this version."""
    application, version, objects = db.execute(
        "SELECT *, (SELECT count(*) FROM sqlite_master) "
        "FROM pragma_application_id, pragma_user_version"
    ).fetchone()
    if application == version == objects == 0:
        return True
    if application != _APPLICATION_ID:
        raise StoreError(
            "The session file is another program's database, so it is left untouched. Set "
            "VARIATE_STORE to another file."
        )
    check_version(version)
    return False


def _count(db: sqlite3.Connection, now: float) -> int:
    # A count with no condition reads only the headers of an index's pages.
    count: int = db.execute(
        "SELECT (SELECT count(*) FROM sessions) - count(*) FROM sessions WHERE expires_at <= ?",
        (now,),
    ).fetchone()[0]
    return count


def _groups(items: list[Item]) -> list[list[Item]]:
    """Rows share a statement, since each statement has to win the GIL back from the event loop."""
    return [items[at : at + _ROWS_A_STATEMENT] for at in range(0, len(items), _ROWS_A_STATEMENT)]


def _read(db: sqlite3.Connection, wanted: Wanted, counted: bool) -> Transaction:
    now = time.time()
    transaction = Transaction(now, _count(db, now) if counted else 0, {}, {})
    for names in _groups(list(wanted)):
        places = ", ".join("?" * len(names))
        query = f"SELECT name, record FROM sessions WHERE name IN ({places})"
        transaction.stored.update(db.execute(query, names))
    for name, keys in wanted.items():
        for key in keys:
            found = db.execute(
                "SELECT record FROM receipts WHERE session = ? AND key = ?", (name, key)
            )
            for (record,) in found:
                transaction.stored_receipts[name, key] = record
    return transaction


def _write(db: sqlite3.Connection, transaction: Transaction) -> None:
    for name in transaction.deleted:
        db.execute("DELETE FROM sessions WHERE name = ?", (name,))
    if transaction.added:
        db.execute(
            "DELETE FROM sessions WHERE name IN "
            "(SELECT name FROM sessions WHERE expires_at <= ? LIMIT ?)",
            (transaction.now, transaction.added * _SWEPT_FOR_EACH_ADDED),
        )
    writes = list(transaction.writes())
    for group in _groups(writes):
        rows = ", ".join(["(?, ?, ?)"] * len(group))
        db.execute(
            f"INSERT INTO sessions VALUES {rows} ON CONFLICT (name) "
            "DO UPDATE SET expires_at = excluded.expires_at, record = excluded.record",
            [field for each in group for field in (each.name, each.expires_at, each.record)],
        )
    for write in writes:
        if write.stale_receipts:
            db.execute(
                "DELETE FROM receipts WHERE session = ? AND number < ?",
                (write.name, write.stale_receipts.stop),
            )
        for receipt in write.receipts:
            db.execute(
                "INSERT OR REPLACE INTO receipts VALUES (?, ?, ?, ?)", (write.name, *receipt)
            )
