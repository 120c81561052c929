import pytest

from tests.support.client import InProcess
from tests.support.redis_server import running_redis
from tests.support.stores import InRedis, InSqlite


@pytest.fixture(scope="session")
def redis_server(tmp_path_factory):
    with running_redis(tmp_path_factory.mktemp("redis")) as started:
        yield started


@pytest.fixture
def empty_redis(redis_server):
    redis_server.client.flushall()
    return redis_server


@pytest.fixture(params=["sqlite", "redis"])
def store(request, tmp_path):
    """The address of an empty store of each kind."""
    if request.param == "redis":
        return request.getfixturevalue("empty_redis").url
    return f"sqlite:///{tmp_path}/sessions.db"


@pytest.fixture
def stored(store, request):
    if store.startswith("redis"):
        return InRedis(request.getfixturevalue("redis_server").client)
    return InSqlite(store.removeprefix("sqlite:///"))


@pytest.fixture
def app(store):
    with InProcess(store=store) as started:
        yield started


@pytest.fixture(params=["philox4x32", "mt19937"])
def generator(request):
    """One that reserves ranges, and one that takes turns."""
    return request.param
