"""Small session draws beside plain ones, over loopback, with sixteen connections."""

import shutil
import tempfile
from collections.abc import Iterator
from functools import partial

from benchmarks.clients import post, send_many
from benchmarks.measure import Row, side_by_side
from tests.support.redis_server import running_redis
from tests.support.server import Server, running_server
from tests.support.sessions import create

_PLAIN = {"distribution": "normal", "n": 100}


def _compared(server: Server, store: str, target: float | None) -> Iterator[Row]:
    for work, generator, sessions, connections, count, goal in [
        ("one session", None, 1, 16, 1000, target),
        ("a session each", None, 16, 16, 1000, target),
        ("one client", None, 1, 1, 250, None),
        ("mt19937, a session each", "mt19937", 16, 16, 200, None),
    ]:
        plain = _PLAIN | {"generator": generator}
        made = [create(server.http, generator=generator) for _ in range(sessions)]
        runs = [post(_PLAIN | {"session": each}) for each in made], [post(plain)]
        ours, theirs = side_by_side(
            *(partial(send_many, server, run, count, connections) for run in runs), rounds=21
        )
        note = f"{count / ours:,.0f} a second against {count / theirs:,.0f}"
        yield Row(f"100 normals on {store}, {work}", "no session", theirs / ours, goal, note=note)


def rows() -> Iterator[Row]:
    with running_server() as server:
        yield from _compared(server, "SQLite", 0.5)
    if shutil.which("redis-server"):
        with (
            tempfile.TemporaryDirectory() as folder,
            running_redis(folder) as redis,
            running_server(VARIATE_STORE=redis.url) as server,
        ):
            yield from _compared(server, "Redis", None)
