"""Clients that stop reading, against the real server."""

import http.client
import socket
import sqlite3
import sys
from contextlib import ExitStack, closing

import pytest

from edge_pf.hub.web import server
from edge_pf.hub.web.app import Backend, create_app
from edge_pf.hub.web.routes.downloads import MOST_DOWNLOADS
from tests.support.hub import Desk, report
from tests.support.waiting import wait_until

REPORTS = 2_000


@pytest.fixture
def desk(tmp_path):
    """With an export of 20 MB, which is more than the server and the system buffer."""
    desk = Desk(tmp_path / "hub.db")
    desk.receive(*(report(seq, defect="x" * 10_000) for seq in range(1, REPORTS + 1)))
    with closing(desk.database):
        yield desk


@pytest.fixture
def serve(desk, monkeypatch):
    """Returns a function that makes a request, and reads no more of the answer than its headers."""
    with ExitStack() as opened:

        def serve(stall_s=server.STALL_S):
            monkeypatch.setattr(server, "STALL_S", stall_s)
            listener = opened.enter_context(socket.create_server(("127.0.0.1", 0)))
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 65_536)
            server.start_server(create_app(Backend(desk.database)), listener)

            def get(route):
                connection = http.client.HTTPConnection(*listener.getsockname(), timeout=60)
                opened.enter_context(closing(connection)).request("GET", route)
                return opened.enter_context(connection.getresponse())

            return get

        yield serve


def test_a_paused_download_lets_the_log_be_reused_and_can_go_on(desk, serve, tmp_path):
    download = serve()("/export/reports.csv")
    for seq in range(1, 50):
        desk.receive(report(seq, "south/t01/hss"))

    def log_is_free():
        with closing(sqlite3.connect(tmp_path / "hub.db", timeout=0)) as db:
            return db.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0] == 0

    wait_until(log_is_free, "the download to hold no transaction")
    assert download.read().count(b'"north"') == REPORTS


def test_stalled_downloads_leave_the_page_its_threads(serve):
    get = serve(stall_s=600)
    answers = [get("/export/reports.csv") for _ in range(MOST_DOWNLOADS + server.PAGE_THREADS)]
    assert [answer.status for answer in answers] == [200] * MOST_DOWNLOADS + [503] * server.PAGE_THREADS
    assert answers[-1].headers["Retry-After"]
    assert get("/api/gaps").status == 200


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux drops a client that reads nothing")
def test_a_stalled_client_is_dropped_and_knows_that_its_file_is_not_whole(serve):
    get = serve(stall_s=1)
    stalled = [get("/export/reports.csv") for _ in range(MOST_DOWNLOADS)]
    wait_until(lambda: get("/export/alarms.csv").status == 200, "a place to come free")
    with pytest.raises((ConnectionError, http.client.IncompleteRead)):
        for download in stalled:
            download.read()
