"""A real primary and replica behind one address, which moves."""

import socket
import threading
import time
from contextlib import ExitStack, contextmanager, suppress

import psutil
import pytest

from app.sessions import redis_replicas
from app.settings import Settings
from tests.support.client import InProcess, problem
from tests.support.redis_server import running_redis
from tests.support.server import wait_until
from tests.support.sessions import ask, create, read, sequence, take


class Address:
    """Like a name in DNS: new connections go to `target`, and old ones stay where they are."""

    def __init__(self, target):
        self.target = target
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"redis://127.0.0.1:{self.listener.getsockname()[1]}/0"
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        with suppress(OSError):
            while True:
                near = self.listener.accept()[0]
                threading.Thread(target=self._join, args=(near,), daemon=True).start()

    def _join(self, near):
        with suppress(OSError), near, socket.socket() as far:
            far.connect(("127.0.0.1", self.target.port))
            threading.Thread(target=self._copy, args=(far, near), daemon=True).start()
            self._copy(near, far)

    def _copy(self, source, sink):
        with suppress(OSError):
            while data := source.recv(65_536):
                sink.sendall(data)
        with suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)

    def close(self):
        self.listener.shutdown(socket.SHUT_RDWR)
        self.listener.close()


class Pair:
    def __init__(self, old, new):
        self.old, self.new, self.address = old, new, Address(old)
        new.client.replicaof("127.0.0.1", old.port)
        wait_until(lambda: old.client.set("probe", 1) and old.client.wait(1, 100))
        wait_until(lambda: not new.client.info("persistence")["aof_rewrite_in_progress"])

    def promote(self):
        self.new.client.replicaof("NO", "ONE")

    def demote(self):
        self.old.client.replicaof("127.0.0.1", self.new.port)

    def move(self):
        self.address.target = self.new

    def crash(self):
        self.old.kill()


@pytest.fixture
def pair(tmp_path_factory):
    with ExitStack() as stack:
        old, new = (stack.enter_context(running_redis(tmp_path_factory.mktemp(x))) for x in "ab")
        made = Pair(old, new)
        stack.callback(made.address.close)
        yield made


@contextmanager
def frozen(redis):
    process = psutil.Process(redis.process.pid)
    process.suspend()
    wait_until(lambda: process.status() == psutil.STATUS_STOPPED)
    try:
        yield
    finally:
        process.resume()


def persistently(app, session, key):
    """One value, by a client that retries a 503 with the same key."""
    while (reply := ask(app, session, key=key)).status_code == 503:
        time.sleep(0.02)
    assert reply.status_code == 200, reply.text
    return reply.json()["values"]


@pytest.mark.parametrize("writable_replica", [False, True])
def test_the_first_call_after_a_failover_succeeds(pair, generator, writable_replica):
    pair.old.client.config_set("replica-read-only", "no" if writable_replica else "yes")
    with InProcess(store=pair.address.url) as app:
        session = create(app, seed=1, generator=generator)
        values = take(app, session, 2)
        pair.promote(), pair.demote(), pair.move()
        values += take(app, session, 2)
        assert values == sequence(app, 4, seed=1, generator=generator)
    with InProcess(store=pair.new.url) as app:
        assert read(app, session)["offset"] == 4


@pytest.mark.parametrize(
    "steps", ["promote move demote", "promote demote move", "move crash promote"]
)
def test_draws_during_a_failover_lose_and_repeat_nothing(pair, generator, steps):
    def fail_over():
        for step in steps.split():
            time.sleep(0.15)
            getattr(pair, step)()

    with InProcess(store=pair.address.url, store_timeout_seconds=0.5) as app:
        # A replica that has only just copied the data may take over half a second to confirm.
        wait_until(lambda: app.post("/sessions", json={}).status_code == 201)
        session, values = create(app, seed=1, generator=generator), []
        failover = threading.Thread(target=fail_over)
        failover.start()
        while failover.is_alive():
            values += persistently(app, session, str(len(values)))
        values += persistently(app, session, "last")
        assert values == sequence(app, len(values), seed=1, generator=generator)
        assert read(app, session)["offset"] == len(values)
    with InProcess(store=pair.new.url) as app:
        assert read(app, session)["offset"] == len(values)


def test_a_replica_answers_no_call_even_if_it_hides_its_role(pair):
    pair.new.client.execute_command("ACL", "SETUSER", "default", "-info")
    with InProcess(store=pair.new.url, store_timeout_seconds=0.2) as app:
        assert "replica" in problem(app.get("/sessions/any"), 503)["detail"]


def test_no_value_goes_out_until_a_slow_replica_has_it_or_is_given_up(pair, monkeypatch, caplog):
    with InProcess(store=pair.address.url, store_timeout_seconds=1) as app:
        session = create(app, seed=1, generator="mt19937")
        with frozen(pair.new):
            assert "did not confirm" in problem(ask(app, session), 503)["detail"]
            assert "failover" in problem(ask(app, session), 503)["detail"]
            monkeypatch.setattr(redis_replicas, "FAILOVER_SECONDS", 0)
            # The turn that the first attempt took is given back, long before it would expire.
            began = time.monotonic()
            assert take(app, session) == sequence(app, 1, seed=1, generator="mt19937")
            assert time.monotonic() - began < Settings().session_turn_seconds / 2
    assert "fallen behind" in caplog.text


def test_a_redis_that_forbids_wait_still_serves(pair, caplog):
    pair.old.client.execute_command("ACL", "SETUSER", "default", "-wait")
    with InProcess(store=pair.address.url) as app:
        assert take(app, create(app, seed=1), 2) == sequence(app, 2, seed=1)
    assert caplog.text.count("does not allow WAIT") == 1
