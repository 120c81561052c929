"""What to tell an operator about Redis's configuration and its errors."""

from collections.abc import Iterator
from typing import Any

import redis

_DURABLE = {"appendonly": "yes", "appendfsync": "always", "no-appendfsync-on-rewrite": "no"}
_ADVICE = ", ".join(f"'{name} {value}'" for name, value in _DURABLE.items())

_UNREACHABLE = "Redis, which keeps the sessions, can't be reached."
# The first that fits is used, since most of these are kinds of the last two.
_TROUBLES: list[tuple[type[Exception] | tuple[type[Exception], ...], str]] = [
    (
        (redis.AuthenticationError, redis.AuthenticationWrongNumberOfArgsError),
        "Redis refuses the user name or password. Correct them in VARIATE_STORE.",
    ),
    (redis.exceptions.NoPermissionError, "Redis does not permit this user the sessions' commands."),
    (redis.OutOfMemoryError, "Redis is out of memory. Delete sessions, or give it more."),
    (redis.BusyLoadingError, "Redis is still loading its data. Try again."),
    (redis.exceptions.MaxClientsReachedError, "Redis has too many clients. Try again."),
    (redis.InvalidResponse, "What answers at the store's address is not Redis."),
    (redis.ResponseError, "Redis refuses the sessions' commands. The service's log says why."),
]


def trouble(error: Exception) -> str:
    """What a client may be told."""
    return next((text for kind, text in _TROUBLES if isinstance(error, kind)), _UNREACHABLE)


def configuration_warnings(client: redis.Redis) -> Iterator[str]:
    try:
        config: Any = client.config_get("*append*")
        eviction: Any = client.config_get("maxmemory*")
    except redis.ResponseError:
        # A hosted Redis may not allow CONFIG.
        config = eviction = {}
    if not config.keys() >= _DURABLE.keys():
        yield (
            "Redis does not show its configuration, so its durability can't be checked. Unless it "
            f"runs with {_ADVICE}, a crash may restore older sessions, which would repeat values."
        )
    elif not config.items() >= _DURABLE.items():
        yield (
            "If Redis crashes it may restore older sessions, which would repeat values. "
            f"Run it with {_ADVICE}."
        )
    if eviction.get("maxmemory", "0") != "0" and eviction.get("maxmemory-policy") != "noeviction":
        yield "When Redis is full it may end sessions early. Set 'maxmemory-policy noeviction'."
