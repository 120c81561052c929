"""With the store in trouble, session calls get a clear 503 and all else goes on."""

import os
import shutil
import sqlite3
import sys
import time
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

import platformdirs
import psutil
import pytest

from app.sessions.redis_store import VERSION_KEY
from tests.support.client import InProcess, problem
from tests.support.redis_server import running_redis
from tests.support.server import running_server, wait_until
from tests.support.sessions import ask, create, read, sequence, take

STORED = Path(__file__).with_name("fixtures") / "sessions-1.db"


def assert_unavailable(client, session, words):
    for reply in (client.post("/sessions"), ask(client, session)):
        body = problem(reply, 503)
        assert body["type"].endswith("store-unavailable")
        assert words in body["detail"]
        assert reply.headers["retry-after"]
    assert len(sequence(client, 2, seed=1)) == 2
    assert client.get("/health").status_code == 200


def execute(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as db:
        db.execute(statement)


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("home")


@contextmanager
def read_only(home):
    # Permissions don't bind root, but nobody can make a folder inside a file.
    blocker = home / "data"
    shutil.rmtree(blocker, ignore_errors=True)
    blocker.touch()
    home.chmod(0o555)
    try:
        yield
    finally:
        home.chmod(0o755)
        blocker.unlink()


@pytest.fixture(scope="module")
def live(home):
    """A server that starts in a read-only home, with its store in the default place."""
    kernels = os.environ.get("VARIATE_CACHE_DIR") or platformdirs.user_cache_dir("variate")
    environment = {
        "HOME": str(home),
        "XDG_DATA_HOME": str(home / "data"),
        "VARIATE_CACHE_DIR": kernels,
        "VARIATE_STORE": "",
        "VARIATE_STORE_TIMEOUT_SECONDS": "0.2",
    }
    with ExitStack() as stack:
        with read_only(home):
            server = stack.enter_context(running_server(**environment))
        yield server


@pytest.fixture
def path(live, home):
    """The server's store, which does not exist yet and which the server has not opened."""
    file = home / "data" / "variate" / "sessions.db"
    yield file
    # After a refusal the server lets go of the file.
    with suppress(sqlite3.Error):
        execute(file, "PRAGMA user_version = 99")
    problem(live.http.get("/sessions/none"), 503)
    shutil.rmtree(home / "data")


def test_a_read_only_home_stops_only_sessions(live, home, path):
    with read_only(home):
        assert_unavailable(live.http, "any", "Set VARIATE_STORE")
    assert take(live.http, create(live.http))
    assert path.exists()


def test_a_locked_file(live, path, generator):
    session = create(live.http, seed=1, generator=generator)
    with closing(sqlite3.connect(path, isolation_level=None)) as other:
        other.execute("BEGIN EXCLUSIVE")
        assert_unavailable(live.http, session, "locked")
    assert take(live.http, session) == sequence(live.http, 1, seed=1, generator=generator)
    assert "locked" in live.log.read_text()
    assert session not in live.log.read_text()


@pytest.mark.skipif(not hasattr(psutil, "RLIMIT_FSIZE"), reason="needs a limit on file sizes")
def test_a_full_disk(live, path, generator):
    session = create(live.http, seed=1, generator=generator)
    values = take(live.http, session)
    process = psutil.Process(live.process.pid)
    limits = process.rlimit(psutil.RLIMIT_FSIZE)
    process.rlimit(psutil.RLIMIT_FSIZE, (0, limits[1]))
    try:
        assert_unavailable(live.http, session, "full")
    finally:
        process.rlimit(psutil.RLIMIT_FSIZE, limits)
    values += take(live.http, session)
    assert values == sequence(live.http, 2, seed=1, generator=generator)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda file: file.write_bytes(b"not a database " * 999), "damaged"),
        (lambda file: file.write_bytes(file.read_bytes()[:6000]), "damaged"),
        (
            lambda file: file.write_bytes(
                file.read_bytes()[:4096].ljust(file.stat().st_size, b"?")
            ),
            "damaged",
        ),
        (lambda file: execute(file, "PRAGMA user_version = 2"), "format 2"),
        (lambda file: (file.unlink(), execute(file, "CREATE TABLE mine (x)")), "another program"),
    ],
    ids=["garbage", "cut short", "pages overwritten", "newer", "foreign"],
)
def test_a_file_that_cannot_be_used_is_left_as_it_is(live, path, spoil, words):
    path.parent.mkdir(parents=True)
    shutil.copy(STORED, path)
    spoil(path)
    before = path.read_bytes()
    assert_unavailable(live.http, "any", words)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


def test_a_changed_digit_stops_that_session_alone(live, path):
    session = create(live.http, seed=1)
    take(live.http, session, 77)
    other = create(live.http)
    changed = """replace(record, '"offset":77', '"offset":17')"""
    execute(path, f"UPDATE sessions SET record = CAST({changed} AS BLOB)")
    assert "damaged" in problem(ask(live.http, session), 503)["detail"]
    assert take(live.http, other)


def test_redis_frozen_killed_and_started(tmp_path):
    # Plain uvicorn has an access log, which must hold no id either.
    command = (sys.executable, "-m", "uvicorn", "app.main:app")
    with (
        running_redis(tmp_path) as redis,
        running_server(
            command=command, VARIATE_STORE=redis.url, VARIATE_STORE_TIMEOUT_SECONDS="4"
        ) as server,
    ):
        http = server.http
        sessions = {name: create(http, seed=1, generator=name) for name in ("philox4x32", "ran2")}
        first = {name: take(http, session, 2, key="k") for name, session in sessions.items()}
        frozen = psutil.Process(redis.process.pid)
        frozen.suspend()
        wait_until(lambda: frozen.status() == psutil.STATUS_STOPPED)
        assert_unavailable(http, sessions["ran2"], "reached")
        redis.kill()
        assert_unavailable(http, sessions["ran2"], "reached")
        # A restart with no call in between must not leave the server on a dead connection.
        for _ in range(2):
            redis.kill()
            redis.start()
            assert take(http, sessions["ran2"], 2, key="k") == first["ran2"]
        for name, session in sessions.items():
            assert first[name] + take(http, session) == sequence(http, 3, seed=1, generator=name)
            assert read(http, session)["offset"] == 3
            assert session not in server.log.read_text()
        assert "repeat values" not in server.log.read_text()


def test_a_newer_redis_store_is_left_as_it_is(empty_redis):
    redis = empty_redis.client
    with InProcess(store=empty_redis.url) as app:
        session = create(app)
        redis.incr(VERSION_KEY)
        before = {key: redis.dump(key) for key in redis.scan_iter()}
        assert_unavailable(app, session, "format 2")
    assert {key: redis.dump(key) for key in redis.scan_iter()} == before


@contextmanager
def configured(redis, name, value):
    before = redis.client.config_get(name)[name]
    redis.client.config_set(name, value)
    try:
        yield
    finally:
        redis.client.config_set(name, before)


def test_redis_out_of_memory(empty_redis):
    with InProcess(store=empty_redis.url) as app:
        session = create(app)
        with configured(empty_redis, "maxmemory", 1):
            assert_unavailable(app, session, "memory")
        assert read(app, session)["offset"] == 0


def test_a_redis_that_could_forget_is_warned_of(empty_redis, caplog):
    with (
        configured(empty_redis, "appendfsync", "everysec"),
        InProcess(store=empty_redis.url) as app,
    ):
        create(app)
    assert "repeat values" in caplog.text


def test_expired_sessions_leave_the_store(app, stored):
    def brief_with_a_key():
        """None if the machine was too slow to use the session and look at it within its second."""
        brief = create(app, ttl_seconds=1)
        if ask(app, brief, key="k").is_success and stored.holds(brief):
            return brief
        return None

    brief = wait_until(brief_with_a_key)
    wait_until(lambda: app.get(f"/sessions/{brief}").status_code == 404)
    time.sleep(0.01)
    create(app)
    assert not stored.holds(brief)
