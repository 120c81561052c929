"""API keys, and the rate limit of each."""

import hashlib
import hmac
import math
import time
from dataclasses import dataclass

from app.api.errors import RateLimitedError, UnauthorizedError
from app.settings import Settings

_PUBLIC_PATHS = frozenset({"/", "/health", "/docs", "/openapi.json"})
_PUBLIC_PREFIXES = ("/docs/", "/static/")


def is_public(path: str) -> bool:
    return path in _PUBLIC_PATHS or path.startswith(_PUBLIC_PREFIXES)


def _digest(key: bytes) -> str:
    return hashlib.sha256(b"variate key " + key).hexdigest()


@dataclass(slots=True)
class _Bucket:
    tokens: float
    filled_at: float


class Access:
    def __init__(self, settings: Settings) -> None:
        self._digests = [_digest(key.encode()) for key in settings.accepted_keys()]
        self._rate = settings.rate_limit
        self._buckets: dict[str | None, _Bucket] = {}

    def admit(self, authorization: bytes) -> str | None:
        """The caller's key as a digest, which may be stored; None where no keys are set."""
        owner = self._owner(authorization) if self._digests else None
        if self._rate is not None:
            self._spend(owner, self._rate)
        return owner

    def _owner(self, authorization: bytes) -> str:
        scheme, _, key = authorization.partition(b" ")
        if scheme.lower() != b"bearer":
            raise UnauthorizedError("This service needs a key. Send 'Authorization: Bearer KEY'.")
        # Digests are all of one length, and each is compared, so the time tells nothing.
        offered = _digest(key.strip())
        if not sum(hmac.compare_digest(offered, known) for known in self._digests):
            raise UnauthorizedError("The key is not one of this service's. Send another.")
        return offered

    def _spend(self, owner: str | None, rate: float) -> None:
        """A token bucket that holds one second's worth of requests."""
        now, capacity = time.monotonic(), max(1.0, rate)
        bucket = self._buckets.setdefault(owner, _Bucket(capacity, now))
        bucket.tokens = min(capacity, bucket.tokens + (now - bucket.filled_at) * rate)
        bucket.filled_at = now
        if bucket.tokens < 1:
            raise RateLimitedError(
                f"The limit is {rate:g} requests a second. Wait, or ask for more values at once.",
                math.ceil((1 - bucket.tokens) / rate),
            )
        bucket.tokens -= 1
