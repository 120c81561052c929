"""From the URL in `VARIATE_STORE` to a store."""

from pathlib import Path

from app.sessions.sqlite_store import SqliteStore
from app.sessions.store import Store

_SQLITE = "sqlite:///"


def checked_url(url: str) -> str:
    """A store's URL. A `ValueError` says what is wrong with it, and does not quote it."""
    if not url.startswith(_SQLITE):
        # Imported here, to spare the start of every worker that has no use for it.
        from app.sessions.redis_url import connection_options

        connection_options(url)
    return url


def store_at(url: str, timeout_seconds: float) -> Store:
    if url.startswith(_SQLITE):
        return SqliteStore(Path(url.removeprefix(_SQLITE)).expanduser().absolute())
    # Imported here, to spare the start of every worker that has no use for it.
    from app.sessions.redis_store import RedisStore

    return RedisStore(url, timeout_seconds)
