"""What a session store really holds, read behind the service's back."""

import sqlite3
import time
from contextlib import closing

from app.sessions.service import Handle


def _name(session):
    return Handle("", session).name


class InSqlite:
    def __init__(self, path):
        self._path = path

    def _one(self, query, session):
        with closing(sqlite3.connect(self._path, timeout=60)) as db:
            return db.execute(query, {"name": _name(session)}).fetchone()[0]

    def holds(self, session):
        """Whether any trace of the session is there."""
        names = "SELECT name FROM sessions UNION SELECT session FROM receipts"
        return self._one(f"SELECT :name IN ({names})", session)

    def expiry(self, session):
        return self._one("SELECT expires_at FROM sessions WHERE name = :name", session)

    def bytes_of_keys(self, session):
        return self._one("SELECT sum(length(record)) FROM receipts WHERE session = :name", session)


class InRedis:
    def __init__(self, client):
        self._client = client

    def _key(self, session):
        return f"variate:session:{_name(session)}"

    def _indexed_expiry(self, session):
        return self._client.zscore("variate:sessions", self._key(session))

    def holds(self, session):
        return self._client.exists(self._key(session)) or self._indexed_expiry(session) is not None

    def expiry(self, session):
        # The clock is read second, so a pause can only make this later.
        own = self._client.pttl(self._key(session)) / 1000 + time.time()
        return min(own, self._indexed_expiry(session) / 1000)

    def bytes_of_keys(self, session):
        return len(repr(self._client.hgetall(self._key(session))))
