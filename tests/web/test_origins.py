"""Other sites' pages, and the service's own behind a proxy's prefix, in headless Chromium."""

import json
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import expect

from tests.support.nginx import running_nginx
from tests.support.server import running_server, wait_until
from tests.web.browsing import PATIENCE_MILLISECONDS, heading, press

DOWNLOAD = "/sample/stream?distribution=normal&seed=1&format=csv"
POST = "fetch(url + '/sessions', {method: 'POST', mode: 'no-cors', body: '{}'})"
FORM = "`<form method=post action='${url}/sessions'></form>`; document.forms[0].submit()"
ATTEMPTS = {
    "fetch": POST,
    "beacon": "navigator.sendBeacon(url + '/sessions', '{}')",
    "form": f"document.body.innerHTML = {FORM}",
    "image": f"new Image().src = url + '{DOWNLOAD}'",
    "frame": f"document.body.innerHTML = `<iframe src='${{url}}{DOWNLOAD}'></iframe>`",
}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The port of another site, with one empty page."""
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path_factory.mktemp("site"))
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as running:
        threading.Thread(target=running.serve_forever, daemon=True).start()
        yield running.server_port
        running.shutdown()


@pytest.fixture(scope="module")
def service(site):
    listed = f"http://listed.test:{site}"
    with running_server("--root-path", "/variate", VARIATE_CORS_ORIGINS=listed) as server:
        yield server


@pytest.fixture
def page(browser):
    with browser.new_context() as context:
        context.set_default_timeout(PATIENCE_MILLISECONDS)
        yield context.new_page()


def status_of(script, page, service, host="127.0.0.1"):
    """From the service's log, since the page itself may not be shown the reply."""
    logged = len(service.log.read_text())
    page.evaluate(f"url => {{ {script} }}", f"http://{host}:{service.port}")
    line = wait_until(lambda: service.log.read_text()[logged:].rpartition("\n")[0])
    return json.loads(line.partition("\n")[0])["status"]


@pytest.mark.parametrize("attempt", ["fetch", "beacon", "image", "frame", "form"])
def test_another_site_gets_no_work_done(page, site, service, attempt):
    page.goto(f"http://127.0.0.1:{site}/")
    assert status_of(ATTEMPTS[attempt], page, service) == 403


@pytest.mark.parametrize(("host", "status"), [("other.test", 403), ("listed.test", 201)])
def test_over_plain_http_the_origin_decides(page, site, service, host, status):
    page.goto(f"http://{host}:{site}/")
    assert status_of(POST, page, service, "variate.test") == status


def test_a_link_on_another_site_downloads(page, site, service):
    page.goto(f"http://127.0.0.1:{site}/")
    page.set_content(f"<a href='{service.url}{DOWNLOAD}'>Values</a>")
    with page.expect_download() as download:
        page.click("a")
    assert download.value.path().read_bytes() == service.http.get(DOWNLOAD).content


def behind_a_prefix(folder, service, *changes):
    prefixed = [("location / {", "location /variate/ {"), ("//replicas;", "//replicas/;")]
    return running_nginx(folder, [service], [*prefixed, *changes], "/variate")


def test_the_playground_works_behind_a_proxy_that_changes_the_host(page, service, tmp_path):
    with behind_a_prefix(tmp_path, service, ("proxy_set_header Host $http_host;", "")) as front:
        page.goto(f"http://proxy.test:{front.base_url.port}/variate/")
        expect(heading(page)).to_contain_text("passed")
        page.get_by_role("tab", name="Fit a file").click()
        press(page, "Summarise the best")
        expect(heading(page)).to_contain_text("100,000 rows")
        expect(page.locator("#snippet")).to_contain_text("/variate/summary")


@pytest.mark.parametrize("path", ["docs", "docs/"])
def test_swagger_and_location_stay_behind_the_prefix(page, service, tmp_path, path):
    with behind_a_prefix(tmp_path, service) as front:
        page.goto(f"http://proxy.test:{front.base_url.port}/variate/{path}")
        page.click("#operations-Sessions-create_session .opblock-summary-control")
        with page.expect_response("**/variate/sessions") as answered:
            page.click("button.execute")
        assert answered.value.status == 201
        assert front.get(answered.value.headers["location"]).json()["seed"] == 42
