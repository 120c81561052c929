"""Sessions in Redis, shared by replicas on any number of machines.

A transaction is two scripts. One reads. The other writes, if no session that it changes has been
changed since. A session is one hash with its receipts, so they expire or are evicted together.
"""

import logging
import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import orjson
import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from app.sessions.errors import StoreError
from app.sessions.records import STORE_VERSION
from app.sessions.store import Contended, Store, Transaction, Wanted, check_version

logger = logging.getLogger("variate")

VERSION_KEY = "variate:version"
# Every session's key, scored by its expiry, to count the live ones without a scan.
_INDEX_KEY = "variate:sessions"
_SESSION_PREFIX = "variate:session:"

# KEYS: the version, the index, then sessions. Lua's numbers are doubles, so all else is a string.
_READ = """
local fields, time = cjson.decode(ARGV[2]), redis.call('TIME')
local version = redis.call('GET', KEYS[1]) or ARGV[1]
if version ~= ARGV[1] then return {version} end
local now = time[1] .. string.format('%03d', math.floor(time[2] / 1000))
local found = {version, now, redis.call('ZCOUNT', KEYS[2], '(' .. now, '+inf')}
for i, names in ipairs(fields) do
    found[i + 3] = redis.call('HMGET', KEYS[i + 2], 'revision', 'record', unpack(names))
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


class RedisStore(Store):
    def __init__(self, url: str, timeout_seconds: float) -> None:
        self._client = redis.Redis.from_url(
            url,
            socket_timeout=timeout_seconds,
            socket_connect_timeout=timeout_seconds,
            # A write whose reply was lost may have happened, and retries would delay the 503.
            retry=Retry(NoBackoff(), 0),
        )
        self._read, self._write = map(self._client.register_script, (_READ, _WRITE))
        self._persistence_checked = False

    def transact(
        self, wanted: Wanted, counted: bool, decide: Callable[[Transaction], None]
    ) -> None:
        try:
            transaction, revisions = self._fetch(wanted)
            if not self._persistence_checked:
                self._check_persistence()
            decide(transaction)
            self._commit(transaction, revisions)
        except redis.OutOfMemoryError as error:
            raise StoreError("Redis is out of memory. Delete sessions, or give it more.") from error
        except redis.ResponseError as error:
            # Redis's message may quote a script's arguments, so only its kind is passed on.
            raise StoreError(
                f"Redis refuses the sessions' commands ({type(error).__name__})."
            ) from None
        except (redis.RedisError, OSError) as error:
            raise StoreError("Redis, which keeps the sessions, can't be reached.") from error

    def _fetch(self, wanted: Wanted) -> tuple[Transaction, dict[str, str]]:
        fields = [[f"receipt:{key}" for key in keys] for keys in wanted.values()]
        version, *found = self._run(self._read, list(wanted), fields)
        check_version(int(version) if version.isdigit() else 0)
        milliseconds, count, *hashes = found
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
        if changes and not self._run(self._write, list(changes), plan):
            raise Contended

    def _run(self, script: Any, names: list[str], argument: object) -> Any:
        keys = [VERSION_KEY, _INDEX_KEY, *(_SESSION_PREFIX + name for name in names)]
        return script(keys, [STORE_VERSION, orjson.dumps(argument)])

    def _check_persistence(self) -> None:
        # A hosted Redis may not allow CONFIG.
        with suppress(redis.ResponseError):
            config: Any = self._client.config_get("append*")
            if (config.get("appendonly"), config.get("appendfsync")) != ("yes", "always"):
                logger.warning(
                    "If Redis crashes it may restore older sessions, which would repeat values. "
                    "Run it with 'appendonly yes' and 'appendfsync always'."
                )
        self._persistence_checked = True

    def close(self) -> None:
        self._client.close()
