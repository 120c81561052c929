"""Reading a Redis URL. No message quotes it, since a mistyped password can land in any part."""

import codecs
import re
from typing import Any
from urllib.parse import SplitResult, parse_qs, urlsplit

import redis
from redis.connection import parse_url

_ESCAPING = "In a password, write / ? # & % [ ] as %2F %3F %23 %26 %25 %5B %5D"
# Those of the client's options that make sense as text. So do the ones that start with `ssl_`.
_OPTIONS = {
    *("host", "port", "path", "db", "username", "password", "protocol", "legacy_responses"),
    *("client_name", "lib_name", "lib_version", "encoding", "encoding_errors"),
    *("socket_timeout", "socket_connect_timeout", "socket_keepalive", "socket_read_size"),
    *("health_check_interval", "max_connections", "retry_on_timeout", "retry_on_error"),
}
_POSITIVE = ("socket_timeout", "socket_connect_timeout", "socket_read_size")


def connection_options(url: str) -> dict[str, Any]:
    """The arguments of a connection pool. A `ValueError` says what is wrong with the URL."""
    try:
        parts, options = urlsplit(url), dict(parse_url(url))  # type: ignore[no-untyped-call]
    except ValueError:
        parts = None
    # Outside the handler, so that the library's message is not chained to ours.
    if parts is None or _is_cut_within_password(parts):
        raise ValueError(
            "it must be like redis://USER:PASSWORD@HOST:PORT/DB?OPTION=VALUE, with numbers where "
            f"they belong. {_ESCAPING}"
        )
    given = parse_qs(parts.query)
    if unknown := [name for name in given if name not in _OPTIONS and not name.startswith("ssl_")]:
        may_be_secret = "@" in parts.query or any("password" in name for name in given)
        named = f"an unknown option. {_ESCAPING}" if may_be_secret else f"the option {unknown[0]!r}"
        raise ValueError(
            f"the URL has {named}. The known options are {', '.join(sorted(_OPTIONS))} and, for "
            "rediss://, those that start with ssl_"
        )
    if not _are_usable(options):
        raise ValueError(
            "an option of the URL has a bad value, or does not suit its scheme. Those that start "
            "with ssl_ need rediss://"
        )
    return options


def _is_cut_within_password(parts: SplitResult) -> bool:
    """An unescaped `/`, `?` or `#` ends the host early, and its `@` then comes later."""
    if parts.fragment and "password=" in parts.query:
        return True
    if parts.scheme == "unix":
        return bool(parts.netloc.rpartition("@")[2]) and "@" in "".join(parts[2:])
    names = re.sub("=[^&]*", "", parts.query)
    return "@" in parts.path + names + parts.fragment


def _are_usable(options: dict[str, Any]) -> bool:
    try:
        # This opens no socket.
        redis.ConnectionPool(**options).make_connection()
        codecs.lookup(options.get("encoding", "utf-8"))
    except (TypeError, ValueError, LookupError, redis.RedisError):
        return False
    return all(options.get(name, 1) > 0 for name in _POSITIVE)


def without_secrets(text: str, options: dict[str, Any]) -> str:
    """One of Redis's messages, fit for the log. For an unknown command it lists the arguments."""
    text = text.partition(", with args")[0]
    for name in ("password", "ssl_password"):
        if options.get(name):
            text = text.replace(options[name], "***")
    return text
