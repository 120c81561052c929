"""The write-ahead log stays short, and is checkpointed only while nobody can commit."""

import sqlite3
from contextlib import closing

from app.sessions import sqlite_store
from app.sessions.records import Position, Session
from app.sessions.sqlite_store import SqliteStore

LARGE = Position("gfsr4", {}, 1, 0, words="x" * 100_000)


def test_two_workers_checkpoint_under_the_write_lock_and_at_no_other_time(tmp_path, monkeypatch):
    path, connect, could_write = tmp_path / "sessions.db", sqlite3.connect, []

    def try_to_write_during_a_checkpoint(statement):
        if "wal_checkpoint" in statement:
            with closing(connect(path, timeout=0, isolation_level=None)) as other:
                try:
                    could_write.append(bool(other.execute("BEGIN IMMEDIATE")))
                except sqlite3.OperationalError:
                    could_write.append(False)

    def traced(*arguments, **options):
        db = connect(*arguments, **options)
        db.set_trace_callback(try_to_write_during_a_checkpoint)
        return db

    monkeypatch.setattr(sqlite_store.sqlite3, "connect", traced)
    with closing(SqliteStore(path)) as first, closing(SqliteStore(path)) as second:
        for index in range(300):
            checkpoints, size = len(could_write), path.stat().st_size if index else None
            (first, second)[index % 2].transact(
                {}, False, lambda each, name=str(index): each.add(name, Session(LARGE, 9, 2e10))
            )
            assert size in (None, path.stat().st_size) or len(could_write) > checkpoints
            assert (tmp_path / "sessions.db-wal").stat().st_size < 9 * 2**20
    assert len(could_write) >= 3
    assert not any(could_write)
    with closing(connect(path)) as db:
        assert db.execute("SELECT count(*) FROM sessions").fetchone() == (300,)
        assert db.execute("PRAGMA integrity_check").fetchone() == ("ok",)
