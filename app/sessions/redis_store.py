"""Sessions in Redis, shared by replicas on any number of machines.

A transaction is two scripts. One reads. The other writes, if no session that it changes has been
changed since. A session is one hash with its receipts, so they expire or are evicted together.
"""

import logging
import math
import time
from collections.abc import Callable
from typing import Any

import orjson
import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from app.sessions.errors import StoreError
from app.sessions.records import STORE_VERSION
from app.sessions.redis_checks import configuration_warnings, trouble
from app.sessions.redis_replicas import Replicas
from app.sessions.redis_url import connection_options, without_secrets
from app.sessions.store import Contended, Store, Transaction, Wanted, check_version

logger = logging.getLogger("variate")

VERSION_KEY = "variate:version"
# Every session's key, scored by its expiry, to count the live ones without a scan.
_INDEX_KEY = "variate:sessions"
_SESSION_PREFIX = "variate:session:"

# KEYS: the version, the index, then sessions. Lua's numbers are doubles, so all else is a string.
# A replica may be behind, so the first line is a write that changes nothing, and that it refuses.
_READ = """
redis.call('ZREM', KEYS[2], '')
local fields, time = cjson.decode(ARGV[2]), redis.call('TIME')
local version = redis.call('GET', KEYS[1]) or ARGV[1]
if version ~= ARGV[1] then return {version} end
local now = time[1] .. string.format('%03d', math.floor(time[2] / 1000))
local info = redis.pcall('INFO', 'replication')
if type(info) ~= 'string' then info = '' end
local found = {version, info, now, redis.call('ZCOUNT', KEYS[2], '(' .. now, '+inf')}
for i, names in ipairs(fields) do
    found[i + 4] = redis.call('HMGET', KEYS[i + 2], 'revision', 'record', unpack(names))
end
return found
"""
# Redis does not undo a script that fails midway, so every check comes before the first write.
# Redis refuses a script for want of memory only at that write, so a change is whole or absent.
_WRITE = """
local plan = cjson.decode(ARGV[2])
if (redis.call('GET', KEYS[1]) or ARGV[1]) ~= ARGV[1] then return 0 end
if plan.adds and redis.call('ZCOUNT', KEYS[2], '(' .. plan.now, '+inf') > plan.count then
    return 0
end
for i, change in ipairs(plan.changes) do
    if (redis.call('HGET', KEYS[i + 2], 'revision') or '') ~= change.revision then return 0 end
end
for i, change in ipairs(plan.changes) do
    local key = KEYS[i + 2]
    if change.record then
        redis.call('HSET', key, 'record', change.record)
        redis.call('HINCRBY', key, 'revision', 1)
        for _, number in ipairs(change.stale) do
            local receipt = redis.call('HGET', key, number)
            if receipt then redis.call('HDEL', key, number, receipt) end
        end
        for field, value in pairs(change.receipts) do redis.call('HSET', key, field, value) end
        redis.call('ZADD', KEYS[2], change.expiry, key)
        redis.call('PEXPIREAT', key, change.expiry)
    else
        redis.call('DEL', key)
        redis.call('ZREM', KEYS[2], key)
    end
end
if plan.adds then
    redis.call('SET', KEYS[1], ARGV[1])
    redis.call('ZREMRANGEBYSCORE', KEYS[2], '-inf', plan.now)
end
return 1
"""
# KEYS: the index, then sessions that it lists.
_FORGET_EVICTED = """
local forgotten = 0
for i = 2, #KEYS do
    if redis.call('EXISTS', KEYS[i]) == 0 then
        forgotten = forgotten + redis.call('ZREM', KEYS[1], KEYS[i])
    end
end
return forgotten
"""
_KEYS_A_PAGE = 1000
_PAGES_WHEN_FULL = 10
# While there is room, a page now and then keeps the count of sessions near the truth.
_SECONDS_BETWEEN_LOOKS = 0.25
_SECONDS_BETWEEN_CONNECTIONS = 0.05


class _NotPrimaryError(Exception):
    """The server is a replica, or may be about to become one. Nothing was changed."""


class RedisStore(Store):
    def __init__(self, url: str, timeout_seconds: float) -> None:
        self._options: dict[str, Any] = {
            "socket_timeout": timeout_seconds,
            "socket_connect_timeout": timeout_seconds,
            # A write whose reply was lost may have happened, and retries would delay the 503.
            "retry": Retry(NoBackoff(), 0),
            **connection_options(url),
        }
        self._pool = redis.ConnectionPool(**self._options)
        self._client = redis.Redis(connection_pool=self._pool)
        self._read, self._write, self._forget = map(
            self._client.register_script, (_READ, _WRITE, _FORGET_EVICTED)
        )
        self._replicas = Replicas()
        self._may_wait = True
        self._checked_histories: set[str | None] = set()
        self._index_cursor, self._next_look = 0, 0.0

    def transact(
        self, wanted: Wanted, counted: bool, decide: Callable[[Transaction], None]
    ) -> None:
        try:
            if counted and not wanted and time.monotonic() >= self._next_look:
                self._forget_evicted(1)
                self._next_look = time.monotonic() + _SECONDS_BETWEEN_LOOKS
            transaction, revisions = self._fetch(wanted)
            self._check_configuration()
            decide(transaction)
            if transaction.is_full and self._forget_evicted(_PAGES_WHEN_FULL):
                raise Contended
            self._commit(transaction, revisions)
        except (_NotPrimaryError, redis.ReadOnlyError, redis.exceptions.MasterDownError):
            # A new connection goes to wherever the address leads by then.
            self._pool.disconnect()
            time.sleep(_SECONDS_BETWEEN_CONNECTIONS)
            raise Contended(
                "Redis is a read-only replica, or has just lost one of its own, as in a failover. "
                "Try again."
            ) from None
        except (redis.RedisError, OSError) as error:
            self._pool.disconnect()
            cause = without_secrets(f"{type(error).__name__}: {error}", self._options)
            raise StoreError(trouble(error)) from redis.RedisError(cause)

    def _fetch(self, wanted: Wanted) -> tuple[Transaction, dict[str, str]]:
        fields = [[f"receipt:{key}" for key in keys] for keys in wanted.values()]
        version, *found = self._read(*_script_input(list(wanted), fields))
        check_version(int(version) if version.isdigit() else 0)
        replication, milliseconds, count, *hashes = found
        if not self._replicas.allow_writes(replication.decode(errors="replace")):
            raise _NotPrimaryError
        transaction, revisions = Transaction(int(milliseconds) / 1000, count, {}, {}), {}
        for (name, keys), (revision, record, *receipts) in zip(wanted.items(), hashes, strict=True):
            if record is not None:
                transaction.stored[name], revisions[name] = record, (revision or b"").decode()
            for key, receipt in zip(keys, receipts, strict=True):
                if receipt is not None:
                    transaction.stored_receipts[name, key] = receipt
        return transaction, revisions

    def _commit(self, transaction: Transaction, revisions: dict[str, str]) -> None:
        changes: dict[str, dict[str, Any]] = {name: {} for name in transaction.deleted}
        for write in transaction.writes():
            receipts: dict[str, str] = {}
            for key, number, record in write.receipts:
                receipts |= {
                    f"receipt:{key}": record.decode(),
                    f"number:{number}": f"receipt:{key}",
                }
            changes[write.name] = {
                "record": write.record.decode(),
                "expiry": str(math.ceil(write.expires_at * 1000)),
                "stale": [f"number:{number}" for number in write.stale_receipts],
                "receipts": receipts,
            }
        plan = {
            "now": str(round(transaction.now * 1000)),
            "adds": transaction.added > 0,
            "count": transaction.count,
            "changes": [
                each | {"revision": revisions.get(name, "")} for name, each in changes.items()
            ],
        }
        if changes and not self._write_everywhere(list(changes), plan):
            raise Contended

    def _write_everywhere(self, names: list[str], plan: object) -> Any:
        keys, arguments = _script_input(names, plan)
        replicas = self._replicas.count
        if not (replicas and self._may_wait):
            return self._write(keys, arguments)
        # WAIT is for the writes of its own connection, and must end before the socket gives up.
        milliseconds = math.ceil(self._options["socket_timeout"] * 1000 / 2)
        pipeline: Any = self._client.pipeline(transaction=False)
        pipeline.eval(_WRITE, len(keys), *keys, *arguments).wait(replicas, milliseconds)
        written, confirmed = pipeline.execute(raise_on_error=False)
        if isinstance(written, Exception):
            raise written
        if written and _is_forbidden(confirmed):
            self._may_wait = False
            logger.warning("Redis does not allow WAIT, so a failover could repeat values.")
        elif written and (isinstance(confirmed, Exception) or confirmed < replicas):
            self._replicas.missed_a_change()
            raise StoreError("A replica of Redis did not confirm the change in time. Try again.")
        return written

    def _forget_evicted(self, pages: int) -> bool:
        """Look through the next pages of the index. Redis evicts a session but not its entry."""
        began_at_start = self._index_cursor == 0
        for _ in range(pages):
            page: Any = self._client.zscan(_INDEX_KEY, self._index_cursor, count=_KEYS_A_PAGE)
            self._index_cursor, entries = page
            if entries and self._forget([_INDEX_KEY, *(key for key, _ in entries)]):
                return True
            if self._index_cursor == 0 and began_at_start:
                break
        return False

    def _check_configuration(self) -> None:
        """Once for each server that the address leads to."""
        if self._replicas.history not in self._checked_histories:
            for warning in configuration_warnings(self._client):
                logger.warning(warning)
            self._checked_histories.add(self._replicas.history)

    def close(self) -> None:
        self._pool.disconnect()


def _script_input(names: list[str], argument: object) -> tuple[list[str], list[Any]]:
    keys = [VERSION_KEY, _INDEX_KEY, *(_SESSION_PREFIX + name for name in names)]
    return keys, [STORE_VERSION, orjson.dumps(argument)]


def _is_forbidden(reply: object) -> bool:
    return isinstance(reply, redis.exceptions.NoPermissionError) or "unknown command" in str(reply)
