"""What an operator is told of a Redis that is set up wrongly, and that no password is shown."""

import logging
import traceback
from urllib.parse import quote

import pytest
from pydantic import ValidationError

from app.sessions.redis_url import without_secrets
from app.settings import Settings
from tests.support.client import InProcess, problem
from tests.support.redis_server import running_redis
from tests.support.server import ROOT, wait_until
from tests.support.sessions import create, take


@pytest.fixture
def redis(tmp_path):
    with running_redis(tmp_path) as started:
        yield started


def refusal(url):
    with pytest.raises(ValidationError) as caught:
        Settings(store=url)
    return "".join(traceback.format_exception(caught.value))


@pytest.mark.parametrize("first", ["hunter", "8642"])
@pytest.mark.parametrize("mark", ["/", "?", "#", "?x=", "[", "]", "[x]", "@y/", "\N{ACCOUNT OF}"])
@pytest.mark.parametrize("form", ["redis://:{}@127.0.0.1:1/0", "rediss://me:{}@127.0.0.1"])
def test_a_password_that_breaks_the_url_is_refused_and_not_shown(form, first, mark):
    said = refusal(form.format(f"{first}{mark}zebra"))
    assert "%2F" in said
    assert first not in said
    assert "zebra" not in said


@pytest.mark.parametrize(
    "url",
    [
        "unix://:hunter/zebra@/redis.sock",
        "redis://127.0.0.1?password=hunter&zebra=1",
        "redis://127.0.0.1?password=hunter#zebra",
        "redis://hunter:zebra",
    ],
)
def test_nor_is_a_password_in_another_place(url):
    said = refusal(url)
    assert "hunter" not in said
    assert "zebra" not in said


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ("sslmode=require", "'sslmode'"),
        ("decode_responses=True", "'decode_responses'"),
        ("ssl_cert_reqs=none", "rediss://"),
        ("socket_timeout=soon", "numbers"),
        ("socket_timeout=-1", "bad value"),
        ("protocol=7", "bad value"),
        ("encoding=klingon", "bad value"),
    ],
)
def test_a_bad_option_stops_the_start(option, words):
    assert words in refusal(f"redis://127.0.0.1/0?{option}")


@pytest.mark.parametrize(
    "url",
    [
        "rediss://me:a@b@127.0.0.1:1/2?ssl_cert_reqs=none&socket_timeout=1",
        "redis://127.0.0.1?password=a@b&client_name=variate&protocol=2",
        "unix://:secret@/run/redis@main.sock?db=1",
    ],
)
def test_a_sound_url_is_taken(url):
    assert Settings(store=url).store == url


@pytest.mark.parametrize("protocol", [2, 3])
def test_a_wrong_password_is_named_and_an_escaped_one_works(redis, caplog, protocol):
    def url(password):
        return redis.url.replace("//", f"//:{quote(password, safe='')}@") + f"?protocol={protocol}"

    redis.client.config_set("requirepass", "hunter/?#%zebra")
    for wrong in (url("hunter/zebra"), redis.url):
        with InProcess(store=wrong) as app:
            assert "password" in problem(app.post("/sessions"), 503)["detail"]
    with InProcess(store=url("hunter/?#%zebra")) as app:
        assert take(app, create(app))
    assert "AuthenticationError" in caplog.text
    assert "hunter" not in caplog.text


def test_a_command_that_redis_echoes_is_cut_from_the_log(redis):
    with pytest.raises(Exception, match="hunter") as caught:
        redis.client.execute_command("HULLO", 3, "AUTH", "default", "hunter" * 50)
    assert without_secrets(str(caught.value), {}) == "unknown command 'HULLO'"


@pytest.mark.parametrize(
    ("command", "told", "logged"),
    [
        ("CONFIG SET min-replicas-to-write 1", "log says why", "NOREPLICAS"),
        ("SET variate:sessions text", "log says why", "WRONGTYPE"),
        ("ACL SETUSER default -evalsha", "does not permit", "evalsha"),
    ],
)
def test_the_cause_of_a_refusal_is_logged(redis, caplog, command, told, logged):
    redis.client.execute_command(*command.split())
    with InProcess(store=redis.url) as app:
        assert told in problem(app.post("/sessions"), 503)["detail"]
    assert logged in caplog.text


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("CONFIG SET no-appendfsync-on-rewrite yes", "repeat values"),
        ("CONFIG SET appendonly no", "repeat values"),
        ("ACL SETUSER default -@dangerous", "can't be checked"),
        ("CONFIG SET maxmemory 1gb maxmemory-policy allkeys-lru", "end sessions early"),
    ],
)
def test_a_risky_configuration_is_warned_of_once(redis, caplog, command, words):
    redis.client.execute_command(*command.split())
    with InProcess(store=redis.url) as app:
        take(app, create(app))
    assert caplog.text.count(words) == 1


def test_the_shipped_configuration_is_bounded_and_draws_no_warning(redis, caplog):
    for line in (ROOT / "deploy/redis.conf").read_text().splitlines():
        if not line.startswith("#"):
            redis.client.config_set(*line.replace('"', "").split(" ", 1))
    with InProcess(store=redis.url) as app, caplog.at_level(logging.WARNING):
        create(app)
    assert int(redis.client.config_get("maxmemory")["maxmemory"]) > 0
    assert not caplog.records


def evict_all(redis):
    redis.client.config_set("maxmemory-policy", "volatile-random", "maxmemory", 1)
    redis.client.config_set("maxmemory", 0)
    assert not redis.client.keys("variate:session:*")


def test_evicted_sessions_make_room(redis):
    with InProcess(store=redis.url, max_sessions=3) as app:
        for _ in range(2):
            for _ in range(3):
                create(app)
            problem(app.post("/sessions"), 503)
            evict_all(redis)


def test_evicted_sessions_leave_the_count(redis):
    with InProcess(store=redis.url) as app:
        create(app)
        evict_all(redis)
        wait_until(lambda: "variate_sessions 0.0" in app.get("/metrics").text, 10)
