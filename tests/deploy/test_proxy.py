"""The hub behind a real nginx with deploy/proxy/nginx.conf, which gives it another Host than the browser's."""

import os
import shutil
import socket
import ssl
import subprocess
from contextlib import closing, contextmanager
from http.client import HTTPSConnection

import pytest
from playwright.sync_api import expect

from tests.deploy.shipped import DEPLOY
from tests.support.accounts import log_in, staffed_hub
from tests.support.broker import Certificates, Subscriber, free_port
from tests.support.browser import chromium, open_page
from tests.support.hub import HubProcess, alarm, publish, report
from tests.support.waiting import wait_until

TEMPORARY_FILES = ("client_body", "proxy", "fastcgi", "scgi", "uwsgi")


@contextmanager
def shipped_proxy(folder, hub, location="/"):
    """Yields its port, and its authority's certificate."""
    program = shutil.which("nginx", path=f"{os.environ['PATH']}:/usr/sbin")
    if not program:
        pytest.skip("the proxy's tests need nginx")
    port, tls, text = free_port(), Certificates(folder / "certs"), (DEPLOY / "proxy/nginx.conf").read_text()
    for shipped, here in {
        "listen 443": f"listen 127.0.0.1:{port}",
        "127.0.0.1:8080": hub.url.split("/")[2],
        "/etc/nginx/certs/hub.crt": tls.server,
        "/etc/nginx/certs/hub.key": tls.server_key,
        "location / ": f"location {location} ",
    }.items():
        assert shipped in text
        text = text.replace(shipped, str(here))
    paths = "".join(f"{name}_temp_path {name};" for name in TEMPORARY_FILES)
    config = folder / "nginx.conf"
    config.write_text(
        f"daemon off; master_process off; pid pid; events {{}} http {{ access_log off; {paths}\n{text} }}"
    )
    with subprocess.Popen([program, "-p", folder, "-c", config, "-e", "stderr"]) as process:
        try:
            wait_until(lambda: process.poll() is not None or is_listening(port), "nginx to start")
            assert process.poll() is None
            yield port, tls.ca
        finally:
            process.kill()


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@pytest.mark.parametrize("location", ["/", pytest.param("/edge-pf/", marks=pytest.mark.slow)])
def test_an_operator_logs_in_acknowledges_and_downloads_through_it(tmp_path, broker, location):
    with (
        staffed_hub(tmp_path, broker.port) as hub,
        Subscriber(broker.options(), "unused") as client,
        shipped_proxy(tmp_path, hub, location) as (port, _),
        chromium() as browser,
        open_page(browser, f"https://127.0.0.1:{port}{location}#/north/t07/hss", ignore_https_errors=True) as page,
    ):
        publish(client, report(1), alarm(2))
        log_in(page, "operator")
        page.get_by_role("button", name="Acknowledge").click()
        expect(page.locator(".alarm blockquote")).to_contain_text("Acknowledged by day-shift")
        [cookie] = page.context.cookies()
        assert (cookie["secure"], cookie["path"]) == (True, location.rstrip("/") or "/")
        with page.expect_download() as download:
            page.get_by_role("link", name="alarms as CSV").click()
        assert "day-shift" in download.value.path().read_text()


def test_it_does_not_open_a_hub_that_has_no_login(tmp_path, broker):
    with HubProcess(tmp_path, broker.port) as hub, shipped_proxy(tmp_path, hub) as (port, authority):
        trust = ssl.create_default_context(cafile=authority)
        with closing(HTTPSConnection("127.0.0.1", port, context=trust, timeout=60)) as connection:
            connection.request("GET", "/api/alarms", headers={"Host": "localhost"})
            response = connection.getresponse()
            assert response.status == 403
            assert b"without users or --token-file" in response.read()
