"""A real Redis on a free loopback port."""

import subprocess
from contextlib import contextmanager, suppress

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from tests.support.programs import program
from tests.support.server import free_port, wait_until


class RedisServer:
    def __init__(self, folder):
        self._program, self._folder, self.port = program("redis-server"), folder, free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"
        self.client = redis.Redis.from_url(self.url, retry=Retry(NoBackoff(), 0))

    def start(self):
        options = {
            "bind": "127.0.0.1",
            "port": self.port,
            "dir": self._folder,
            "save": "",
            "appendonly": "yes",
            "appendfsync": "always",
            "repl-diskless-sync-delay": 0,
        }
        arguments = [part for name, value in options.items() for part in (f"--{name}", str(value))]
        self.process = subprocess.Popen([self._program, *arguments], stdout=subprocess.DEVNULL)
        wait_until(self._answers, what="Redis")

    def _answers(self):
        assert self.process.poll() is None, "Redis has exited."
        with suppress(redis.ConnectionError):
            return self.client.ping()
        return False

    def kill(self):
        self.process.kill()
        self.process.wait()
        self.client.close()


@contextmanager
def running_redis(folder):
    server = RedisServer(folder)
    try:
        server.start()
        yield server
    finally:
        server.kill()
